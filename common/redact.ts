// Credentials are hidden in two ways. By shape: the value of a header, flag, parameter or variable whose name says that
// it is one. By value: once seen in such a place, a secret is hidden wherever it turns up, as in an echoed body.

export const REDACTED = '[redacted]';

/** Shorter values are hidden by shape only: by value they would blot out ordinary text. */
const SHORTEST_SECRET = 4;
const SHORTEST_SECRET_INSIDE_A_WORD = 8;

const SECRET_WORD = /(?:^| )(?:auth|key|pass|pw|sig|jwt|pat|sid|session|bearer)(?: |$)| pwd/;
const SECRET_WORD_PART =
  /authorization|cookie|token|secret|passw(?:or)?d|passphrase|credential|(?:api|access|private)key|signature|sess(?:ion)?id/;
const HARMLESS_NAME = /^sec web ?socket key$|^access control | (?:file|path|dir|sock|type|class|desktop)$|^xdg /;
const NGINX_BACKEND = /^(?:proxy|fastcgi|uwsgi|scgi|grpc|memcached)_pass(?:_|$)/;
const ORDINARY_HEADER =
  /^(?:(?:accept|content|if|x-forwarded)(?:-[\w-]+)?|cache-control|connection|host|origin|range|referer|user-agent)$/i;
const SCHEME = /^(?:Basic|Bearer|Digest|Negotiate|Token) +/i;
/** A placeholder, a variable or a key file says where a secret is, not what. */
const REFERENCE = /^(?:\{\w+\}|\$\{?\w+\}?|[\w./{}-]+\.(?:pem|key|p12|pfx))$/;

const secrets = new Set<string>();
let secretPattern: RegExp | undefined;

/** Whether a header, flag, query parameter or environment variable of this name holds a credential. */
export function isSecretName(name: string): boolean {
  const words = name
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, ' ')
    .trim();
  return (
    (SECRET_WORD.test(words) || SECRET_WORD_PART.test(words)) && !HARMLESS_NAME.test(words) && !NGINX_BACKEND.test(name)
  );
}

/** From now on this value is hidden in every output of this process, in its usual encodings too. */
export function rememberSecret(value: string): void {
  if (value.length < SHORTEST_SECRET || REDACTED.includes(value) || value.includes(REDACTED)) return;
  const bytes = Buffer.from(value);
  secrets.add(value).add(bytes.toString('latin1')).add(JSON.stringify(value).slice(1, -1));
  secrets.add(encodeURIComponent(bytes.toString())).add(bytes.toString('base64').replace(/=+$/, ''));
  secretPattern = undefined;
}

/** Remembers the values of variables with names such as `API_TOKEN`, and the passwords in any URL among them. */
export function rememberEnvironment(environment: Readonly<Record<string, string | undefined>>): void {
  for (const [name, value = ''] of Object.entries(environment)) {
    if (isSecretName(name) && !/^(?:true|false|none|\d{1,5})$/i.test(value)) rememberSecret(value);
    hideInUrls(value, remembering);
  }
}

