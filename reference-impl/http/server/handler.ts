import type { HttpRequest } from './request.js';
import type { HttpResponse } from './response.js';

/** Answers a request, now or later. What it throws or rejects with becomes a 500, or an `HttpError`'s status. */
export type HttpHandler = (request: HttpRequest, response: HttpResponse) => unknown;

/**
 * Runs before the handler. It answers the request itself, or returns what `next()` returns.
 *
 * @example
 * const noSniffing: RequestFilter = (request, response, next) => {
 *   response.beforeCommit(() => response.headers.set('X-Content-Type-Options', 'nosniff'));
 *   return next();
 * };
 */
export type RequestFilter = (request: HttpRequest, response: HttpResponse, next: () => unknown) => unknown;

/** The first filter runs first. */
export function withFilters(filters: readonly RequestFilter[], handler: HttpHandler): HttpHandler {
  return filters.reduceRight<HttpHandler>(
    (inner, filter) => (request, response) => filter(request, response, () => inner(request, response)),
    handler,
  );
}
