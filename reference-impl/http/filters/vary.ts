import type { HttpHeaders } from '../headers.js';

/** Tells caches that the response depends on this field of the request. RFC 9110 §12.5.5 */
export function varyBy(headers: HttpHeaders, name: string): void {
  const listed = headers.tokens('vary');
  if (!listed.includes('*') && !listed.includes(name.toLowerCase())) headers.add('Vary', name);
}
