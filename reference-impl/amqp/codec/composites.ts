// The specification's described lists, as one table from which their types, decoder and encoder all follow.
// A `!` marks a mandatory field. Trailing fields that are of no use here are left out, and so are ignored.
import { Described, undecodable } from './reader.js';
import { compound, described, encode, NULL, type Octets } from './writer.js';

const TERMINUS = {
  address: 'string',
  durable: 'uint',
  expiryPolicy: 'symbol',
  timeout: 'uint',
  dynamic: 'boolean',
} as const;
const WINDOWS = { incomingWindow: 'uint!', nextOutgoingId: 'uint!', outgoingWindow: 'uint!' } as const;

// biome-ignore format: a table
export const COMPOSITES = {
  open: [0x10, { containerId: 'string!', hostname: 'string', maxFrameSize: 'uint', channelMax: 'ushort',
    idleTimeOut: 'uint' }],
  begin: [0x11, { remoteChannel: 'ushort', nextOutgoingId: 'uint!', incomingWindow: 'uint!', outgoingWindow: 'uint!',
    handleMax: 'uint' }],
  attach: [0x12, { name: 'string!', handle: 'uint!', role: 'boolean!', sndSettleMode: 'ubyte', rcvSettleMode: 'ubyte',
    source: 'composite', target: 'composite', unsettled: 'any', incompleteUnsettled: 'boolean',
    initialDeliveryCount: 'uint', maxMessageSize: 'ulong' }],
  flow: [0x13, { nextIncomingId: 'uint', ...WINDOWS, handle: 'uint', deliveryCount: 'uint', linkCredit: 'uint',
    available: 'uint', drain: 'boolean', echo: 'boolean', properties: 'any' }],
  transfer: [0x14, { handle: 'uint!', deliveryId: 'uint', deliveryTag: 'binary', messageFormat: 'uint',
    settled: 'boolean', more: 'boolean', rcvSettleMode: 'ubyte', state: 'composite', resume: 'boolean',
    aborted: 'boolean' }],
  disposition: [0x15, { role: 'boolean!', first: 'uint!', last: 'uint', settled: 'boolean', state: 'composite' }],
  detach: [0x16, { handle: 'uint!', closed: 'boolean', error: 'composite' }],
  end: [0x17, { error: 'composite' }],
  close: [0x18, { error: 'composite' }],
  error: [0x1d, { condition: 'symbol!', description: 'string' }],
  accepted: [0x24, {}],
  rejected: [0x25, { error: 'composite' }],
  released: [0x26, {}],
  modified: [0x27, { deliveryFailed: 'boolean', undeliverableHere: 'boolean' }],
  source: [0x28, { ...TERMINUS, dynamicNodeProperties: 'any', distributionMode: 'symbol', filter: 'any',
    defaultOutcome: 'composite', outcomes: 'symbols' }],
  target: [0x29, TERMINUS],
  coordinator: [0x30, { capabilities: 'symbols' }],
  declare: [0x31, { globalId: 'any' }],
  discharge: [0x32, { txnId: 'binary!', fail: 'boolean' }],
  declared: [0x33, { txnId: 'binary!' }],
  'transactional-state': [0x34, { txnId: 'binary!', outcome: 'composite' }],
  'sasl-mechanisms': [0x40, { saslServerMechanisms: 'symbols!' }],
  'sasl-init': [0x41, { mechanism: 'symbol!', initialResponse: 'binary' }],
  'sasl-outcome': [0x44, { code: 'ubyte!' }],
  header: [0x70, { durable: 'boolean', priority: 'ubyte', ttl: 'uint', firstAcquirer: 'boolean',
    deliveryCount: 'uint' }],
  properties: [0x73, { messageId: 'id', userId: 'binary', to: 'string', subject: 'string', replyTo: 'string',
    correlationId: 'id', contentType: 'symbol' }],
} as const;

/** The values of the field `role`, and the first two of `snd-settle-mode`. */
export const [SENDER, RECEIVER, UNSETTLED, SETTLED] = [false, true, 0, 1];