type Hide = (secret: string) => string;
const hiding: Hide = (secret) => (secret === '' || REFERENCE.test(secret) ? secret : REDACTED);
const remembering: Hide = (secret) => {
  if (hiding(secret) === secret) return secret;
  rememberSecret(secret);
  rememberSecret(percentDecoded(secret));
  return REDACTED;
};

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function hideInUrls(text: string, hide: Hide): string {
  return text
    .replace(/(:\/\/)([^\s/?#"]{1,2000})@/g, (_, start: string, userInfo: string) => {
      const colon = userInfo.indexOf(':');
      hide(userInfo.slice(colon + 1));
      // As a Basic header carries them.
      hide(colon < 0 ? `${userInfo}:` : userInfo);
      return `${start}${REDACTED}@`;
    })
    .replace(/([?&][\w.%-]{1,100}=)([^\s&#"']+)/g, (whole, start: string, value: string) =>
      isSecretName(start) ? start + hide(value) : whole,
    );
}

function hideInHeader(name: string, value: string, hide: Hide): string {
  if (!isSecretName(name)) return hideInUrls(value, hide);
  if (/cookie/i.test(name) && value.includes('=')) {
    return value.replace(
      /(^|[;,] ?)([^=;,]{1,200})=([^;]{4,})/g,
      (whole, start: string, key: string, secret: string) =>
        /^(?:path|domain|expires|max-age|samesite)$/i.test(key) ? whole : `${start}${key}=${hide(secret)}`,
    );
  }
  const scheme = SCHEME.exec(value)?.[0] ?? '';
  const secret = value.slice(scheme.length);
  if (/^basic/i.test(scheme)) hide(/:(.*)/.exec(Buffer.from(secret, 'base64').toString())?.[1] ?? '');
  return scheme + hide(secret);
}

const JSON_STRING = /(?:[^"\\\r\n]|\\.){1,8000}/y;
const WORD = /(?<=")[^"\r\n]+|(?<=')[^'\r\n]+|(?:Basic |Bearer )?[^\s"'&;]+/y;

const FLAG = /(?<![\w-])--([\w-]{1,100})[ \t]+(?![-\s])["']?/g;

/** What leads up to a value, with the value's name as its group, and how far the value then goes. */
const SHAPES: readonly (readonly [lead: RegExp, value: RegExp])[] = [
  [/^[ \t]{0,40}([\w-]{1,100}):[ \t]*/gm, /[^\r\n]+/y],
  [/["']([\w-]{1,100}): */g, /[^\r\n"']+/y],
  [/"([\w-]{1,100})" ?: ?"/g, JSON_STRING],
  [/\["([\w-]{1,100})", ?"/g, JSON_STRING],
  [/header(?:_up|_down)?[ \t]{1,40}([\w-]{1,100})[ \t]+["']?/g, WORD],
  [FLAG, WORD],
  [/(?<![\w-])([\w-]{1,100})=["']?/g, WORD],
];

function hideAfter(text: string, lead: RegExp, value: RegExp, hide: Hide): string {
  let result = '';
  let done = 0;
  for (const { 0: start, 1: name = '', index } of text.matchAll(lead)) {
    if (index < done || !isSecretName(name)) continue;
    value.lastIndex = index + start.length;
    const secret = value.exec(text)?.[0] ?? '';
    result += text.slice(done, index) + start + hideInHeader(name, secret, hide);
    done = index + start.length + secret.length;
  }
  return result + text.slice(done);
}

function hideByShape(text: string, hide: Hide, shapes = SHAPES): string {
  return shapes
    .reduce((result, [lead, value]) => hideAfter(result, lead, value, hide), hideInUrls(text, hide))
    .replace(
      /\b(Bearer +)((?=[a-z]*[^a-z\s])[\w.~+/=-]{8,})/g,
      (_, start: string, token: string) => start + hide(token),
    );
}

function hideByValue(text: string): string {
  if (secrets.size === 0) return text;
  secretPattern ??= new RegExp(
    [...secrets]
      .sort((a, b) => b.length - a.length)
      .map((secret) => {
        const literal = secret.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
        return secret.length < SHORTEST_SECRET_INSIDE_A_WORD ? `(?<![A-Za-z0-9])${literal}(?![A-Za-z0-9])` : literal;
      })
      .join('|'),
    'g',
  );
  return text.replace(secretPattern, REDACTED);
}

/** An excerpt may end in the middle of a secret. `before` is the text up to such an end. */
export function redactCutEnd(before: string): string {
  let start = before.length;
  for (const secret of secrets) {
    const opening = secret.slice(0, SHORTEST_SECRET);
    let at = before.indexOf(opening, before.length - secret.length);
    while (at >= 0 && !secret.startsWith(before.slice(at))) at = before.indexOf(opening, at + 1);
    if (at >= 0) start = Math.min(start, at);
  }
  return start < before.length ? before.slice(0, start) + REDACTED : before;
}

function hideKnown(text: string): string {
  const pieces = hideByValue(text).split(/("?…)/);
  const isCut = (index: number): boolean => index % 2 === 0 && index < pieces.length - 1;
  return pieces.map((piece, index) => (isCut(index) ? redactCutEnd(piece) : piece)).join('');
}

/** Any text, with what looks like a credential and every remembered secret hidden. */
export function redactText(text: string): string {
  return hideByShape(hideKnown(text), hiding);
}

/** For our own messages, in which prose follows a flag: "--passphrase is wrong". */
export function redactMessage(text: string): string {
  return hideByShape(
    hideKnown(text),
    hiding,
    SHAPES.filter(([lead]) => lead !== FLAG),
  );
}

/** A URL from the user, fit to show. Its credentials are remembered. */
export function redactUrl(url: string | URL): string {
  return hideInUrls(String(url), remembering);
}

/** The value of a header from the user, fit to show. A credential in it is remembered. */
export function redactHeader(name: string, value: string): string {
  return hideInHeader(name, value.trim(), remembering);
}

/** A command's words, fit to show. The credentials in them are remembered. */
export function redactArguments(words: readonly string[]): string[] {
  return words.map((word, index) => {
    const flag = words[index - 1] ?? '';
    if (/^--[\w-]+$/.test(flag) && isSecretName(flag) && !word.startsWith('-')) return remembering(word);
    const [, start = '', name = '', value = ''] =
      /^((?:--header=|-H=?)?([\w-]+)\s*(?::(?!\/\/)|=)\s*)(.*)$/s.exec(word) ?? [];
    if (isSecretName(name)) return start + redactHeader(name, value);
    // A header of the user's own may be a credential under any name.
    const isHeader = /^(?:-H|--header)$/.test(flag) || /^(?:-H|--header=)/.test(start);
    const shown = hideByShape(word, remembering);
    return isHeader && name !== '' && !ORDINARY_HEADER.test(name) ? start + hiding(value) : shown;
  });
}
