import { isSecretName, REDACTED, redactCutEnd, redactText } from '../../common/redact.js';
import type { TranscriptEntry } from '../schema/cases.js';
import type { Run } from '../schema/run.js';

/** Our own vocabulary: were a password "pass", hiding it here would destroy every verdict. */
const OWN_WORDS = new Set([
  'verdict',
  'level',
  'event',
  'status',
  'outcome',
  'metric',
  'engine',
  'mode',
  'suite',
  'id',
  'role',
  'before',
  'after',
  'startedAt',
]);

/** A secret may be spread over several reads or writes. Where one is, they become one entry, in which it can be seen. */
function joinedWhereSecret(entries: readonly TranscriptEntry[], redact: (text: string) => string): TranscriptEntry[] {
  const stretches: [TranscriptEntry, ...TranscriptEntry[]][] = [];
  for (const entry of entries) {
    const last = stretches.at(-1);
    if (last?.[0].connection === entry.connection && last[0].event === entry.event && entry.event !== 'note')
      last.push(entry);
    else stretches.push([entry]);
  }
  const joined = stretches.flatMap((stretch) => {
    const data = stretch.map((entry) => entry.data).join('');
    if (stretch.length === 1 || redact(data) === data) return stretch;
    const omittedBytes = stretch.reduce((sum, entry) => sum + (entry.omittedBytes ?? 0), 0) || undefined;
    return [{ ...stretch[0], data, omittedBytes }];
  });
  return joined.map((entry) => (entry.omittedBytes ? { ...entry, data: redactCutEnd(entry.data) } : entry));
}

/** A copy of the run with no credential in any text, known field or not. Every output is made from such a copy. */
export function redactRun(run: Run): Run {
  const seen = new Map<string, string>();
  const redact = (text: string): string => {
    if (!seen.has(text)) seen.set(text, redactText(text));
    return seen.get(text) as string;
  };
  const visit = (value: unknown, key: string, inSettings: boolean): unknown => {
    if (typeof value === 'string') {
      if (inSettings) return isSecretName(key) ? REDACTED : redact(value);
      return OWN_WORDS.has(key) ? value : redact(value);
    }
    if (Array.isArray(value)) return value.map((item) => visit(item, key, inSettings));
    if (typeof value !== 'object' || value === null) return value;
    return Object.fromEntries(
      Object.entries(value).map(([name, item]) => [name, visit(item, name, inSettings || key === 'settings')]),
    );
  };
  const cases = run.cases.map((row) =>
    row.transcript ? { ...row, transcript: joinedWhereSecret(row.transcript, redact) } : row,
  );
  const copy = visit({ ...run, cases }, '', false) as Run;
  for (const [index, { id, rerun }] of run.cases.entries()) {
    // A password that is a word of the id must not spoil the command.
    const start = `wireproof run ${id} `;
    if (rerun?.startsWith(start))
      Object.assign(copy.cases[index] ?? {}, { rerun: start + redact(rerun.slice(start.length)) });
  }
  return copy;
}
