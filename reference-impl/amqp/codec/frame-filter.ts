// Bytes to protocol headers and frames (AMQP 1.0 §2.2, §2.3), and back. Bad input goes up the chain as an error
// value, since it is the filter above that has to tell the peer.
import type { ByteBuffer } from '../../buffer/index.js';
import { Attribute, ByteString, type Filter, type FilterContext } from '../../chain/index.js';
import { passOn } from '../../filters/codec/codec-filter.js';
import { AmqpError } from '../errors.js';
import { type Composite, encodeComposite, toComposite } from './composites.js';
import { Reader } from './reader.js';
import { type Octets, uint16, uint32 } from './writer.js';

export interface Frame {
  readonly channel: number;
  /** An empty frame, which only shows that the peer is alive, has none. */
  readonly body?: Composite | undefined;
  readonly payload?: Octets | undefined;
  /** On a read: whether the next frame has arrived whole as well, so that an answer can wait for it. */
  readonly followed?: boolean;
}

/** A string is a protocol header. */
export type Unit = Frame | Octets;

export const AMQP_HEADER: Octets = 'AMQP\0\x01\0\0';
export const SASL_HEADER: Octets = 'AMQP\x03\x01\0\0';
export const HEADER_BYTES = 8;

const isSasl = (body: Composite | undefined): boolean => body?.type.startsWith('sasl-') ?? false;

export function framingError(description: string): AmqpError {
  return new AmqpError('amqp:connection:framing-error', description);
}

function readHeader(input: ByteBuffer): Octets | undefined {
  const start = input.toString('latin1', input.position, input.position + Math.min(input.remaining, HEADER_BYTES));
  // A client of another protocol may never send eight bytes.
  if (start.length < HEADER_BYTES && 'AMQP'.startsWith(start.slice(0, 4))) return undefined;
  input.skip(start.length);
  return start;
}

function readFrame(input: ByteBuffer, maxFrameBytes: number): Frame | undefined {
  if (input.remaining < 4) return undefined;
  const size = input.getUint32(input.position);
  if (size < HEADER_BYTES) throw framingError(`A frame of ${size} bytes is smaller than its own header.`);
  if (size > maxFrameBytes) throw framingError(`A frame of ${size} bytes is over the limit of ${maxFrameBytes}.`);
  if (input.remaining < size) return undefined;
  const bytes = input.toBytes(input.position, input.position + size);
  input.skip(size);
  const start = 4 * bytes.readUInt8(4);
  if (start < HEADER_BYTES || start > size) throw framingError('The data offset of a frame lies outside its body.');
  const reader = new Reader(bytes, start);
  const body = start < size ? toComposite(reader.read()) : undefined;
  if (bytes[5] !== Number(isSasl(body))) throw framingError(`A frame of type ${bytes[5]} cannot have this body.`);
  return {
    channel: bytes.readUInt16BE(6),
    body,
    payload: reader.position < size ? bytes.toString('latin1', reader.position) : '',
    followed: input.remaining >= 4 && input.remaining >= input.getUint32(input.position),
  };
}

function encodeFrame({ channel, body, payload = '' }: Frame): Octets {
  const content = body ? encodeComposite(body) + payload : '';
  return uint32(HEADER_BYTES + content.length) + (isSasl(body) ? '\x02\x01' : '\x02\0') + uint16(channel) + content;
}

export function frameCodecFilter(maxFrameBytes: number): Filter<Unit | AmqpError, Unit> {
  /** Unset while a protocol header is due: at the start, and again after SASL. */
  const framed = new Attribute<true>('amqp frames');
  const pass = ({ connection }: FilterContext, unit: Unit | undefined): void => {
    if (typeof unit === 'object' && unit.body?.type === 'sasl-outcome') framed.remove(connection);
  };
  return {
    handleRead(ctx: FilterContext<ByteBuffer>) {
      const input = ctx.message;
      let unit: Unit | undefined;
      try {
        unit = framed.get(ctx.connection) ? readFrame(input, maxFrameBytes) : readHeader(input);
      } catch (error) {
        if (!(error instanceof AmqpError)) throw error;
        return passOn(ctx, error, input.skip(input.remaining));
      }
      if (typeof unit === 'string') framed.set(ctx.connection, true);
      pass(ctx, unit);
      return passOn(ctx, unit, input);
    },

    handleWrite(ctx) {
      const unit = ctx.message as Unit;
      pass(ctx, unit);
      ctx.message = new ByteString(typeof unit === 'string' ? unit : encodeFrame(unit));
      return ctx.invoke();
    },
  };
}
