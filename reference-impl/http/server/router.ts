import { UsageError } from '../../errors.js';
import { isToken } from '../codec/syntax.js';
import { HttpError } from '../errors.js';
import type { HttpHandler } from './handler.js';
import type { HttpRequest } from './request.js';
import type { HttpResponse } from './response.js';

/** The handlers of one path. */
class Methods extends Map<string, HttpHandler> {
  /** GET's handler is looked up when a route is added, rather than for each request. */
  #forGet: HttpHandler | undefined;

  add(method: string, handler: HttpHandler): void {
    this.set(method, handler);
    this.#forGet = this.get('GET') ?? this.get(ANY_METHOD);
  }

  handlerFor(method: string): HttpHandler | undefined {
    if (method === 'GET') return this.#forGet;
    return this.get(method) ?? (method === 'HEAD' ? this.#forGet : this.get(ANY_METHOD));
  }
}

interface Pattern {
  readonly source: string;
  readonly segments: readonly string[];
  readonly methods: Methods;
}

const ANY_METHOD = '*';

/** Picks a handler: among exact paths first, then among patterns in the order that they were added. */
export class Router {
  readonly #exact = new Map<string, Methods>();
  /** The first exact path of each length. Comparing with it costs less than hashing a new string. */
  readonly #firstOfLength: ({ readonly path: string; readonly methods: Methods } | undefined)[] =
    Array(64).fill(undefined);
  readonly #patterns: Pattern[] = [];

  add(method: string, path: string, handler: HttpHandler): void {
    if (!isToken(method) || method !== method.toUpperCase())
      throw new UsageError(`A route's method is upper case, or *; this is "${method}".`);
    if (!/^\/[^*]*(?:(?<=\/)\*)?$/.test(path))
      throw new UsageError(`A route's path starts with /, and may end with /*; this is "${path}".`);
    const methods = this.#methodsOf(path);
    if (methods.has(method)) throw new UsageError(`${method} ${path} has a handler already.`);
    methods.add(method, handler);
  }

  dispatch(request: HttpRequest, response: HttpResponse): unknown {
    const first = this.#firstOfLength[request.path.length & 63];
    const exact = first?.path === request.path ? first.methods : this.#exact.get(request.path);
    const handler = exact?.handlerFor(request.method);
    return handler === undefined ? this.#dispatchPattern(request, response, exact) : handler(request, response);
  }

  #dispatchPattern(request: HttpRequest, response: HttpResponse, exact: Methods | undefined): unknown {
    const { method, path } = request;
    if (method === 'CONNECT') throw new HttpError(501, 'This server opens no tunnels.');
    // RFC 9110 §9.3.7
    if (path === '*') return response.end();
    const segments = path.split('/');
    const allowed = new Set(exact?.keys());
    for (const pattern of this.#patterns) {
      const params = match(pattern.segments, segments);
      if (params === undefined) continue;
      const handler = pattern.methods.handlerFor(method);
      if (handler !== undefined) {
        request.params = Object.fromEntries(params.map(([name, value]) => [name, decode(value)]));
        return handler(request, response);
      }
      for (const name of pattern.methods.keys()) allowed.add(name);
    }
    if (allowed.has('GET')) allowed.add('HEAD');
    // RFC 9110 §15.5.6
    if (allowed.size > 0) response.headers.set('Allow', [...allowed.add('OPTIONS')].sort().join(', '));
    response.status = allowed.size === 0 ? 404 : method === 'OPTIONS' ? 204 : 405;
    if (response.status === 204) return response.end();
    return response.send(allowed.size === 0 ? 'Nothing is here.\n' : 'This path does not take that method.\n');
  }

  #methodsOf(path: string): Methods {
    const segments = path.split('/');
    const known = this.#exact.get(path) ?? this.#patterns.find(({ source }) => source === path)?.methods;
    if (known !== undefined) return known;
    const methods = new Methods();
    if (segments.some((segment) => segment === '*' || segment.startsWith(':')))
      this.#patterns.push({ source: path, segments, methods });
    else {
      this.#exact.set(path, methods);
      this.#firstOfLength[path.length & 63] ??= { path, methods };
    }
    return methods;
  }
}

function match(pattern: readonly string[], segments: readonly string[]): [string, string][] | undefined {
  const params: [string, string][] = [];
  for (const [index, expected] of pattern.entries()) {
    const segment = segments[index];
    if (segment === undefined) return undefined;
    if (expected === '*') return [...params, ['*', segments.slice(index).join('/')]];
    if (expected.startsWith(':') && segment !== '') params.push([expected.slice(1), segment]);
    else if (expected !== segment) return undefined;
  }
  return pattern.length === segments.length ? params : undefined;
}

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw new HttpError(400, 'The escapes in the path are not UTF-8.');
  }
}
