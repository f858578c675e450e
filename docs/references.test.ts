// What the pages point to has to exist: other pages, headings, source files, npm scripts and flags.
import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import t from 'tap';
import yargs from 'yargs';
import { COMMANDS } from '../harness/cli/dispatch.js';
import { blocksOf, PAGES, proseOf, ROOT, read, SOURCES, spansOf } from './test-support/pages.js';

/** Flags of other programs that a page names without their command. */
const FOREIGN_FLAGS = {
  'docs/architecture.md': ['--jobs', '--fail-skip', '--other-poller'],
  'docs/ci.md': ['--allow-build', '--omit'],
  'docs/containers.md': ['--cpuset-cpus', '--network', '--init', '--volume'],
  'docs/performance.md': ['--max-inlined-bytecode-size-cumulative', '--no-parallel-scavenge'],
  'docs/reports.md': ['--adapter'],
};

/** What `find` gives for each page, with the page's name before it. */
const inEachPage = (find) => PAGES.flatMap((page) => find(read(page), page).map((found) => `${page}: ${found}`));

const linksOf = (text) =>
  [
    ...proseOf(text)
      .replace(/`[^`]*`/g, '')
      .matchAll(/\]\(([^)\s]+)\)/g),
  ]
    .map(([, link]) => link)
    .filter((link) => !/^\w+:/.test(link));

/** As GitHub makes them. */
const anchorsOf = (text) =>
  [...proseOf(text).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );

const fileOf = (link, page) => (link.startsWith('#') ? page : posix.join(posix.dirname(page), link.split('#')[0]));

/** Each span, and each simple command of a shell block. */
const snippetsOf = (text) => [
  ...spansOf(text),
  ...blocksOf(text)
    .filter(({ language }) => language === 'sh')
    .flatMap(({ code }) =>
      code
        .replace(/\\\n/g, '')
        .replace(/(^| )#.*/gm, '')
        .split(/\n|&&| \| /),
    ),
];

const flagsIn = (snippet) => snippet.replace(/'[^']*'/g, '').match(/(?<![^\s[])(--[a-z][a-z\d-]*|-[a-zA-Z]\b)/g) ?? [];

t.test('links lead to a file, and to a heading in it', async (t) => {
  const isSound = (link, page) => {
    const [file, anchor] = [fileOf(link, page), link.split('#')[1]];
    return existsSync(join(ROOT, file)) && (anchor === undefined || anchorsOf(read(file)).includes(anchor));
  };
  t.ok(inEachPage(linksOf).length > 100);
  t.same(
    inEachPage((text, page) => linksOf(text).filter((link) => !isSound(link, page))),
    [],
  );
});

t.test('each page is listed in its folder’s table of pages', async (t) => {
  const listedIn = (index) => linksOf(read(index).match(/^\|.*/gm).join('\n')).map((link) => fileOf(link, index));
  const listed = ['README.md', 'docs/library/README.md'].flatMap(listedIn);
  t.same(
    PAGES.filter((page) => !listed.includes(page)),
    ['README.md'],
  );
});

t.test('source paths exist', async (t) => {
  const top = new RegExp(`^(dist|${[...new Set(SOURCES.map((path) => path.split('/')[0]))].join('|')})/.`);
  // A path may leave out its first folders. Capitals and "…" stand for any name.
  const pathsOf = (text) =>
    snippetsOf(text)
      .flatMap((snippet) => snippet.split(' '))
      .filter((word) => /^[\w.…*/-]+$/.test(word) && (top.test(word) || /^\w.*\/.*\.ts$/.test(word)));
  const exists = (path) => {
    const source = path.startsWith('dist/') ? path.slice('dist/'.length).replace(/\.js$/, '.ts') : path;
    const name = source.replaceAll('.', '\\.').replace(/\b[A-Z]{4,}\b(?!\\\.md)|…|\*/g, '.*');
    return SOURCES.some((candidate) => new RegExp(`(^|/)${name}/?$`).test(candidate));
  };
  t.ok(inEachPage(pathsOf).length > 30);
  t.same(
    inEachPage((text) => pathsOf(text).filter((path) => !exists(path))),
    [],
  );
});

t.test('npm scripts exist', async (t) => {
  const { scripts } = JSON.parse(read('package.json'));
  const namesIn = (text) => [...text.matchAll(/npm run (?:-s )?([\w:-]+)/g)].map(([, name]) => name);
  t.same(
    inEachPage((text) => namesIn(text).filter((name) => !scripts[name])),
    [],
  );
});

t.test('the pages and the command line have the same flags', async (t) => {
  const flagsOf = { COMMAND: ['--help', '--version'] };
  for (const name of Object.keys(COMMANDS)) {
    const { builder, command } = (await import(`../harness/cli/${name}.js`)).default;
    const { key, alias } = (await builder(yargs([]))).getOptions();
    const positionals = command.match(/(?<=[<[])\w+/g) ?? [];
    const names = [...Object.keys(key), ...Object.values(alias).flat()].filter((each) => !positionals.includes(each));
    flagsOf[name] = names.map((each) => (each.length === 1 ? `-${each}` : `--${each}`));
  }
  const all = [...new Set(Object.values(flagsOf).flat())];
  const commandOf = new RegExp(`^\\s*(?:(?:.* )?wireproof (\\w+)|(${Object.keys(COMMANDS).join('|')}) -)`);

  /** The flags that a snippet gives to wireproof, each with those that would be right there. */
  const usesIn = (snippet) => {
    const command = commandOf.exec(snippet)?.slice(1).find(Boolean);
    if (command)
      return [command, ...flagsIn(snippet)].map((word, at) => [word, at ? flagsOf[command] : Object.keys(flagsOf)]);
    return snippet.startsWith('-') ? flagsIn(snippet).map((flag) => [flag, all]) : [];
  };
  const unknownIn = (text, page) =>
    snippetsOf(text)
      .flatMap(usesIn)
      .filter(([word, known = []]) => !known.includes(word) && !FOREIGN_FLAGS[page]?.includes(word))
      .map(([word]) => word);
  t.same(inEachPage(unknownIn), [], 'every flag in a page exists, for its command');

  const named = PAGES.flatMap((page) => snippetsOf(read(page)).flatMap(usesIn)).map(([word]) => word);
  t.same(
    all.filter((flag) => flag.startsWith('--') && !named.includes(flag)),
    [],
    'every flag is in a page',
  );
});
