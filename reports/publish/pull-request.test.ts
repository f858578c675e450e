import nock from 'nock';
import t from 'tap';
import { check, failure, runOf } from '../test-support/sample-run.js';
import { commentOnPullRequest } from './pull-request.js';

nock.disableNetConnect();
t.afterEach(() => nock.cleanAll());

const API = 'https://github.test/api/v3';
const THREAD = '/repos/o/r/issues/7/comments';
const LIST = `${THREAD}?per_page=100`;
const ours = (id) => ({ id, body: '<!-- wireproof: -->\nold' });
const github = () =>
  nock(API, {
    reqheaders: { authorization: 'Bearer t0ken', accept: 'application/vnd.github+json', 'user-agent': /^wireproof/ },
  });

function publish({ run = runOf({ cases: [check()] }), commentName = '', waits = [] } = {}) {
  return commentOnPullRequest(
    run,
    { repository: 'o/r', number: 7, commentName },
    { apiUrl: API, token: 't0ken', wait: async (ms) => waits.push(ms) },
  );
}

t.test('the first run makes a comment; a quotation of ours, or another job’s, is not taken for it', async (t) => {
  const others = [
    { id: 1, body: '> <!-- wireproof: -->' },
    { id: 2, body: null },
    { id: 3, body: '<!-- wireproof:61 -->' },
  ];
  github()
    .get(LIST)
    .reply(200, others)
    .post(THREAD, { body: /^<!-- wireproof: -->\n## .*All held/ })
    .reply(201, { id: 9, html_url: 'link' });
  t.same(await publish(), { action: 'created', url: 'link' });
  github().get(LIST).reply(200, others).patch('/repos/o/r/issues/comments/3').reply(200, { id: 3 });
  t.match(await publish({ commentName: 'a' }), { action: 'updated' });
});

t.test('a later run follows the pages to it, and updates it', async (t) => {
  const link = `<${API}/x?page=1>; rel="prev", <${API}/repositories/5/issues/7/comments?page=2>; rel="next"`;
  github()
    .get(LIST)
    .reply(200, [{ id: 1, body: 'hello' }], { link });
  github()
    .get('/repositories/5/issues/7/comments?page=2')
    .reply(200, [ours(42)])
    .patch('/repos/o/r/issues/comments/42')
    .reply(200, { id: 42 });
  t.match(await publish(), { action: 'updated' });
});

t.test('a comment deleted meanwhile is made again', async (t) => {
  github()
    .get(LIST)
    .reply(200, [ours(42)])
    .patch('/repos/o/r/issues/comments/42')
    .reply(404)
    .post(THREAD)
    .reply(201, { id: 43 });
  t.match(await publish(), { action: 'created' });
});

t.test('a long report is shortened to GitHub’s limit', async (t) => {
  let sent = '';
  github()
    .get(LIST)
    .reply(200, [])
    .post(THREAD, ({ body }) => (sent = body))
    .reply(201, { id: 1 });
  await publish({
    run: runOf({
      cases: Array.from({ length: 2000 }, (_, n) => failure({ id: `http/${n}`, observed: '😀'.repeat(50) })),
    }),
  });
  t.ok(sent.length > 50_000 && Buffer.byteLength(sent) <= 65_536);
  t.match(sent, /fails 2,000 of 2,000.*Shortened to fit/s);
});

t.test('short rate limits and server errors are waited out', async (t) => {
  const waits = [];
  github().get(LIST).reply(502).get(LIST).reply(429, {}, { 'retry-after': '7' }).get(LIST).reply(200, []);
  github()
    .post(THREAD)
    .reply(403, { message: 'You have exceeded a secondary rate limit.' })
    .post(THREAD)
    .reply(201, { id: 1 });
  await publish({ waits });
  t.same(waits, [1000, 7000, 60_000]);
});

t.test('each refusal names its remedy', async (t) => {
  const reset = String(Math.floor(Date.now() / 1000) + 3000);
  for (const [status, body, headers, message] of [
    [401, { message: 'Bad credentials' }, {}, /401 \(Bad credentials\).*\n.*GITHUB_TOKEN/],
    [403, { message: 'Resource not accessible by integration' }, {}, /pull-requests: write/],
    [
      403,
      {},
      { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': reset },
      /rate limit.*\nTry again in [23],\d+ seconds/,
    ],
    [404, {}, {}, /--repo/],
    [
      422,
      { message: 'Validation Failed', errors: [{ message: 'Body is too long' }] },
      {},
      /Validation Failed: Body is too long/,
    ],
    [502, '<html>', {}, /502 when asked to add a comment/],
  ]) {
    github().get(LIST).reply(200, []).post(THREAD).reply(status, body, headers);
    await t.rejects(publish(), { name: 'WireproofError', message });
  }
  github().get(LIST).reply(200, '<html>');
  await t.rejects(publish(), { message: /list the comments.*\n.*GITHUB_API_URL/ });
});

t.test('the token does not follow a link to another host', async (t) => {
  const elsewhere = nock('https://github.test.example').get('/').reply(200, []);
  github().get(LIST).reply(200, [], { link: '<https://github.test.example/>; rel="next"' });
  await t.rejects(publish(), { message: /leaves the API’s host/ });
  t.notOk(elsewhere.isDone());
});
