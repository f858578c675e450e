import { execFile } from 'node:child_process';
import { realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { promisify } from 'node:util';
import { findProgram } from '../../targets/command.js';

export const CLINIC_COMMANDS = { doctor: 'doctor', flame: 'flame', heap: 'heapprofiler' } as const;
export type ClinicTool = keyof typeof CLINIC_COMMANDS;

/** Without these, clinic reports its use and looks for updates. */
export const CLINIC_ENVIRONMENT = { NO_INSIGHT: '1', NO_UPDATE_NOTIFIER: '1' } as const;
export const ANALYSIS_LIMIT_MS = 300_000;

/** The path of clinic's script: in the current project, beside this package, or on the PATH. */
export function findClinic(): string | undefined {
  for (const from of [resolve('package.json'), import.meta.url]) {
    try {
      return createRequire(from).resolve('clinic/bin.js');
    } catch {
      // Not there.
    }
  }
  const program = findProgram('clinic', process.cwd());
  return program && realpathSync(program);
}

/** Turns collected data into a page, and returns its path. */
export async function renderClinic(
  clinic: string,
  tool: ClinicTool,
  data: string,
  signal: AbortSignal,
): Promise<string> {
  const words = [clinic, CLINIC_COMMANDS[tool], '--open=false', '--visualize-only', data];
  const env = { ...process.env, ...CLINIC_ENVIRONMENT };
  await promisify(execFile)(process.execPath, words, { env, signal, timeout: ANALYSIS_LIMIT_MS });
  return `${data}.html`;
}
