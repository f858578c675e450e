import t from 'tap';
import { authenticatedUser, basicAuth, bearerAuth, httpServer, TestConnection } from '../../index.js';
import { serve } from './test-support/ask.js';

const behind = (filter) =>
  httpServer({ filters: [filter] }).route('*', '/', (request, response) => response.send(authenticatedUser(request)));
const basic = (pair) => ({ authorization: `Basic ${Buffer.from(pair).toString('base64')}` });

t.test('Basic lets in only a user with their own password', async (t) => {
  const ask = await serve(t, behind(basicAuth({ realm: 'a "b"', users: { ann: 'pä:ss', bob: 'other' } })));
  t.match(await ask('/', basic('ann:pä:ss')), { status: 200, text: 'ann' });
  t.equal((await ask('/', { authorization: basic('bob:other').authorization.replace('Basic', 'bASIC ') })).text, 'bob');
  t.equal((await ask('/absent')).headers['www-authenticate'], 'Basic realm="a \\"b\\"", charset="UTF-8"');
  const refused = ['ann:other', 'ann:pä', 'ann:', 'ann', ':other', 'constructor:', 'Bob:other'].map(basic);
  const twice = { authorization: [basic('bob:other').authorization, basic('bob:other').authorization] };
  for (const headers of [...refused, twice, { authorization: 'Basic' }, { authorization: 'Bearer other' }]) {
    t.equal((await ask('/', headers)).status, 401, String(headers.authorization));
  }
});

t.test('a verifier may be slow, and nothing but its yes counts', async (t) => {
  const answers = { yes: true, no: false, object: {}, text: 'false' };
  const ask = await serve(t, behind(basicAuth({ verify: async (_user, password) => answers[password] })));
  const statuses = await Promise.all(
    Object.keys(answers).map(async (word) => (await ask('/', basic(`u:${word}`))).status),
  );
  t.same(statuses, [200, 401, 401, 401]);
});

t.test('Bearer tells a missing token from a bad one', async (t) => {
  for (const options of [
    { users: { ci: 'a.b-c==' } },
    { verify: async (token) => (token === 'a.b-c==' ? 'ci' : undefined) },
  ]) {
    const ask = await serve(t, behind(bearerAuth(options)));
    t.match(await ask('/', { authorization: 'Bearer a.b-c==' }), { status: 200, text: 'ci' });
    t.equal((await ask('/')).headers['www-authenticate'], 'Bearer realm="protected"');
    t.match(await ask('/', { authorization: 'Bearer a.b-c' }), {
      status: 401,
      headers: { 'www-authenticate': /invalid_token/ },
    });
  }
});

t.test('a refusal spares the client its upload', async (t) => {
  const connection = new TestConnection(behind(basicAuth({ users: { ann: 'x' } })).chain);
  connection.receive('PUT / HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nContent-Length: 9\r\n\r\n');
  t.match(String(connection.takeSent()), /^HTTP\/1.1 401/);
  connection.finish();
});

t.test('settings that would let anyone in, or nobody, are refused', async (t) => {
  t.throws(() => basicAuth({ users: { ann: undefined } }), /"ann" has no secret/);
  t.throws(() => bearerAuth({ users: { ann: '' } }), /no secret/);
  t.throws(() => bearerAuth({}), /`users` or `verify`/);
  t.throws(() => basicAuth({ users: {}, realm: 'a\r\nb' }), /realm/);
});
