import type { LoadConversation, LoadLink, Protocol } from '../wire/driver.js';
import type { LoadRequest } from '../workload.js';
import { type Expectation, encodeRequest, expectationOf, mixCycle } from './request.js';
import { type HeadMemory, ResponseReader } from './response-reader.js';

/** Requests up to this size are joined into one write when several leave together. */
const JOINABLE_BYTES = 16 * 1024;

interface Template {
  readonly bytes: Buffer;
  readonly expected: Expectation;
}

/** The requests of a round, shared by its connections. */
class Mix implements HeadMemory {
  last: HeadMemory['last'] = undefined;
  readonly #cycle: readonly Template[];
  #turn = 0;
  /** For a mix of one small request: that request n times over, at index n. */
  readonly #repeats: Buffer[] = [];
  #longestRepeat: Buffer = Buffer.alloc(0);
  readonly only: Template | undefined;

  constructor(requests: readonly LoadRequest[], authority: string) {
    const templates = requests.map((request) => ({
      bytes: encodeRequest(request, authority),
      expected: expectationOf(request),
    }));
    this.#cycle = mixCycle(requests).map((index) => templates[index] as Template);
    this.only = templates.length === 1 ? templates[0] : undefined;
  }

  next(): Template {
    if (this.#turn === this.#cycle.length) this.#turn = 0;
    return this.#cycle[this.#turn++] as Template;
  }

  repeated(bytes: Buffer, count: number): Buffer {
    const known = this.#repeats[count];
    if (known) return known;
    const size = bytes.length * count;
    if (size > this.#longestRepeat.length) this.#longestRepeat = Buffer.alloc(size * 2, bytes);
    this.#repeats[count] = this.#longestRepeat.subarray(0, size);
    return this.#repeats[count];
  }
}

class HttpConversation implements LoadConversation {
  readonly #link: LoadLink;
  readonly #mix: Mix;
  readonly #reader: ResponseReader;
  /** Oldest first. Unused for a mix of one. */
  readonly #awaited: Expectation[] = [];

  constructor(link: LoadLink, mix: Mix) {
    this.#link = link;
    this.#mix = mix;
    this.#reader = new ResponseReader(link, mix, () => mix.only?.expected ?? (this.#awaited.shift() as Expectation));
  }

  send(count: number): void {
    const { only } = this.#mix;
    if (only && only.bytes.length <= JOINABLE_BYTES) {
      this.#link.write(this.#mix.repeated(only.bytes, count));
      return;
    }
    const parts: Buffer[] = [];
    for (let i = 0; i < count; i++) {
      const { bytes, expected } = this.#mix.next();
      parts.push(bytes);
      if (!only) this.#awaited.push(expected);
    }
    if (count > 1 && parts.every((part) => part.length <= JOINABLE_BYTES)) this.#link.write(Buffer.concat(parts));
    else for (const part of parts) this.#link.write(part);
  }

  receive(bytes: Buffer, length: number): void {
    this.#reader.receive(bytes, length);
  }

  end(): void {
    this.#reader.end();
  }
}

export function httpProtocol(requests: readonly LoadRequest[], authority: string): Protocol {
  const mix = new Mix(requests, authority);
  return (link) => new HttpConversation(link, mix);
}
