import {
  body,
  type Client,
  type Conversation,
  check,
  fail,
  get,
  type HttpRequest,
  type HttpResponse,
  noResponse,
  type Observation,
  type Outcome,
  response,
  status,
  unsupported,
} from 'wireproof';
import { expectNoFurtherAnswer } from '../shared/connection.js';
import { type Carrier, carrier, usualStatus, visibleCarrier } from '../shared/site.js';
import type { Parsed, Reading } from './readings.js';

const FENCE = '/after-the-case';

const isUnfinished = ({ kind }: Reading): boolean => kind === 'unfinished';

export interface Exchange {
  /** Written for `/` on `localhost`, and with POST if it has a body. It is adapted to what the target offers. */
  readonly send: string;
  readonly allow: readonly Reading[];
  /** The connection has to close after the response. */
  readonly thenCloses?: boolean;
  /** The client ends its side after sending, so that a target that waits for more finds out that there is none. */
  readonly halfClose?: boolean;
  /** A plainer twin of the request. If the target does not accept even that, the case is unsupported. */
  readonly control?: string;
}

/** Sends one request to a server or proxy, and judges what it made of it. */
export class ParserExchange {
  readonly #context: Conversation;
  readonly #exchange: Exchange;
  readonly #forwarded: HttpRequest[] = [];
  #site: Carrier = { method: 'GET', usual: 200, echoes: false };
  #inspects = false;

