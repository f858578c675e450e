export {
  authenticatedUser,
  type BasicAuthOptions,
  type BearerAuthOptions,
  basicAuth,
  bearerAuth,
} from './authentication.js';
export { type CorsOptions, cors } from './cors.js';
export { type ForwardedOptions, forwardedHeaders } from './forwarded.js';
export { gunzipRequests } from './gunzip-requests.js';
export { type GzipResponsesOptions, gzipResponses } from './gzip-responses.js';
