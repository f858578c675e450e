import { z } from 'zod';
import { runFile } from './run.js';

/** Describes what may be read, so a field with a default is optional. */
export function runJsonSchema(): object {
  return z.toJSONSchema(runFile, { io: 'input' });
}
