// Writes the run file's JSON Schema from its zod schema. After a build: node dist/scripts/write-schema.js
import { fileURLToPath } from 'node:url';
import { writeAtomic } from '../common/write-atomic.js';
import { runJsonSchema } from '../reports/schema/json-schema.js';

writeAtomic(
  fileURLToPath(new URL('../../reports/schema/run.schema.json', import.meta.url)),
  `${JSON.stringify(runJsonSchema(), null, 2)}\n`,
);
