import { readFileSync } from 'node:fs';
import { Ajv2020 } from 'ajv/dist/2020.js';

export const publishedSchema = JSON.parse(readFileSync(new URL('../schema/run.schema.json', import.meta.url), 'utf8'));

const validate = new Ajv2020().compile(publishedSchema);

/** What a validator other than our own finds wrong with a run file's content. */
export const schemaErrors = (run) => (validate(run) ? [] : validate.errors);
