import { bufferFaults } from './buffers.js';
import { chainFaults } from './chain.js';
import { cacheFaults } from './connection-cache.js';
import type { Fault } from './fault.js';
import { reactorFaults } from './reactor.js';
import { writeQueueFaults } from './write-queue.js';

export const FAULTS: Record<string, Fault> = {
  ...bufferFaults,
  ...reactorFaults,
  ...chainFaults,
  ...writeQueueFaults,
  ...cacheFaults,
};
