import type { MutantFamily } from '../family.js';

const faults = {
  'as-text': ['udp/binary'],
  'ignores-empty': ['udp/empty'],
  'small-buffer': ['udp/largest'],
  'sends-the-whole-buffer': ['udp/short-after-long'],
  'joins-datagrams': ['udp/burst'],
  'drops-repeats': ['udp/same-again'],
  'replies-to-the-first': ['udp/two-senders'],
};

const program = new URL('program.js', import.meta.url);

export type Fault = keyof typeof faults;
export default { roles: { 'udp-echo': program }, faults } satisfies MutantFamily;
