import type { TranscriptEntry } from '../../reports/schema/cases.js';

const FIRST_ENTRIES = 40;
const LAST_ENTRIES = 20;
const ENTRY_BYTES = 2048;
const SECRET_FIELD =
  /(?<=(?:authorization|cookie|token|secret|password|api-?key|session)[\w-]{0,40}[ \t]{0,4}: ?)[^ \r\n][^\r\n]*/gi;

/** Shorter words hide nothing, and a case about cookies stays readable. */
const SECRET_WORD = /[^\s;,=]{4,}/g;

/** What was said on a case's connections: the start and the end of it, with credentials masked. */
export class Transcript {
  readonly #start = performance.now();
  readonly #entries: TranscriptEntry[] = [];
  #dropped = 0;

  record(connection: string, event: 'sent' | 'received', bytes: Buffer): void {
    const last = this.#entries.at(-1);
    const entry = last?.connection === connection && last.event === event ? last : this.#add(connection, event, '');
    const kept = Math.min(bytes.length, ENTRY_BYTES - entry.data.length);
    entry.data += bytes.toString('latin1', 0, kept);
    if (kept < bytes.length) entry.omittedBytes = (entry.omittedBytes ?? 0) + bytes.length - kept;
  }

  note(connection: string, text: string): void {
    this.#add(connection, 'note', text.slice(0, ENTRY_BYTES));
  }

  entries(): TranscriptEntry[] {
    const entries = masked(this.#entries);
    if (this.#dropped === 0) return entries;
    const atMs = entries[FIRST_ENTRIES]?.atMs ?? 0;
    const gap: TranscriptEntry = { atMs, connection: 'case', event: 'note', data: `${this.#dropped} entries left out` };
    return entries.toSpliced(FIRST_ENTRIES, 0, gap);
  }

  #add(connection: string, event: TranscriptEntry['event'], data: string): TranscriptEntry {
    const entry = { atMs: Math.round((performance.now() - this.#start) * 10) / 10, connection, event, data };
    if (this.#entries.push(entry) > FIRST_ENTRIES + LAST_ENTRIES) {
      this.#entries.splice(FIRST_ENTRIES, 1);
      this.#dropped++;
    }
    return entry;
  }
}

/** A secret may straddle entries, so each direction of each connection is masked as one text. */
function masked(entries: readonly TranscriptEntry[]): TranscriptEntry[] {
  const copies = entries.map((entry) => ({ ...entry }));
  const streamOf = (entry: TranscriptEntry): string => `${entry.event} ${entry.connection}`;
  for (const stream of new Set(copies.filter((entry) => entry.event !== 'note').map(streamOf))) {
    const parts = copies.filter((entry) => streamOf(entry) === stream);
    const text = parts.map((entry) => entry.data).join('');
    const safe = text.replace(SECRET_FIELD, (value) => value.replace(SECRET_WORD, (word) => '*'.repeat(word.length)));
    let at = 0;
    for (const entry of parts) {
      entry.data = safe.slice(at, at + entry.data.length);
      at += entry.data.length;
    }
  }
  return copies;
}
