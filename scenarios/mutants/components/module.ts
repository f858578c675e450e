// The reference's API with the one fault that this module's URL names.
import * as reference from 'wireproof/reference';
import { FAULTS } from './faults.js';

const fault = FAULTS[new URL(import.meta.url).searchParams.get('fault') ?? 'none'];

export const {
  Collector,
  CompositeBuffer,
  ConnectionCache,
  filterChain,
  HeapBuffer,
  ManualClock,
  PooledMemoryManager,
  Reactor,
  TestConnection,
} = { ...reference, ...fault?.exports };
