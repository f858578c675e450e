import { defineWorkload } from 'wireproof';
import type { BatchOptions } from './amqp-driver.js';

export const amqpWorkloads = [1, 10, 100].map((batch) =>
  defineWorkload({
    name: `amqp/batch-${batch}`,
    title: `Transactions of ${batch} message${batch === 1 ? '' : 's'} of 256 bytes, committed and read back`,
    role: 'amqp',
    traffic: {
      driver: new URL('./amqp-driver.js', import.meta.url).href,
      options: { batch, bodyBytes: 256 } satisfies BatchOptions,
    },
    connections: 8,
    items: { name: 'committed messages', perRequest: batch },
    verifyFirst: true,
  }),
);
