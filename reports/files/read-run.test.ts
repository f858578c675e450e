import { join } from 'node:path';
import nock from 'nock';
import t from 'tap';
import { FORMATS } from '../formats/index.js';
import { renderTerminal } from '../terminal/terminal.js';
import { download } from './download.js';
import { parseRun, readRun } from './read-run.js';

nock.disableNetConnect();

const FIXED_FIELDS_ONLY = JSON.stringify({
  formatVersion: 1,
  cases: [{ target: 'a', suite: 's', id: 's/x', level: 'must', verdict: 'fail', expected: false }],
  loads: [
    {
      target: 'b',
      workload: 'w',
      engine: 'wire',
      ok: 1,
      failed: 0,
      requestsPerSecond: 0.5,
      latencyMs: { p50: 0, p90: 0.1, p99: 1, p999: 1, max: 1 },
      warnings: [],
    },
  ],
  comparisons: [
    {
      workload: 'w',
      metric: 'requestsPerSecond',
      target: 'b',
      baseline: 'a',
      ratio: 2,
      low: 1.5,
      high: 3,
      verdict: 'better',
    },
  ],
});

t.test('a file with only the fixed fields, or none but the version, renders in every format', async (t) => {
  for (const run of [parseRun(FIXED_FIELDS_ONLY, 'a.json'), parseRun('{"formatVersion":1}', 'b.json')]) {
    const outputs = Object.values(FORMATS).flatMap((format) => Object.values(format(run)));
    const text = [...outputs, renderTerminal(run, { colour: false, width: 80 })]
      .join()
      .replace(/<script>.*<\/script>/s, '');
    t.equal(/.{0,30}(undefined|NaN|Infinity|\[object)/.exec(text)?.[0], undefined);
  }
});

t.test('unknown fields survive', async (t) => {
  const text = FIXED_FIELDS_ONLY.replace('{', '{"later":{"a":[1]},').replace('"suite"', '"extra":2,"suite"');
  t.match(JSON.parse(FORMATS.json(parseRun(text, 'a.json'))['run.json']), { later: { a: [1] }, cases: [{ extra: 2 }] });
});

t.test('a bad file is refused with its name and the cause', async (t) => {
  for (const [text, message] of [
    ['{"formatVersion":2,"cases":"reshaped"}', /^a.json has format version 2, which is newer.*\nUpgrade wireproof/],
    ['{\n"formatVersion":1\n"cases":[]}', /^a.json:3: this is not valid JSON/],
    ['', /not valid JSON/],
    ['[]', /not a run file/],
    [FIXED_FIELDS_ONLY.replace('"fail"', '"maybe"'), /^a.json: cases\[0\].verdict: /],
    [`{"formatVersion":1,"a":${'['.repeat(100_000)}${']'.repeat(100_000)}}`, /nested more than 64/],
  ]) {
    t.throws(() => parseRun(text, 'a.json'), { name: 'WireproofError', message });
  }
});

t.test('a file in UTF-16, a report’s folder and a site’s', async (t) => {
  const folder = t.testdir({
    'a b.JSON': Buffer.from(`\ufeff${FIXED_FIELDS_ONLY}`, 'utf16le'),
    report: { 'run.json': FIXED_FIELDS_ONLY },
    site: { latest: { 'run.json': FIXED_FIELDS_ONLY } },
  });
  for (const name of ['a b.JSON', 'report', 'site']) t.equal((await readRun(join(folder, name))).cases.length, 1, name);
  await t.rejects(readRun(folder), { message: /There is no run file at/ });
});

t.test('a baseline by URL', async (t) => {
  const host = nock('https://pages.test');
  host
    .get('/old')
    .reply(301, '', { location: 'https://pages.test/run.json' })
    .get('/run.json')
    .reply(200, FIXED_FIELDS_ONLY);
  t.equal((await readRun('https://pages.test/old')).cases.length, 1);

  host.get('/private').basicAuth({ user: 'me', pass: 'p@ss-word' }).reply(200, FIXED_FIELDS_ONLY);
  t.equal((await readRun('https://me:p%40ss-word@pages.test/private')).cases.length, 1);

  host.get('/gone?token=abc123').reply(404);
  await t.rejects(readRun('https://pages.test/gone?token=abc123'), {
    message: /token=\[redacted\] answered with status 404/,
  });
  host.get('/page').reply(200, '<html>');
  await t.rejects(readRun('https://pages.test/page'), { message: /page: this is not valid JSON/ });
  host.get('/cut').replyWithError('connection reset');
  await t.rejects(readRun('https://pages.test/cut'), { code: 'DOWNLOAD', message: /connection reset/ });
  host.get('/large').reply(200, 'x'.repeat(2000));
  await t.rejects(download('https://pages.test/large', 1024), { message: /larger than 1 KiB/ });
  t.ok(host.isDone());
});
