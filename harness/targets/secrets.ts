import { isSecretName, REDACTED, redactArguments, redactText, rememberEnvironment } from '../../common/redact.js';
import { wordsOf } from './command.js';
import type { Recipe } from './launch.js';
import { bracedWords } from './placeholders.js';

/** Has the credentials in a command, its environment and its config hidden wherever they turn up later. */
export function rememberCredentials({ command, env, config }: Recipe): void {
  redactArguments(wordsOf(command) ?? [String(command)]);
  redactArguments([config?.template ?? '']);
  rememberEnvironment(Object.fromEntries(Object.entries(env).filter(([, value]) => bracedWords(value).length === 0)));
  rememberEnvironment(process.env);
}

/**
 * A config file fit to publish. Its language is unknown, so whatever follows a word that names a credential is
 * hidden, to the end of the line or of the block that it opens.
 */
export function redactConfig(text: string): string {
  let inBlock = false;
  const lines = text.split('\n').map((line) => {
    if (inBlock) {
      inBlock = !line.includes('}');
      return inBlock ? line.replace(/\S.*/, REDACTED) : line.replace(/[^\s}][^}]*/, REDACTED);
    }
    const name = [...line.matchAll(/(?<![\w{./-])[\w-]+(?=["']?[\s:=])/g)].find(
      ([word]) => isSecretName(word) || /^basicauth$/i.test(word),
    );
    if (!name) return line;
    const end = name.index + name[0].length;
    const rest = line.slice(end);
    inBlock = /\{\s*$/.test(rest);
    return inBlock || /^[\s:="']*(\{\w+\}[\s;,"']*)?$/.test(rest) ? line : `${line.slice(0, end)} ${REDACTED}`;
  });
  return redactText(lines.join('\n').replace(/(-----BEGIN [A-Z ]*PRIVATE KEY-----)[^-]*/g, `$1${REDACTED}`));
}
