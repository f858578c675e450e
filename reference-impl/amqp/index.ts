// The protocol is loaded on first use, so that a program that speaks only HTTP does not pay for it.
import type { TcpListener } from '../transport/index.js';
import type { AmqpBrokerOptions } from './broker/broker.js';
import type { AmqpClient, AmqpClientOptions } from './client/client.js';

export type { AmqpDelivery, AmqpReceiver } from './client/receiver.js';
export type { AmqpSender, AmqpSession, TransactedAmqpSession } from './client/session.js';
export type { AmqpMessage } from './codec/message.js';
export { AmqpError } from './errors.js';
export type { AmqpBrokerOptions, AmqpClient, AmqpClientOptions };

/**
 * Starts an in-memory AMQP 1.0 broker with local transactions.
 *
 * @example
 * const broker = await listenAmqp({ port: 5672 });
 * await broker.close();
 */
export async function listenAmqp(options: AmqpBrokerOptions = {}): Promise<TcpListener> {
  return (await import('./broker/broker.js')).listen(options);
}

/**
 * Connects to an AMQP 1.0 broker, and resolves once both sides have opened.
 *
 * @example
 * const client = await connectAmqp({ port: 5672 });
 * const session = await client.session({ transacted: true });
 * const orders = await session.sender('orders');
 * await orders.send({ body: 'one pear' });
 * await session.commit();
 * await client.close();
 */
export async function connectAmqp(options: AmqpClientOptions): Promise<AmqpClient> {
  return (await import('./client/client.js')).connect(options);
}
