// The sections of a message (AMQP 1.0 §3.2). The broker passes them on as they are, but for the delivery count.
import { UsageError } from '../../errors.js';
import { AmqpError } from '../errors.js';
import { encodeComposite, misfitIn, toComposite } from './composites.js';
import { Described, Reader, undecodable } from './reader.js';
import { described, encode, type Octets } from './writer.js';

export interface AmqpMessage {
  /** Bytes travel as a data section, and anything else as an AMQP value. */
  readonly body: unknown;
  readonly messageId?: string | number | bigint | Uint8Array;
  readonly correlationId?: string | number | bigint | Uint8Array;
  readonly subject?: string;
  readonly replyTo?: string;
  readonly contentType?: string;
  readonly applicationProperties?: Readonly<Record<string, unknown>>;
}

const [APPLICATION_PROPERTIES, DATA, SEQUENCE, VALUE] = [0x74, 0x75, 0x76, 0x77];
const SECTION_CODES = new Map<unknown, number>([
  ['amqp:application-properties:map', APPLICATION_PROPERTIES],
  ['amqp:data:binary', DATA],
  ['amqp:amqp-sequence:list', SEQUENCE],
  ['amqp:amqp-value:*', VALUE],
]);
const PROPERTIES = ['messageId', 'correlationId', 'subject', 'replyTo', 'contentType'] as const;
/** A header is never longer, whichever encodings it uses. */
const HEADER_BYTES = 128;

function propertiesIn(holder: Omit<AmqpMessage, 'body'>): Pick<AmqpMessage, (typeof PROPERTIES)[number]> {
  return Object.fromEntries(
    PROPERTIES.filter((name) => holder[name] !== undefined).map((name) => [name, holder[name]]),
  );
}

export const valueSection = (value: Octets): Octets => described(VALUE, value);

export function encodeMessage(message: AmqpMessage): Octets {
  if (!('body' in Object(message)))
    throw new UsageError("A message is an object with a body, such as { body: 'text' }.");
  const { body, applicationProperties, ...rest } = message;
  const properties = { type: 'properties', ...propertiesIn(rest) } as const;
  const wrong = Object.keys(rest).find((name) => !PROPERTIES.includes(name as never)) ?? misfitIn(properties);
  if (wrong !== undefined) {
    throw new UsageError(`A message cannot have this ${wrong}. Put data of your own in body or applicationProperties.`);
  }
  return (
    (Object.keys(properties).length > 1 ? encodeComposite(properties) : '') +
    (applicationProperties ? described(APPLICATION_PROPERTIES, encode.any({ ...applicationProperties })) : '') +
    described(body instanceof Uint8Array ? DATA : VALUE, encode.any(body))
  );
}

export function decodeMessage(payload: Octets): { message: AmqpMessage; deliveryCount: number } {
  const reader = new Reader(Buffer.from(payload, 'latin1'));
  const message: { -readonly [Name in keyof AmqpMessage]: AmqpMessage[Name] } = { body: null };
  const data: Buffer[] = [];
  const sequences: unknown[] = [];
  let deliveryCount = 0;
  while (reader.position < payload.length) {
    const section = reader.read();
    if (!(section instanceof Described)) throw undecodable('A message holds something that is not a section.');
    const { descriptor, value } = section;
    const code = SECTION_CODES.get(descriptor) ?? descriptor;
    const composite = toComposite(section);
    if (composite.type === 'header') deliveryCount = composite.deliveryCount ?? 0;
    else if (composite.type === 'properties') Object.assign(message, propertiesIn(composite));
    else if (code === APPLICATION_PROPERTIES) message.applicationProperties = Object(value);
    else if (code === VALUE) message.body = value;
    else if (code === SEQUENCE) sequences.push(value);
    else if (code === DATA && Buffer.isBuffer(value)) data.push(value);
    else if (code === DATA) throw undecodable('A data section is not binary.');
  }
  if (data.length > 0) message.body = Buffer.concat(data);
  if (sequences.length > 0) message.body = sequences.flat();
  return { message, deliveryCount };
}

/** The message as it goes out again after `failures` failed deliveries (§3.2.1). */
export function redelivered(payload: Octets, failures: number): Octets {
  const reader = new Reader(Buffer.from(payload.slice(0, HEADER_BYTES), 'latin1'));
  try {
    const header = toComposite(reader.read());
    if (header.type === 'header') {
      if (failures === 0 && !header.firstAcquirer) return payload;
      const deliveryCount = Math.min((header.deliveryCount ?? 0) + failures, 2 ** 32 - 1);
      return encodeComposite({ ...header, firstAcquirer: false, deliveryCount }) + payload.slice(reader.position);
    }
  } catch (error) {
    // Cut short by the slice: the first section is no header.
    if (!(error instanceof AmqpError)) throw error;
  }
  return failures === 0 ? payload : encodeComposite({ type: 'header', deliveryCount: failures }) + payload;
}
