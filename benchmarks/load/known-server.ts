// A server whose true latency is known. /delay/MS takes that long. /freeze answers at once, except that the whole
// process stands still for one second, beginning two seconds after the first such request. All else is immediate.
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';

let armed = false;

const server = createServer(({ url = '' }, response) => {
  if (url === '/freeze' && !armed) {
    armed = true;
    setTimeout(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000), 2000);
  }
  if (url.startsWith('/delay/')) setTimeout(() => response.end('ok'), Number(url.slice('/delay/'.length)));
  else response.end('ok');
});
server.listen(0, '127.0.0.1', () => process.send?.((server.address() as AddressInfo).port));
process.on('disconnect', () => process.exit());
