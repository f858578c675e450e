import { httpServer, TestConnection } from '../../index.js';

export const GET = 'GET / HTTP/1.1\r\nHost: a\r\n\r\n';
export const post = (fields: string) => `POST / HTTP/1.1\r\nHost: a\r\n${fields}\r\n\r\n`;

/** A server on no socket. `sent()` gives its output as text, without the Date lines. */
export function serve(t, handler, options = {}) {
  const connection = new TestConnection(httpServer({ handler, ...options }).chain);
  t.teardown(() => connection.finish());
  const sent = () =>
    connection
      .takeSent()
      .toString('latin1')
      .replace(/Date: .*\r\n/g, '');
  return { connection, sent };
}

/** Lets promise callbacks run. */
export const settle = () => new Promise(setImmediate);
