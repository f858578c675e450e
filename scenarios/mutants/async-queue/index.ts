import type { MutantFamily } from '../family.js';

const faults = {
  'no-limit': [
    'async-queue/bounded/stalled-reader',
    'async-queue/bounded/stalled-reader@echo',
    'async-queue/bounded/stalled-reader@tunnel',
    'async-queue/bounded/unknown-length',
    'async-queue/bounded/stalled-upstream@tunnel',
    'async-queue/bounded/echoed-body',
  ],
  'pauses-once': ['async-queue/bounded/second-stall'],
  'answers-all-at-once': [
    'async-queue/bounded/pipelined-flood',
    'async-queue/bounded/pipelined-downloads',
    'async-queue/bounded/behind-slow-request',
  ],
  'polls-for-room': ['async-queue/bounded/no-spinning'],
  'never-resumes': [
    'async-queue/resume/reader',
    'async-queue/resume/chunked',
    'async-queue/resume/slow-reader',
    'async-queue/resume/upstream@tunnel',
    'async-queue/resume/pipeline',
  ],
  'resumes-once': ['async-queue/resume/stop-and-go'],
  'drops-when-full': ['async-queue/order/large-write@echo', 'async-queue/order/both-directions'],
  'forgets-waiting-requests': ['async-queue/resume/next-request'],
  'swaps-small-writes': ['async-queue/order/many-small-writes'],
  'small-writes-overtake': ['async-queue/order/small-behind-large'],
  'waits-for-more': ['async-queue/order/lone-write'],
  'queues-a-shared-buffer': ['async-queue/order/separate-queues@tunnel'],
  'closes-at-once': [
    'async-queue/flush/connection-close',
    'async-queue/flush/until-close',
    'async-queue/flush/one-large-write',
    'async-queue/flush/source-ends',
    'async-queue/flush/sender-leaves',
  ],
  'half-close-aborts': ['async-queue/flush/half-closed-reader'],
  'one-at-a-time': [
    'async-queue/isolation/stalled-reader',
    'async-queue/isolation/stalled-upstream@tunnel',
    'async-queue/isolation/stalled-senders',
  ],
  'pauses-both-ways': ['async-queue/isolation/other-direction'],
  'recycles-dirty-queues': ['async-queue/isolation/dropped-queue@echo'],
  'leaks-descriptors': [
    'async-queue/release/aborted-downloads',
    'async-queue/release/aborted-uploads',
    'async-queue/release/silent-clients',
    'async-queue/release/aborted-upstreams@tunnel',
  ],
  'keeps-the-source': ['async-queue/release/paused-source@tunnel'],
};

const program = new URL('program.js', import.meta.url);

export type Fault = keyof typeof faults;
export default { roles: { http: program, echo: program, tunnel: program }, faults } satisfies MutantFamily;
