// The transaction of a transacted session. There is always one under way: a discharge declares the next.
import { type Composite, encodeComposite } from '../codec/composites.js';
import { valueSection } from '../codec/message.js';
import type { Octets } from '../codec/writer.js';
import type { Session } from '../endpoint/session.js';
import { AmqpError } from '../errors.js';
import { SendingLink } from './links.js';
import type { ReceivingLink } from './receiver.js';
import type { Requests } from './requests.js';

const MAX_ID_BYTES = 32;

const rolledBack = (cause: Error): AmqpError =>
  new AmqpError('amqp:transaction:rollback', `The transaction was rolled back: ${cause.message}`, { cause });

export class Transactor {
  /** Why the transaction under way must not be committed. */
  spoiled: Error | undefined;
  readonly #session: Session;
  readonly #requests: Requests;
  #control: SendingLink | undefined;
  #txnId: Octets | undefined;

  constructor(session: Session, requests: Requests) {
    this.#session = session;
    this.#requests = requests;
  }

  /** The id of the transaction under way, which is declared first if need be. */
  async current(): Promise<Octets> {
    if (this.#txnId !== undefined) return this.#txnId;
    if (this.#control === undefined || this.#control.failure) {
      this.#control = new SendingLink(this.#session, this.#requests);
      await this.#control.attach({ type: 'coordinator', capabilities: ['amqp:local-transactions'] });
    }
    const outcome = await this.#ask({ type: 'declare' });
    if (outcome.type !== 'declared' || outcome.txnId.length > MAX_ID_BYTES) {
      const description = 'The broker gave no transaction id for a declare. Use one that has local transactions.';
      throw new AmqpError('amqp:not-implemented', description);
    }
    this.#txnId = outcome.txnId;
    return outcome.txnId;
  }

  async discharge(commit: boolean, receivers: ReadonlySet<ReceivingLink>): Promise<void> {
    const txnId = this.#txnId;
    const lost = this.#requests.cause ?? this.#control?.failure;
    const spoiled = this.spoiled ?? lost;
    const fail = !commit || spoiled !== undefined;
    let error: Error | undefined = commit && spoiled ? rolledBack(spoiled) : undefined;
    this.#txnId = this.spoiled = undefined;
    if (fail) for (const receiver of receivers) receiver.pause();
    try {
      if (txnId !== undefined && !lost) await this.#ask({ type: 'discharge', txnId, fail });
    } catch (cause) {
      // However a rollback fails, nothing is committed.
      if (!fail) error = commitError(cause as Error, this.#control?.failure !== undefined);
    }
    if (error && !fail) for (const receiver of receivers) receiver.pause();
    // A failure here says nothing of the discharge. The next piece of work declares again, and reports it.
    await this.current().catch(() => {});
    if (fail || error) for (const receiver of receivers) receiver.restart();
    if (error) throw error;
  }

  #ask(request: Composite): Promise<Composite> {
    return (this.#control as SendingLink).send(valueSection(encodeComposite(request)));
  }
}

/** A rejection is the broker's word that it rolled back, and so is a detach with a transaction error (§4.3). */
function commitError(cause: Error, linkIsGone: boolean): Error {
  const final = linkIsGone ? 'amqp:transaction:' : 'amqp:';
  if (cause instanceof AmqpError && cause.code.startsWith(final)) return cause;
  const description = `The commit got no answer, so it may or may not have taken effect: ${cause.message}`;
  return new AmqpError('AMQP_COMMIT_IN_DOUBT', description, { cause });
}
