import { spawnSync } from 'node:child_process';
import { setImmediate as turn } from 'node:timers/promises';
import { ByteBuffer } from '../../buffer/index.js';
import { filterChain } from '../../chain/index.js';
import { TestConnection } from '../../transport/index.js';

export const connectionWith = (...filters) => new TestConnection(filterChain(...filters));

/** For tap's `skip`. */
export const missing = (program, flag = '--version') =>
  spawnSync(program, [flag]).error && `${program} is not installed`;

export async function until(condition) {
  while (!condition()) await turn();
}

/** The bytes that `filter` sends for these messages. */
export function encoded(filter, messages) {
  const connection = connectionWith(filter);
  for (const message of messages) connection.send(message);
  const bytes = connection.takeSent();
  connection.finish();
  return bytes;
}

/** What `filter` makes of these reads and then the end of input: its messages, and the code of its error. */
export async function decoded(filter, reads) {
  const connection = connectionWith(filter);
  for (const read of reads) connection.receive(read);
  connection.receiveEnd();
  const { error } = await connection.closed;
  const messages = connection
    .takeReceived()
    .map((message) => (message instanceof ByteBuffer ? message.getBytes() : message));
  connection.finish();
  return { messages, error: error && (error.code ?? error.message) };
}
