// Writes dist/: each .ts file compiled on its own, each *.browser.ts bundled for a page, all else copied.
// Types are neither checked nor written here: `tsc` does both.
import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { exportedVariables, withConstantImports } from './constant-imports.mjs';

const FOLDERS = [
  'common',
  'harness',
  'native',
  'reference-impl',
  'reports',
  'scenarios',
  'benchmarks',
  'docs',
  'scripts',
];
const NOT_BUILT = /\.(md|png|d\.ts)$|^reports[\\/]published[\\/]|^scripts[\\/].*\.mjs$/;
const SPEED_COUNTS = /^(native|reference-impl|harness[\\/](load|protocols[\\/][^\\/]+[\\/]load))[\\/](?!.*\.test\.ts$)/;

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const files = FOLDERS.filter((folder) => existsSync(folder))
  .flatMap((folder) => readdirSync(folder, { recursive: true, withFileTypes: true }))
  .filter((entry) => entry.isFile())
  .map((entry) => relative('.', join(entry.parentPath, entry.name)))
  .filter((file) => !NOT_BUILT.test(file));
const forBrowser = files.filter((file) => file.endsWith('.browser.ts'));
const forNode = files.filter((file) => file.endsWith('.ts') && !forBrowser.includes(file));
const output = { outdir: 'dist', outbase: '.', logLevel: 'warning' };

rmSync('dist', { recursive: true, force: true });
await build({ ...output, entryPoints: forNode, format: 'esm', platform: 'node', target: 'node20.19' });
const variables = new Set(forNode.flatMap((file) => exportedVariables(readFileSync(file, 'utf8'))));
for (const file of forNode.filter((name) => SPEED_COUNTS.test(name))) {
  const built = join('dist', file.replace(/\.ts$/, '.js'));
  writeFileSync(built, withConstantImports(readFileSync(built, 'utf8'), variables));
}
await build({ ...output, entryPoints: forBrowser, bundle: true, minify: true, format: 'iife', target: 'es2020' });
for (const file of files.filter((name) => !name.endsWith('.ts'))) {
  mkdirSync(dirname(join('dist', file)), { recursive: true });
  copyFileSync(file, join('dist', file));
}
if (existsSync('dist/harness/cli/main.js')) chmodSync('dist/harness/cli/main.js', 0o755);
