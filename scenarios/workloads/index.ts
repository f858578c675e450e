import type { Workload } from 'wireproof';
import { amqpWorkloads } from './amqp.js';
import { httpWorkloads } from './http.js';
import { streamWorkloads } from './streams.js';

export const builtInWorkloads: readonly Workload[] = [...httpWorkloads, ...streamWorkloads, ...amqpWorkloads];

export const catalogue = {
  workloads: builtInWorkloads,
  // With none named, a target gets the first group of which it can take any. "amqp" stands for every "amqp/…".
  defaults: [
    ['plaintext', 'pipelined', 'json'],
    ['proxy', 'tunnel', 'echo', 'packet', 'amqp'],
  ],
};
