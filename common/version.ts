import { createRequire } from 'node:module';

/** This package's version. The path is seen from dist/. */
export const VERSION: string = createRequire(import.meta.url)('../../package.json').version;
