import { createHash, timingSafeEqual } from 'node:crypto';
import { Attribute } from '../../chain/index.js';
import { UsageError } from '../../errors.js';
import type { RequestFilter } from '../server/handler.js';
import type { HttpRequest } from '../server/request.js';

type Eventually<T> = T | PromiseLike<T>;

export type BasicAuthOptions = { readonly realm?: string } & (
  | { /** Passwords by user name. */ readonly users: Readonly<Record<string, string>> }
  | {
      /** Only `true` lets the request in. */ verify(
        user: string,
        password: string,
        request: HttpRequest,
      ): Eventually<boolean>;
    }
);

export type BearerAuthOptions = { readonly realm?: string } & (
  | { /** Tokens by user name. */ readonly users: Readonly<Record<string, string>> }
  | {
      /** Gives the name of the token's owner, or undefined. */ verify(
        token: string,
        request: HttpRequest,
      ): Eventually<string | undefined>;
    }
);

const USER = new Attribute<string>('authenticated user');

/** Who `basicAuth` or `bearerAuth` has let this request in as. */
export function authenticatedUser(request: HttpRequest): string | undefined {
  return USER.get(request);
}

/** Gives the owners of a secret. Every entry is compared in full, so the time taken tells nothing. */
function ownersIn(users: Readonly<Record<string, string>> | undefined): (secret: string) => string[] {
  if (users === undefined) throw new UsageError('Authentication needs `users` or `verify`.');
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  const known = Object.entries(users).map(([user, secret]) => {
    if (typeof secret === 'string' && secret !== '') return { user, hash: digest(secret) };
    throw new UsageError(`The user "${user}" has no secret. If it comes from the environment, check that it is set.`);
  });
  return (secret) => {
    const offered = digest(secret);
    return known.filter(({ hash }) => timingSafeEqual(hash, offered)).map(({ user }) => user);
  };
}

/** Stays synchronous where it can, so that a refusal reaches a client before `100 Continue` does. */
function andThen<T, U>(value: Eventually<T>, next: (value: T) => U): U | Promise<U> {
  const pending = typeof (value as PromiseLike<T> | undefined)?.then === 'function';
  return pending ? Promise.resolve(value).then(next) : next(value as T);
}

function guard(
  scheme: 'Basic' | 'Bearer',
  realm: string,
  parameters: (offered: boolean) => string,
  identify: (credentials: string, request: HttpRequest) => Eventually<string | undefined>,
): RequestFilter {
  if (!/^[ -~]*$/.test(realm)) throw new UsageError('A realm must be printable ASCII.');
  const challenge = `${scheme} realm="${realm.replace(/["\\]/g, '\\$&')}"`;
  // RFC 9110 §11.4. Repeated fields are joined by a comma, and so never match.
  const syntax = new RegExp(`^${scheme} +([\\w.~+/-]+=*)$`, 'i');
  return (request, response, next) => {
    const credentials = syntax.exec(request.headers.get('authorization') ?? '')?.[1];
    return andThen(credentials && identify(credentials, request), (user) => {
      if (typeof user === 'string' && user !== '') {
        USER.set(request, user);
        return next();
      }
      response.status = 401;
      response.headers.add('WWW-Authenticate', challenge + parameters(credentials !== undefined));
      return response.send('This needs valid credentials.\n');
    });
  };
}

/**
 * Lets a request in only with a user name and password (RFC 7617). Use it over TLS.
 *
 * @example
 * httpServer({ tls, filters: [basicAuth({ users: { admin: password } })] });
 */
export function basicAuth(options: BasicAuthOptions): RequestFilter {
  const owners = 'verify' in options ? undefined : ownersIn(options.users);
  const identify = (credentials: string, request: HttpRequest): Eventually<string | undefined> => {
    const [, user, password] = /^([^:\p{Cc}]+):(\P{Cc}*)$/u.exec(Buffer.from(credentials, 'base64').toString()) ?? [];
    if (user === undefined || password === undefined) return undefined;
    const valid = 'verify' in options ? options.verify(user, password, request) : owners?.(password).includes(user);
    return andThen(valid, (verdict) => (verdict === true ? user : undefined));
  };
  return guard('Basic', options.realm ?? 'protected', () => ', charset="UTF-8"', identify);
}

/**
 * Lets a request in only with a token (RFC 6750). Use it over TLS.
 *
 * @example
 * httpServer({ tls, filters: [bearerAuth({ verify: (token) => sessions.get(token)?.user })] });
 */
export function bearerAuth(options: BearerAuthOptions): RequestFilter {
  const owners = 'verify' in options ? undefined : ownersIn(options.users);
  return guard(
    'Bearer',
    options.realm ?? 'protected',
    (offered) => (offered ? ', error="invalid_token"' : ''),
    (token, request) => ('verify' in options ? options.verify(token, request) : owners?.(token)[0]),
  );
}
