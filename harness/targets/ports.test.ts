import { once } from 'node:events';
import { createServer } from 'node:net';
import t from 'tap';
import { claimPort } from './ports.js';

t.test('a port that is claimed or in use is not given out', async (t) => {
  const claim = await claimPort();
  await t.rejects(
    claimPort(() => claim.port),
    { code: 'NO_FREE_PORT' },
  );
  const server = createServer().listen(claim.port, '127.0.0.1');
  await once(server, 'listening');
  claim.release();
  await t.rejects(
    claimPort(() => claim.port),
    { code: 'NO_FREE_PORT' },
  );
  await once(server.close(), 'close');
  t.equal((await claimPort(() => claim.port)).port, claim.port);
});

t.test('claims made at once all differ', async (t) => {
  const claims = await Promise.all(Array.from({ length: 400 }, () => claimPort()));
  t.equal(new Set(claims.map(({ port }) => port)).size, 400);
  for (const claim of claims) claim.release();
});
