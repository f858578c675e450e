import { setTimeout as delay } from 'node:timers/promises';
import type { Head } from './head.js';
import { on } from './switches.js';

export interface Answer {
  readonly status: number;
  readonly type?: string;
  /** Latin-1 text, whole or as a stream. */
  readonly content: string | AsyncIterable<string>;
}

const CYCLE = String.fromCharCode(...Array.from({ length: 251 }, (_, byte) => byte)).repeat(256);

function patterned(length: number): string {
  const text = CYCLE.repeat(Math.ceil(length / CYCLE.length)).slice(0, length);
  return on('large-content-corrupted') && length > 1e6 ? `${text.slice(0, 1e6)}!${text.slice(1e6 + 1)}` : text;
}

async function* inPieces(text: string): AsyncGenerator<string> {
  for (let at = 0; at === 0 || at < text.length; at += CYCLE.length) yield text.slice(at, at + CYCLE.length);
}

export async function gather(body: AsyncIterable<string>): Promise<string> {
  let text = '';
  for await (const part of body) text += part;
  return text;
}

function json(value: unknown): Answer {
  const type = on('no-content-type') ? undefined : 'application/json';
  return { status: 200, type, content: Buffer.from(JSON.stringify(value)).toString('latin1') };
}

export async function route({ method, target, fields }: Head, body: () => AsyncIterable<string>): Promise<Answer> {
  const [, name = '', digits = ''] = /^\/(\w*)(?:\/(\d+))?(?:\?.*)?$/s.exec(target) ?? [];
  const number = Number(digits);
  if (name === 'plaintext') return { status: 200, type: 'text/plain', content: 'Hello, World!' };
  if (name === 'json') return json({ message: 'Hello, World!' });
  if (name === 'bytes') return { status: 200, content: patterned(number) };
  if (name === 'stream') return { status: 200, content: inPieces(patterned(number)) };
  if (name === 'status') return { status: number, content: '' };
  if (name === 'delay') return { status: 200, content: await delay(number, digits) };
  if (name === 'echo' && !on('echo-buffers')) return { status: 200, content: body() };
  const content = await gather(body());
  return name === 'inspect' ? json({ method, target, headers: fields }) : { status: 200, content };
}
