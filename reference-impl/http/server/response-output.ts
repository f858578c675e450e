// How a response's output reaches its exchange. An `open` response buffers. The commit sends the head, and makes it
// `committed`, or `ended` if the whole body went with it. With a coder it is `ending` until the coder has given its
// last. Any of these but `ended` can become `aborted`. These are functions on the response, and what few responses
// need is kept apart, so that the usual one is a single small object.

import type { Duplex } from 'node:stream';
import type { Bytes, Completion } from '../../chain/index.js';
import { dropMessage } from '../../chain/messages.js';
import { UsageError } from '../../errors.js';
import { sizeOf } from '../codec/body-encoder.js';
import { HttpContent, hasNoBody, ResponseHead } from '../codec/messages.js';
import { checkFinalStatus } from '../codec/status-line.js';
import type { HttpHeaders } from '../headers.js';
import { CodedOutput } from './coded-output.js';
import { guard } from './exchange.js';
import { OutputBuffer } from './output-buffer.js';
import type { HttpRequest } from './request.js';

/** `length` is that of the whole body, if it is known. */
export type CommitListener = (length: number | undefined) => void;

export type OutputState = 'open' | 'committed' | 'ending' | 'ended' | 'aborted';

/** What few responses need. */
export interface Extras {
  commitListeners: CommitListener[] | undefined;
  endListeners: Completion[] | undefined;
  trailers: HttpHeaders | undefined;
  coder: Duplex | undefined;
  coded: CodedOutput | undefined;
  buffered: OutputBuffer | undefined;
  error: Error | undefined;
}

/** What a response needs of its server. */
export interface ResponseOwner {
  readonly outputBufferBytes: number;
  answerFailure(response: OutgoingResponse, thrown: unknown): void;
  onResponseEnd(response: OutgoingResponse, error: Error | undefined): void;
}

/** The part of `HttpResponse` that these functions work on. */
export interface OutgoingResponse {
  status: number;
  readonly reason: string | undefined;
  readonly headers: HttpHeaders;
  readonly request: HttpRequest;
  readonly owner: ResponseOwner;
  state: OutputState;
  extras: Extras | undefined;
  readonly ended: boolean;
  readonly canWrite: boolean;
  abort(error: Error): void;
}

export function extrasOf(response: OutgoingResponse): Extras {
  response.extras ??= {
    commitListeners: undefined,
    endListeners: undefined,
    trailers: undefined,
    coder: undefined,
    coded: undefined,
    buffered: undefined,
    error: undefined,
  };
  return response.extras;
}

/** A list of one is made at its size, where `push` on an empty one would leave room for 16 more. */
export function withAdded<Item>(list: Item[] | undefined, item: Item): Item[] {
  list?.push(item);
  return list ?? [item];
}

/** Output for a client that has gone is dropped: its handler cannot have known in time. */
export function dropsOutput(response: OutgoingResponse, chunk: Bytes | undefined): boolean {
  if (!response.ended) return false;
  if (response.state !== 'aborted') throw new UsageError('This response has ended. Nothing more can be written to it.');
  dropMessage(chunk);
  return true;
}

/** Takes a piece of the body, even when full. Returns whether there is room for more. */
export function put(response: OutgoingResponse, chunk: Bytes): boolean {
  if (response.state === 'open') {
    const extras = extrasOf(response);
    extras.buffered ??= new OutputBuffer();
    extras.buffered.add(chunk);
    if (extras.buffered.size > response.owner.outputBufferBytes) commit(response, undefined, false);
  } else if (response.extras?.coded) response.extras.coded.write(chunk);
  else response.request.exchange.write(new HttpContent(chunk, false));
  return response.canWrite;
}

export function commit(response: OutgoingResponse, chunk: Bytes | undefined, last: boolean): void {
  const { extras } = response;
  const content = extras === undefined ? chunk : prepareCommit(response, extras, chunk, last);
  // Throws for a bad status or reason while the handler can still be answered with a 500.
  if (response.status !== 200 || response.reason !== undefined) checkFinalStatus(response.status, response.reason);
  const head = headOf(response, last && !extras?.coder && !extras?.trailers?.size);
  if (head.complete) {
    head.content = content;
    finish(response, head);
  } else beginBody(response, head, content, last);
}

/** Has the commit listeners run, and returns all the content so far. */
function prepareCommit(
  response: OutgoingResponse,
  extras: Extras,
  chunk: Bytes | undefined,
  last: boolean,
): Bytes | undefined {
  const content = extras.buffered === undefined ? chunk : extras.buffered.take(chunk);
  for (let listener = extras.commitListeners?.pop(); listener; listener = extras.commitListeners?.pop()) {
    listener(last ? sizeOf(content) : undefined);
  }
  if (extras.coder) response.headers.delete('content-length');
  return content;
}

function beginBody(response: OutgoingResponse, head: ResponseHead, content: Bytes | undefined, last: boolean): void {
  const { extras, request } = response;
  response.state = 'committed';
  request.exchange.write(head);
  if (extras?.coder && !hasNoBody(request.method, response.status)) startCoder(response, extras.coder);
  if (last) endBody(response, content);
  else if (content !== undefined) put(response, content);
}

export function headOf(response: OutgoingResponse, complete: boolean): ResponseHead {
  const head = new ResponseHead(response.status, response.headers);
  head.reason = response.reason;
  head.complete = complete;
  return head;
}

export function endBody(response: OutgoingResponse, chunk: Bytes | undefined): void {
  const coded = response.extras?.coded;
  if (coded === undefined) {
    finish(response, new HttpContent(chunk, true, response.extras?.trailers));
    return;
  }
  response.state = 'ending';
  if (chunk !== undefined) coded.write(chunk);
  coded.end();
}

export function finish(response: OutgoingResponse, last: ResponseHead | HttpContent<Bytes>): void {
  response.state = 'ended';
  response.request.exchange.write(last);
  announceEnd(response, response.extras?.error);
}

export function cutOff(response: OutgoingResponse, error: Error): void {
  const extras = extrasOf(response);
  response.state = 'aborted';
  extras.error = error;
  extras.buffered?.drop();
  response.request.exchange.abort(error);
  announceEnd(response, error);
}

function startCoder(response: OutgoingResponse, coder: Duplex): void {
  const extras = extrasOf(response);
  const onEnd = (): void => finish(response, new HttpContent(undefined, true, extras.trailers));
  extras.coded = new CodedOutput(coder, response.request.exchange, onEnd, (error) => response.abort(error));
}

function announceEnd(response: OutgoingResponse, error: Error | undefined): void {
  response.owner.onResponseEnd(response, error);
  if (response.extras !== undefined) endExtras(response, response.extras, error);
}

function endExtras(response: OutgoingResponse, extras: Extras, error: Error | undefined): void {
  extras.coded?.destroy(error);
  const listeners = extras.endListeners;
  extras.endListeners = undefined;
  if (listeners !== undefined)
    for (const listener of listeners) guard(response.request.exchange, () => listener(error));
}
