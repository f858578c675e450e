import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import t from 'tap';
import { SEEDED } from '../../buffer/test-support/cuts.js';
import { basicAuth, defaultMemory, gzipResponses, httpServer, staticFiles } from '../../index.js';
import { serve } from '../filters/test-support/ask.js';

const MODIFIED = 'Sun, 06 Nov 1994 08:49:37 GMT';
const EARLIER = 'Sun, 06 Nov 1994 08:49:36 GMT';
const large = randomBytes(3_000_001);
const base = mkdtempSync(join(tmpdir(), 'wireproof-static-'));
const root = join(base, 'www');
process.on('exit', () => rmSync(base, { recursive: true }));

const FILES = {
  'www/index.html': 'home',
  'www/ten.TXT': '0123456789',
  'www/empty': '',
  'www/large.bin': large,
  'www/long.css': 'a{}'.repeat(1000),
  'www/a b/é%.json': '{}',
  'www/docs/index.html': 'docs',
  'www/.well-known/x.log': 'known',
  'www/.env': 'SECRET',
  'www-private/key': 'SECRET',
  key: 'SECRET',
};
for (const [name, content] of Object.entries(FILES)) {
  mkdirSync(dirname(join(base, name)), { recursive: true });
  writeFileSync(join(base, name), content);
  utimesSync(join(base, name), new Date(MODIFIED), new Date(MODIFIED));
}
const LINKS = { inside: 'ten.TXT', out: '../key', up: '..', sibling: '../www-private', hidden: '.env', loop: 'loop' };
for (const [name, target] of Object.entries(LINKS)) symlinkSync(target, join(root, name));
spawnSync('mkfifo', [join(root, 'pipe')]);

const serveRoot = (t, options, filters) => serve(t, httpServer({ filters, handler: staticFiles(root, options) }));

t.test('files, types and folders', async (t) => {
  const ask = await serve(t, httpServer().route('GET', '/s/*', staticFiles(root, { types: { '.log': 'text/x-log' } })));
  t.match(await ask('/s/'), { text: 'home', headers: { 'content-type': 'text/html; charset=utf-8' } });
  t.match(await ask('/s/a%20b/%C3%A9%25.json?q'), { text: '{}', headers: { 'content-type': /^application\/json/ } });
  t.match(await ask('/s/.well-known/x.log'), { text: 'known', headers: { 'content-type': 'text/x-log' } });
  t.match(await ask('/s/empty'), { status: 200, headers: { 'content-length': '0', 'content-type': /octet-stream/ } });
  t.match(await ask('/s/ten.TXT', {}, { method: 'HEAD' }), {
    text: /^$/,
    headers: { 'content-length': '10', 'content-type': /plain/ },
  });
  t.match(await ask('/s/docs?q'), { status: 301, headers: { location: /^\/s\/docs\/\?q$/ } });
  t.equal((await ask('/s/inside')).text, '0123456789');
  t.ok((await ask('/s/large.bin')).bytes.equals(large));
  for (const path of ['a%20b/', 'ten.TXT/', 'absent', 'loop', 'pipe', 'x'.repeat(5000)])
    t.equal((await ask(`/s/${path}`)).status, 404);
  t.equal(defaultMemory.outstanding, 0);
});

t.test('options, other methods and a bad root', async (t) => {
  const ask = await serveRoot(t, { index: false, dotfiles: true, cacheControl: 'max-age=9' });
  t.match(await ask('/.env'), { status: 200, headers: { 'cache-control': 'max-age=9' } });
  for (const path of ['/', '/docs', '/docs/', '/../key', '/out']) t.equal((await ask(path)).status, 404, path);
  t.match(await ask('/empty', {}, { method: 'PUT' }), { status: 405, headers: { allow: 'GET, HEAD' } });
  t.equal((await ask('/%ff')).status, 400);
  t.throws(() => staticFiles(join(root, 'empty')), /not a folder/);
});

t.test('no path leads outside the root, to a dotfile or to another host', async (t) => {
  const ask = await serveRoot(t);
  const names = [
    '..',
    '.',
    '',
    '%2e%2e',
    '%252e%252e',
    'docs',
    'key',
    'www',
    'www-private',
    '.env',
    '%00',
    base,
    ...Object.keys(LINKS),
  ];
  const steps = fc.array(fc.tuple(fc.constantFrom('/', '/', '/', '%2f', '%5c'), fc.constantFrom(...names)), {
    maxLength: 4,
  });
  const property = fc.asyncProperty(fc.constantFrom(...names), steps, async (first, rest) => {
    let answer = await ask(`/${first}${rest.flat().join('')}`);
    while (answer.status === 301) {
      assert.match(answer.headers.location, /^\/[^/\\]/);
      answer = await ask(answer.headers.location);
    }
    assert.ok(answer.status < 500 && !answer.text.includes('SECRET'));
  });
  const examples = [
    ['..', [['/', 'key']]],
    ['out', []],
    ['hidden', []],
    ['up', [['/', 'key']]],
    ['sibling', [['/', 'key']]],
    ['', [['/', 'docs']]],
  ];
  await t.resolves(fc.assert(property, { ...SEEDED, numRuns: 300, examples }));
});

