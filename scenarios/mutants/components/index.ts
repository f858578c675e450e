import type { MutantFamily } from '../family.js';
import { FAULTS } from './faults.js';

export default {
  roles: { components: new URL('./module.js', import.meta.url) },
  faults: Object.fromEntries(Object.entries(FAULTS).map(([name, { caughtBy }]) => [name, [`components/${caughtBy}`]])),
} satisfies MutantFamily;
