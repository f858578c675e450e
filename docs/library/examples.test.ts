// Runs the manual's own text. A block with a file name after its language is written to that file, for another
// block or test to use; every other one is a program that must print what its `// =>` comments say, and end.
import { exec, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { transformSync } from 'esbuild';
import t from 'tap';
import { missing } from '../../reference-impl/filters/test-support/drive.js';

const root = fileURLToPath(new URL('../../../', import.meta.url));
const manual = join(root, 'docs/library');
const pages = readdirSync(manual)
  .filter((name) => name.endsWith('.md'))
  .map((page) => ({ page, text: readFileSync(join(manual, page), 'utf8') }));
const blocksIn = (language) =>
  pages.flatMap(({ page, text }) =>
    [...text.matchAll(/^```(\w+) ?(.*)\n([\s\S]*?)^```$/gm)]
      .filter((match) => match[1] === language)
      .map(([, , named, code], index) => ({ named, code, file: named || page.replace('.md', `-${index + 1}.js`) })),
  );
const examples = blocksIn('ts');
const command = (program) => blocksIn('sh').find(({ code }) => code.startsWith(program)).code;

const cwd = mkdtempSync(join(tmpdir(), 'wireproof-manual-'));
const options = {
  cwd,
  timeout: 120_000,
  env: { ...process.env, PASSPHRASE: 'p 12', PASSWORD: 'let me in', PORT: '0' },
};
const node = (...words) => promisify(execFile)(process.execPath, words, options);
const shell = (line) => promisify(exec)(line, options);
process.on('exit', () => rmSync(cwd, { recursive: true }));

for (const folder of ['node_modules', 'public']) mkdirSync(join(cwd, folder));
symlinkSync(root, join(cwd, 'node_modules/wireproof'), 'junction');
writeFileSync(join(cwd, 'package.json'), '{"type": "module"}');
writeFileSync(join(cwd, 'public/index.html'), 'home');
for (const { file, code } of examples) {
  writeFileSync(join(cwd, file), transformSync(code, { loader: 'ts' }).code);
  writeFileSync(join(cwd, file.replace(/js$/, 'ts')), code);
}
const noOpenssl = missing('openssl', 'version');
if (!noOpenssl) await shell(command('openssl'));

for (const { file, code } of examples.filter(({ named }) => !named)) {
  t.test(file, { skip: code.includes('.pem') && noOpenssl }, async (t) => {
    const stdout = [...code.matchAll(/\/\/ => (.*\n)/g)].map((match) => match[1]).join('');
    t.same({ ...(await node(file)) }, { stdout, stderr: '' });
  });
}

t.test('curl reaches the HTTPS server, with the password only', { skip: noOpenssl || missing('curl') }, async (t) => {
  const server = spawn(process.execPath, ['server.js'], { ...options, stdio: ['ignore', 'pipe', 'inherit'] });
  t.teardown(() => void server.kill());
  const origin = String(await once(server.stdout, 'data')).trim();
  const line = `${command('curl').trim().replace('https://127.0.0.1:8443', origin)} --noproxy '*' -sS`;
  t.equal((await shell(line)).stdout, 'You are admin.');
  t.equal((await shell(line.replace('/me', '/'))).stdout, 'home');
  await t.rejects(shell(`${line.replace('/me', '/').replace('$PASSWORD', 'guess')} --fail`), /401/);
});

t.test('the examples type-check', async (t) => {
  const compilerOptions = {
    noEmit: true,
    paths: { 'wireproof/reference': [join(root, 'reference-impl/index.ts')] },
    typeRoots: [join(root, 'node_modules/@types')],
    rootDir: '/',
    emitDeclarationOnly: false,
  };
  const config = { extends: join(root, 'tsconfig.json'), compilerOptions, include: ['*.ts'] };
  writeFileSync(join(cwd, 'tsconfig.json'), JSON.stringify(config));
  const { stdout, code } = await node(join(root, 'node_modules/typescript/bin/tsc')).catch((failure) => failure);
  t.same({ stdout, code }, { stdout: '', code: undefined });
});

t.test('links lead to a page and a heading', async (t) => {
  for (const { page, text } of pages) {
    for (const [, target, anchor] of text.matchAll(/\]\(([^)#]+)(?:#([^)]+))?\)/g)) {
      const heading = new RegExp(anchor ? `^#+ ${anchor.replaceAll('-', '[ -]')}$` : '^# ', 'im');
      t.ok(
        existsSync(join(manual, target)) && heading.test(readFileSync(join(manual, target), 'utf8')),
        `${page}: ${target}`,
      );
    }
  }
});
