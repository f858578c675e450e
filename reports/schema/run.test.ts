import { readFileSync } from 'node:fs';
import t from 'tap';
import { conclude } from '../analysis/conclusion.js';
import { parseRun } from '../files/read-run.js';
import { FORMATS } from '../formats/index.js';
import { publishedSchema, schemaErrors } from '../test-support/published-schema.js';
import { runJsonSchema } from './json-schema.js';

/** Written by a real run of the first release. Never regenerate it: later releases must go on reading it. */
const VERSION_1 = readFileSync(new URL('../test-support/fixtures/run-v1.json', import.meta.url), 'utf8');

t.test('the published JSON Schema is current', async (t) => {
  t.same(publishedSchema, runJsonSchema(), 'if not, build and run: node dist/scripts/write-schema.js');
});

t.test('it accepts a real run, and refuses a broken one', async (t) => {
  t.same(schemaErrors(JSON.parse(VERSION_1)), []);
  t.match(schemaErrors(JSON.parse(VERSION_1.replace('"verdict":"pass"', '"verdict":"fine"'))), [
    { instancePath: '/cases/0/verdict' },
  ]);
});

t.test('a version 1 run file keeps its content and its meaning', async (t) => {
  const run = parseRun(VERSION_1, 'run-v1.json');
  t.has(JSON.parse(FORMATS.json(run)['run.json']), JSON.parse(VERSION_1));
  t.match(conclude(run).headline, /^reference passes all 23 checks; node-http fails 5 of 23 checks/);
  for (const format of ['html', 'tap', 'junit', 'markdown', 'csv', 'expected-failures']) {
    t.match(Object.values(FORMATS[format](run))[0], 'parser/host/twice-same', format);
  }
});
