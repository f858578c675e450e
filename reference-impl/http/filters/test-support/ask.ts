import { once } from 'node:events';
import { request } from 'node:http';
import { buffer } from 'node:stream/consumers';

/** Starts `server`, and gives a function that asks it through `node:http`, which leaves paths and codings alone. */
export async function serve(t, server) {
  const listener = await server.listen();
  t.teardown(() => listener.close({ graceMs: 100 }));
  const ask = async (path, headers = {}, { method = 'GET', body } = {}) => {
    const asked = request({ host: listener.host, port: listener.port, path, method, headers, agent: false });
    const [response] = await once(asked.end(body), 'response');
    asked.on('error', () => {});
    const bytes = await buffer(response);
    return { status: response.statusCode, headers: response.headers, bytes, text: String(bytes) };
  };
  return Object.assign(ask, { port: listener.port });
}