t.test('another spelling of a path does not get past a filter', async (t) => {
  const auth = basicAuth({ users: {} });
  const ask = await serveRoot(t, {}, [
    (request, response, next) => (request.path.startsWith('/docs/') ? auth(request, response, next) : next()),
  ]);
  for (const path of ['/docs/', '/%64ocs/', '//docs/', '/./docs/', '/a%20b/../docs/', '/docs%2Findex.html', '/docs']) {
    t.not((await ask(path)).status, 200, path);
  }
});

t.test('conditions, in the order of RFC 9110', async (t) => {
  const ask = await serveRoot(t);
  const { etag, 'last-modified': modified } = (await ask('/ten.TXT')).headers;
  t.equal(modified, MODIFIED);
  const range = 'bytes=0-0';
  const expectations = [
    [304, { 'if-none-match': `"a,b", W/${etag}` }],
    [304, { 'if-none-match': '*', range }],
    [200, { 'if-none-match': '"other"', 'if-modified-since': MODIFIED }],
    [304, { 'if-modified-since': MODIFIED }],
    [304, { 'if-modified-since': 'Sunday, 06-Nov-94 08:49:37 GMT' }],
    [304, { 'if-modified-since': 'Sun Nov  6 08:49:37 1994' }],
    [200, { 'if-modified-since': EARLIER }],
    [200, { 'if-modified-since': '2999' }],
    [200, { 'if-match': etag, 'if-unmodified-since': EARLIER }],
    [412, { 'if-match': `W/${etag}` }],
    [412, { 'if-unmodified-since': EARLIER, 'if-none-match': etag }],
    [200, { 'if-unmodified-since': MODIFIED }],
    [206, { range, 'if-range': etag }],
    [206, { range, 'if-range': MODIFIED }],
    [200, { range, 'if-range': `W/${etag}` }],
    [200, { range, 'if-range': EARLIER }],
  ];
  for (const [status, headers] of expectations)
    t.equal((await ask('/ten.TXT', headers)).status, status, JSON.stringify(headers));
});

t.test('ranges', async (t) => {
  const ask = await serveRoot(t);
  const whole = '200 undefined 0123456789';
  const expectations = {
    '2-4': '206 bytes 2-4/10 234',
    '8-': '206 bytes 8-9/10 89',
    '-3': '206 bytes 7-9/10 789',
    '-99': '206 bytes 0-9/10 0123456789',
    [`9-${'9'.repeat(400)}`]: '206 bytes 9-9/10 9',
    '3-4, 1-2,2-3, 50-': '206 bytes 1-4/10 1234',
    '10-': '416 bytes */10 ',
    '-0': '416 bytes */10 ',
    '0-1,5-6': whole,
    '4-2': whole,
    '-': whole,
    '': whole,
  };
  for (const [range, expected] of Object.entries(expectations)) {
    const { status, headers, text } = await ask('/ten.TXT', { range: `bytes=${range}` });
    t.equal(`${status} ${headers['content-range']} ${text}`, expected);
  }
  t.ok((await ask('/large.bin', { range: 'bytes=70001-2000000' })).bytes.equals(large.subarray(70_001, 2_000_001)));
  t.equal((await ask('/ten.TXT', { range: 'bytes=0-0' }, { method: 'HEAD' })).status, 200);
});

t.test('a compressed file can be revalidated, and a range is not compressed', async (t) => {
  const ask = await serveRoot(t, {}, [gzipResponses()]);
  const gzip = { 'accept-encoding': 'gzip' };
  const { bytes, headers } = await ask('/long.css', gzip);
  t.equal(String(gunzipSync(bytes)), FILES['www/long.css']);
  const again = await ask('/long.css', { ...gzip, 'if-none-match': headers.etag });
  t.same([again.status, again.headers.etag, again.headers.vary], [304, headers.etag, 'Accept-Encoding']);
  t.equal((await ask('/long.css', { ...gzip, range: 'bytes=3-' })).text, 'a{}'.repeat(999));
});
