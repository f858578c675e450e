// The far end of a control link (AMQP 1.0 §4.2, §4.3).
import { randomBytes } from 'node:crypto';
import { type Composite, type Of, toComposite } from '../codec/composites.js';
import { decodeMessage } from '../codec/message.js';
import { undecodable } from '../codec/reader.js';
import { uint32 } from '../codec/writer.js';
import { notImplemented, overLimit, rolledBack } from '../endpoint/conditions.js';
import type { Incoming } from '../endpoint/link.js';
import { AmqpError } from '../errors.js';
import { ACCEPTED, answer, type Inlet, receiveOn, refuse } from './inlet.js';
import { Transaction, type TransactionLimits, unknownId } from './transaction.js';

export const COORDINATOR: Composite = {
  type: 'coordinator',
  capabilities: ['amqp:local-transactions', 'amqp:multi-txns-per-ssn', 'amqp:multi-ssns-per-txn'],
};
/** Decoded values take more memory than their bytes, and a declare or discharge needs few. */
const MAX_CONTROL_BYTES = 4096;

export function coordinate(inlet: Inlet, limits: TransactionLimits): void {
  const { link, transactions } = inlet;
  const prefix = randomBytes(8).toString('latin1');
  let declared = 0;

  const declare = ({ globalId }: Of<'declare'>): Composite => {
    if (globalId !== undefined) throw notImplemented('Only local transactions are supported. Leave global-id out.');
    if (transactions.size >= limits.maxTransactions) {
      throw overLimit(`${transactions.size} transactions are open (the limit maxTransactions). Discharge one first.`);
    }
    const txnId = prefix + uint32(declared++);
    transactions.set(txnId, new Transaction(txnId, link, limits));
    return { type: 'declared', txnId };
  };

  const discharge = ({ txnId, fail }: Of<'discharge'>): Composite => {
    const transaction = transactions.get(txnId);
    if (transaction === undefined) throw unknownId();
    transactions.delete(txnId);
    if (transaction.partials.size > 0) {
      // §4.4.1
      transaction.rollBack(rolledBack('The transaction was discharged in the middle of one of its messages.'));
      link.detach(transaction.failure);
    }
    if (fail) transaction.rollBack();
    else if (transaction.failure) throw transaction.failure;
    else transaction.commit();
    return ACCEPTED;
  };

  const obey = ({ payload, settled }: Incoming): Composite => {
    if (settled) throw new AmqpError('amqp:illegal-state', 'A declare or discharge has to be sent unsettled.');
    if (payload.length > MAX_CONTROL_BYTES) throw overLimit(`A control message is over ${MAX_CONTROL_BYTES} bytes.`);
    const request = toComposite(decodeMessage(payload).message.body);
    if (request.type === 'declare') return declare(request);
    if (request.type === 'discharge') return discharge(request);
    throw undecodable('A message to the coordinator has to be a declare or a discharge.');
  };

  const onMessage = (delivery: Incoming): void => {
    try {
      answer(inlet, delivery, obey(delivery));
    } catch (error) {
      if (!(error instanceof AmqpError)) throw error;
      refuse(inlet, delivery, error);
    }
  };

  receiveOn(inlet, onMessage, () => {
    for (const [id, transaction] of transactions) {
      if (transaction.control === link && transactions.delete(id)) transaction.rollBack();
    }
  });
}
