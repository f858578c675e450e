import { existsSync, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, join, parse, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { WireproofError } from '../../common/errors.js';
import { didYouMean, suggest } from '../../common/suggest.js';
import { readUserFile, type UserFile } from '../../common/user-file.js';
import { readUserText } from '../../common/user-text.js';
import { fileTarget, type RolePlan } from './file-target.js';
import { placeholdersOf } from './launch.js';
import { bracedWords, isPlaceholder, PLACEHOLDERS } from './placeholders.js';
import { needsUpstream, type Role, type RoleTraits, type Target } from './target.js';
import { type StartedRole, type TargetFile, targetFile } from './target-file.js';

const BUILT_IN = fileURLToPath(new URL('built-in/', import.meta.url));

export function builtInNames(): string[] {
  return readdirSync(BUILT_IN).filter((name) => existsSync(join(BUILT_IN, name, 'target.yaml')));
}

/**
 * Loads a built-in target by its name, or a target file (YAML or JSON) by its path. Nothing is started yet.
 *
 * @example
 * const nginx = await loadTarget('nginx');
 * const mine = await loadTarget('./my-proxy.yaml');
 */
export async function loadTarget(nameOrPath: string): Promise<Target> {
  const path = locate(nameOrPath);
  const file = await readUserFile(path, targetFile, { kind: 'target file', scalarsAsText: true });
  const { name = parse(path).name, description, version, env, warmup, expectedFailures } = file.value;
  const { components, ...started } = file.value.roles;
  const roles: Partial<Record<Role, RoleTraits>> = {};
  const plans: RolePlan[] = [];
  for (const [role, entry] of Object.entries(started) as [Role, StartedRole][]) {
    roles[role] = { routes: entry.routes, bufferLimit: entry.bufferLimit };
    plans.push(await planRole(file, path, name, role, entry));
  }
  if (components) roles.components = { module: locateModule(file, path, components.module) };
  return fileTarget({
    name,
    description,
    cliArguments: ['--target', nameOrPath],
    roles,
    plans,
    warmupMs: warmup && warmup * 1000,
    partial: path.startsWith(BUILT_IN),
    version: version === undefined ? undefined : { command: version, folder: resolve(dirname(path)), env: env ?? {} },
    expectedFailures: Object.fromEntries(
      Object.entries(expectedFailures ?? {}).map(([id, reason]) => [id, reason || 'no reason given']),
    ),
  });
}

function locate(nameOrPath: string): string {
  const names = builtInNames();
  if (names.includes(nameOrPath)) return join(BUILT_IN, nameOrPath, 'target.yaml');
  if (/^https?:\/\//i.test(nameOrPath)) {
    throw new WireproofError('TARGET_UNKNOWN', 'A URL is not a target name or file.', 'Give it with --url.');
  }
  if (/[./\\]/.test(nameOrPath) || existsSync(nameOrPath)) return nameOrPath;
  const files = ['yaml', 'yml', 'json'].map((end) => `${nameOrPath}.${end}`).filter(existsSync);
  throw new WireproofError(
    'TARGET_UNKNOWN',
    `There is no built-in target or target file called ${JSON.stringify(nameOrPath)}.`,
    `${didYouMean(nameOrPath, [...files, ...names])}Give the path of a YAML or JSON file, or one of: ${names.join(', ')}.`,
  );
}

async function planRole(
  file: UserFile<TargetFile>,
  path: string,
  name: string,
  role: Role,
  entry: StartedRole,
): Promise<RolePlan> {
  const configPath = entry.config && (isAbsolute(entry.config) ? entry.config : join(dirname(path), entry.config));
  if (configPath && !existsSync(configPath)) {
    const remedy = 'Give the path of the template, from the folder of the target file.';
    throw file.mistake(['roles', role, 'config'], `there is no file at ${configPath}.`, remedy);
  }
  const plan: RolePlan = {
    name,
    role,
    command: entry.command,
    folder: resolve(dirname(path)),
    env: { ...file.value.env, ...entry.env },
    config: configPath ? { path: configPath, template: await readUserText(configPath, 'config template') } : undefined,
    timeoutSeconds: file.value.startTimeout,
    requires: [...(file.value.requires ?? []), ...(entry.requires ?? [])],
    install: entry.install ?? file.value.install,
  };
  checkPlaceholders(file, plan);
  return plan;
}

function checkPlaceholders(file: UserFile<TargetFile>, plan: RolePlan): void {
  const fail = (key: string, cause: string, remedy: string): never => {
    throw file.mistake(['roles', plan.role, key], cause, remedy);
  };
  const inCommand = [plan.command].flat().flatMap(bracedWords);
  for (const word of inCommand.filter((each) => !isPlaceholder(each))) {
    // Only near misses: an inline script may have braces of its own.
    const nearest = suggest(word, PLACEHOLDERS);
    if (nearest)
      fail('command', `{${word}} is not a placeholder.`, `Did you mean {${nearest}}? If not, write { ${word} }.`);
  }
  const used = placeholdersOf(plan);
  const upstream = [...inCommand, ...bracedWords(plan.config?.template ?? '')].find(
    (word) => isPlaceholder(word) && word.startsWith('upstream'),
  );
  if (upstream && !needsUpstream(plan.role)) {
    const remedy = `Remove {${upstream}}, or use the role proxy, tunnel or connect.`;
    fail(inCommand.includes(upstream) ? 'command' : 'config', `the role ${plan.role} has no upstream.`, remedy);
  }
  if (inCommand.includes('config') && !plan.config) {
    fail('command', 'the command has {config}, but the role has no template.', 'Add "config: FILE" to the role.');
  }
  if (plan.config && !used.includes('config') && !used.includes('tmp')) {
    fail('config', 'the filled template is never handed to the program.', 'Put {config} in the command, for its path.');
  }
}

function locateModule(file: UserFile<TargetFile>, path: string, specifier: string): string {
  const beside = resolve(dirname(path), specifier);
  try {
    return pathToFileURL(createRequire(resolve(path)).resolve(existsSync(beside) ? beside : specifier)).href;
  } catch {
    const remedy = 'Give the path of its file, from the folder of the target file.';
    throw file.mistake(['roles', 'components', 'module'], `cannot find the module ${specifier}.`, remedy);
  }
}
