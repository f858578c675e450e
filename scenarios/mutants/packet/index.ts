import type { MutantFamily } from '../family.js';

const faults = {
  'sends-the-body-only': ['packet/whole/one', 'packet/joined/thousands'],
  'waits-for-a-body': ['packet/whole/empty-body'],
  'attachment-as-double': ['packet/whole/extreme-fields'],
  'searches-for-the-mark': ['packet/whole/mark-in-body', 'packet/refused/no-recovery', 'packet/refused/wrong-mark'],
  'limit-one-less': ['packet/whole/largest'],
  'limit-omits-header': ['packet/refused/too-large'],
  'no-limit': ['packet/refused/huge-length'],
  'negative-is-empty': ['packet/refused/negative-length'],
  'one-packet-a-read': ['packet/joined/two'],
  'forgets-the-remainder': ['packet/split/byte-by-byte', 'packet/split/one-and-a-half'],
  'flushes-at-the-end': ['packet/split/never-finished'],
  'shares-the-remainder': ['packet/split/two-clients'],
  'checks-the-first-only': ['packet/refused/later-packet'],
  'refusal-ends-all': ['packet/refused/others-unharmed'],
};

const program = new URL('program.js', import.meta.url);

export type Fault = keyof typeof faults;
export default { roles: { packet: program }, faults } satisfies MutantFamily;