  constructor(context: Conversation, exchange: Exchange) {
    this.#context = context;
    const allow = exchange.allow.filter((reading) => this.#isProxy || !('onlyForwarded' in reading));
    this.#exchange = { ...exchange, allow };
  }

  async play(): Promise<void> {
    const { send, allow, halfClose, thenCloses } = this.#exchange;
    await this.#prepare();
    const { client } = this.#context;
    await client.send(this.#adapt(send));
    if (halfClose) client.halfClose();
    const seen = await client.expectOneOf(...allow.map((reading) => this.#outcomeOf(reading)), this.#needsLength);
    const fitting = allow.filter((reading) => this.#outcomeOf(reading).matches(seen));
    if (fitting.length === 0) unsupported('the target demands Content-Length (411), as a server may');
    const kind = fitting[0]?.kind;
    if (kind === 'accepted') this.#checkUnderstanding(fitting, seen.message as HttpResponse);
    if (thenCloses) await this.#expectClose(client);
    else if (kind === 'accepted')
      await this.#expectReadyForNext(client, fitting.length > 1 && fitting.some(isUnfinished));
    else if (kind === 'unfinished' && this.#isUsual(seen)) {
      // After an echo, any further response shows that the body was taken to have ended.
      await (this.#site.echoes ? this.#expectClose(client) : this.#expectLateRejection(client));
    }
    if (this.#isProxy && (kind === 'refused' || kind === 'unfinished')) await this.#expectNothingForwarded();
  }

  get #isProxy(): boolean {
    return this.#context.target.role === 'proxy';
  }

  get #hasBody(): boolean {
    return this.#exchange.send.startsWith('POST ');
  }

  get #needsLength(): Outcome {
    const chunked = /^transfer-encoding:/im.test(this.#exchange.send) && !this.#exchange.thenCloses;
    return { description: '', matches: (seen) => chunked && status(411).matches(seen) };
  }

  async #prepare(): Promise<void> {
    const context = this.#context;
    const { allow, control } = this.#exchange;
    if (this.#isProxy) {
      context.upstream.serve((origin, request) => {
        if (request.target !== FENCE) this.#forwarded.push(request);
        return origin.send(response(200, request.body.bytes));
      });
    }
    this.#inspects =
      allow.some((reading) => 'as' in reading && reading.as) && (await context.target.serves('/inspect'));
    const mustSeeFraming = allow.some(isUnfinished) || allow.every(({ kind }) => kind === 'accepted');
    if (this.#inspects) this.#site = { method: 'POST', usual: 200, echoes: false };
    else if (!this.#hasBody) this.#site = { method: 'GET', usual: await usualStatus(context), echoes: false };
    else this.#site = await (mustSeeFraming ? visibleCarrier : carrier)(context);
    const { usual } = this.#site;
    if (allow.some((reading) => reading.kind === 'refused' && reading.codes.includes(usual))) {
      unsupported(`${usual} is the target’s answer to a plain request, so it cannot be told from a refusal`);
    }
    if (control === undefined) return;
    const twin = await context.connect('control');
    await twin.send(this.#adapt(control));
    if (!this.#isUsual(await twin.expectAnything()))
      unsupported('the target does not accept even a plainer request of this kind');
    this.#forwarded.length = 0;
  }

  #adapt(text: string): string {
    const { tls, host, path } = this.#context.target;
    return text
      .replace(/^POST /, `${this.#site.method} `)
      .replace(/ \/(?=[ ?])/, this.#inspects ? ' /inspect' : '$&')
      .replace(/ http:\/\/localhost\/ /, () => ` http://${host}${path} `)
      .replace(/ http(?=:\/\/)/i, (scheme) => (tls ? `${scheme}s` : scheme));
  }

  #isUsual(seen: Observation): boolean {
    return status(this.#site.usual).matches(seen);
  }

  #outcomeOf(reading: Reading): Outcome {
    const { echoes, usual } = this.#site;
    switch (reading.kind) {
      case 'refused': {
        const { description, matches } = status(...reading.codes);
        return {
          description: reading.silently ? 'an error status or a close' : description,
          // A 404 comes from the application, so the request got past the parser.
          matches: (seen) =>
            seen.kind === 'nothing' ? reading.silently : matches(seen) && !status(usual, 404).matches(seen),
        };
      }
      case 'accepted': {
        const content = echoes ? reading.content : undefined;
        const withContent = content === undefined ? '' : ` with the content ${JSON.stringify(content.slice(0, 40))}`;
        return {
          description: `acceptance (status ${usual})${withContent}`,
          matches: (seen) =>
            this.#isUsual(seen) && (content === undefined || seen.message?.body.equals(content) === true),
        };
      }
      case 'routed':
        return {
          description: 'an answer other than 400 or 5xx',
          matches: (seen) => seen.kind === 'complete' && !status(400, '5xx').matches(seen),
        };
      case 'unfinished': {
        // An application that ignores the body may answer before the fault arrives, and a proxy may answer anything
        // to a client that seems to have left. Then the close, and what reached the upstream, are what counts.
        const anyAnswer = this.#isProxy ? this.#exchange.halfClose === true : this.#hasBody && !echoes;
        const { misreadAs } = reading;
        const wrong = misreadAs === undefined ? status('2xx', '3xx', usual) : body(misreadAs);
        return { description: 'an error status or a close', matches: (seen) => anyAnswer || !wrong.matches(seen) };
      }
    }
  }

  #checkUnderstanding(fitting: readonly Reading[], answer: HttpResponse): void {
    const [forwarded] = this.#forwarded;
    if (this.#isProxy) check(this.#forwarded.length === 1, 'one request at the upstream', this.#describeForwarded());
    const wanted = fitting.flatMap((reading) => (reading.kind === 'accepted' && reading.as ? [reading.as] : []));
    if (wanted.length < fitting.length) return;
    let parsed: Parsed;
    if (forwarded) parsed = { ...forwarded, fields: forwarded.fields.lines, forwarded };
    else if (this.#inspects) parsed = parseInspection(answer);
    else
      unsupported('the target accepted the request, and without the route /inspect it cannot be seen how it read it');
    if (wanted.some((understanding) => understanding.holds(parsed))) return;
    const shown = JSON.stringify([parsed.method, parsed.target.slice(0, 80), ...parsed.fields.slice(-8)]).slice(0, 400);
    fail(wanted.map(({ description }) => description).join(', or '), `a request read as ${shown}`);
  }

  async #expectClose(client: Client): Promise<void> {
    if (this.#exchange.halfClose) await client.expectEnd('the connection to close, with no further request answered');
    else await expectNoFurtherAnswer(client);
  }

  /** The application has answered without reading the body. The server under it may yet send an error of its own. */
  async #expectLateRejection(client: Client): Promise<void> {
    if (!this.#exchange.halfClose) await client.send(get('/'));
    const next = await client.expectOneOf(noResponse(), status(400, 413, 431, '5xx'));
    if (next.kind === 'complete') await client.expectEnd('the connection to close, with no further request answered');
  }

  async #expectReadyForNext(client: Client, mayRejectLate: boolean): Promise<void> {
    const plain = status(await usualStatus(this.#context));
    const unseen = this.#hasBody && !this.#site.echoes && !this.#inspects;
    await client.send(get('/'));
    const wanted = { ...plain, description: `${plain.description} for the next request` };
    // A server may close between any two requests.
    const next = await (unseen && mayRejectLate ? client.expectAnything() : client.expectOneOf(wanted, noResponse()));
    if (unseen && !plain.matches(next)) {
      unsupported('the target neither echoed the body nor kept the connection, so its reading cannot be seen');
    }
  }

  /** Whatever the proxy passed on before it refused has arrived by the time that a later request has. */
  async #expectNothingForwarded(): Promise<void> {
    const later = await this.#context.connect('fence');
    await later.send(get(FENCE));
    await later.expectAnything();
    check(this.#forwarded.length === 0, 'no whole request at the upstream', this.#describeForwarded());
  }

  #describeForwarded(): string {
    return (
      this.#forwarded
        .map((request) => `${request.method} ${request.target.slice(0, 80)} with ${request.body}`)
        .join(', then ') || 'none'
    );
  }
}

function parseInspection(answer: HttpResponse): Parsed {
  try {
    const { method, target, headers } = JSON.parse(answer.body.bytes.toString());
    return {
      method,
      target: String(target),
      fields: headers.map(([name, value]: unknown[]) => [`${name}`, `${value}`]),
    };
  } catch {
    return fail('JSON with method, target and headers from /inspect', String(answer.body));
  }
}