interface ValueOf extends Record<'ubyte' | 'ushort' | 'uint', number>, Record<'string' | 'symbol', string> {
  boolean: boolean;
  ulong: number | bigint;
  binary: Octets;
  symbols: readonly string[];
  id: string | number | bigint | Uint8Array;
  composite: Composite;
  any: unknown;
}
type Kind = keyof ValueOf;
type Name = keyof typeof COMPOSITES;
type Fields<Table> = {
  readonly [F in keyof Table as Table[F] extends Kind ? F : never]?: ValueOf[Table[F] & Kind];
} & {
  readonly [F in keyof Table as Table[F] extends Kind ? never : F]: Table[F] extends `${infer K extends Kind}!`
    ? ValueOf[K]
    : never;
};
export type Of<N extends Name> = { readonly type: N } & Fields<(typeof COMPOSITES)[N][1]>;
export type Composite = { [N in Name]: Of<N> }[Name] | { readonly type: 'unknown' };

const below = (limit: number) => (value: unknown) =>
  Number.isInteger(value) && (value as number) >= 0 && (value as number) < limit;
const isText = (value: unknown): boolean => typeof value === 'string';
const isUlong = (value: unknown): boolean => below(2 ** 53)(value) || (typeof value === 'bigint' && value >= 0n);

interface Field {
  readonly name: string;
  readonly kind: Kind;
  readonly mandatory: boolean;
  /** Whether a value from the reader, or from the user, is of this kind. */
  readonly fits: (value: unknown) => boolean;
  readonly write: (value: never) => Octets;
}

const KINDS: Record<Kind, [Field['fits'], Field['write']]> = {
  boolean: [(value) => typeof value === 'boolean', encode.boolean],
  ubyte: [below(2 ** 8), encode.ubyte],
  ushort: [below(2 ** 16), encode.ushort],
  uint: [below(2 ** 32), encode.uint],
  ulong: [isUlong, encode.ulong],
  string: [isText, encode.string],
  symbol: [isText, encode.symbol],
  symbols: [(value) => [value].flat().every(isText), encode.symbols],
  binary: [Buffer.isBuffer, encode.binary],
  id: [
    (value) => isText(value) || isUlong(value) || value instanceof Uint8Array,
    (id: ValueOf['id']) => (isUlong(id) ? encode.ulong(id as number) : encode.any(id)),
  ],
  composite: [(value) => value instanceof Described, encodeComposite],
  any: [() => true, encode.any],
};

const LAYOUTS = new Map<unknown, { type: string; code: number; fields: Field[] }>();
const BY_DESCRIPTOR: typeof LAYOUTS = new Map();
for (const [type, [code, table]] of Object.entries(COMPOSITES)) {
  const fields = Object.entries<string>(table).map(([name, spelled]): Field => {
    const kind = spelled.replace('!', '') as Kind;
    return { name, kind, mandatory: kind !== spelled, fits: KINDS[kind][0], write: KINDS[kind][1] };
  });
  const layout = { type, code, fields };
  LAYOUTS.set(type, layout);
  BY_DESCRIPTOR.set(code, layout).set(`amqp:${type}:list`, layout);
}

export function toComposite(value: unknown): Composite {
  const layout = value instanceof Described ? BY_DESCRIPTOR.get(value.descriptor) : undefined;
  if (layout === undefined) return { type: 'unknown' };
  const items = (value as Described).value;
  if (!Array.isArray(items)) throw undecodable(`The fields of ${layout.type} are not a list.`);
  const composite: Record<string, unknown> = { type: layout.type };
  let index = 0;
  for (const { name, kind, mandatory, fits } of layout.fields) {
    const item: unknown = items[index++] ?? null;
    if (item === null && !mandatory) continue;
    if (item === null || !fits(item)) throw undecodable(`The field ${name} of ${layout.type} has to be a ${kind}.`);
    if (kind === 'composite') composite[name] = toComposite(item);
    else if (kind === 'binary') composite[name] = (item as Buffer).toString('latin1');
    else composite[name] = kind === 'symbols' ? [item].flat() : item;
  }
  return composite as Composite;
}

export function encodeComposite(composite: Composite): Octets {
  const { code, fields } = LAYOUTS.get(composite.type) as { code: number; fields: Field[] };
  let content = '';
  let count = 0;
  for (let index = 0; index < fields.length; index++) {
    const field = fields[index] as Field;
    const value = (composite as Record<string, unknown>)[field.name];
    if (value === undefined) continue;
    for (; count < index; count++) content += NULL;
    content += field.write(value as never);
    count++;
  }
  return described(code, count === 0 ? '\x45' : compound(0xc0, count, content));
}

/** The name of the first field that holds a value of the wrong kind. */
export function misfitIn(composite: Of<'properties'>): string | undefined {
  const values: Record<string, unknown> = composite;
  return LAYOUTS.get(composite.type)?.fields.find(({ name, fits }) => values[name] !== undefined && !fits(values[name]))
    ?.name;
}
