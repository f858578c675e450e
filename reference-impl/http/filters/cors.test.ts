import t from 'tap';
import { bearerAuth, cors, HttpError, httpServer } from '../../index.js';
import { serve } from './test-support/ask.js';

const origin = 'https://app.example';
const corsFields = ({ headers }) =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => /^(access-|vary)/.test(name)));
const refuse = () => {
  throw new HttpError(418, 'No.');
};

t.test('a listed origin may read every response, failures included', async (t) => {
  const filters = [cors({ origins: [origin], credentials: true, exposeHeaders: ['ETag'] })];
  const ask = await serve(t, httpServer({ filters, handler: refuse }));
  t.same(corsFields(await ask('/', { origin })), {
    vary: 'Origin',
    'access-control-allow-origin': origin,
    'access-control-allow-credentials': 'true',
    'access-control-expose-headers': 'ETag',
  });
  for (const other of [{}, { origin: 'null' }, { origin: `${origin}.evil.example` }]) {
    t.same(corsFields(await ask('/', other)), { vary: 'Origin' });
  }
});

t.test('a preflight is answered ahead of authentication', async (t) => {
  const filters = [cors({ origins: (asking) => asking === origin, methods: ['PUT'] }), bearerAuth({ users: {} })];
  const ask = await serve(t, httpServer({ filters }));
  const asks = { 'access-control-request-method': 'PUT', 'access-control-request-headers': 'authorization' };
  const options = (headers) => ask('/', headers, { method: 'OPTIONS' });
  const granted = await options({ origin, ...asks });
  t.equal(granted.status, 204);
  t.same(corsFields(granted), {
    vary: 'Access-Control-Request-Headers, Origin',
    'access-control-allow-origin': origin,
    'access-control-allow-methods': 'PUT',
    'access-control-allow-headers': 'authorization',
    'access-control-max-age': '600',
  });
  const denied = await options({ origin: 'https://other.example', ...asks });
  t.same([denied.status, Object.keys(corsFields(denied))], [403, ['vary']]);
  t.equal((await options({ origin })).status, 401);
});

t.test('any origin means no credentials', async (t) => {
  const ask = await serve(t, httpServer({ filters: [cors({ origins: '*' })] }));
  t.same(corsFields(await ask('/')), { 'access-control-allow-origin': '*' });
  t.throws(() => cors({ origins: '*', credentials: true }), /list the origins/);
  for (const origins of [origin, [`${origin}/`], ['*'], ['app.example']])
    t.throws(() => cors({ origins }), { code: 'USAGE' });
});
