import { listMembers, sameName } from '../http/codec/syntax.js';
import { HttpHeaders } from '../http/index.js';

/** RFC 9110 §7.6.1. The lengths differ enough to pick the one or two names that can match. */
function isHopByHop(name: string): boolean {
  switch (name.length) {
    case 2:
      return sameName(name, 'te');
    case 7:
      return sameName(name, 'upgrade');
    case 10:
      return sameName(name, 'connection') || sameName(name, 'keep-alive');
    case 16:
      return sameName(name, 'proxy-connection');
    case 17:
      return sameName(name, 'transfer-encoding');
    default:
      return false;
  }
}

/** Naming these in Connection must not strip them: the message would be framed or routed differently further on. */
function isEssential(name: string): boolean {
  return sameName(name, 'content-length') || sameName(name, 'host');
}

/** Removes the fields that Connection names, other than those which `endToEnd` leaves out anyway. */
export function dropNamedFields(headers: HttpHeaders): HttpHeaders {
  const options = headers.get('connection');
  if (options === undefined || sameName(options, 'keep-alive')) return headers;
  const named = new Set(listMembers(options).filter((name) => !isHopByHop(name) && !isEssential(name)));
  headers.fields = headers.fields.filter((_, at, fields) => !named.has((fields[at & ~1] as string).toLowerCase()));
  return headers;
}

/** A copy without the fields that never go on to the next hop. */
export function endToEnd({ fields }: HttpHeaders): HttpHeaders {
  const kept: string[] = [];
  for (let at = 0; at < fields.length; at += 2) {
    if (!isHopByHop(fields[at] as string)) kept.push(fields[at] as string, fields[at + 1] as string);
  }
  return HttpHeaders.trusted(kept);
}

/** Whether a trailer goes on, in a message whose head had `headers`. RFC 9110 §6.5.1 */
export function isEndToEndTrailer(name: string, headers: HttpHeaders): boolean {
  return !isHopByHop(name) && !isEssential(name) && !headers.tokens('connection').includes(name.toLowerCase());
}
