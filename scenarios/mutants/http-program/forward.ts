import { connect } from 'node:net';
import { type Head, valuesOf } from './head.js';
import { type Answer, gather } from './routes.js';
import { on } from './switches.js';

const [host, port] = (process.env.UPSTREAM ?? '').split(':');
const REWRITTEN = ['host', 'connection', 'content-length', 'transfer-encoding', ...(on('te-forwarded') ? [] : ['te'])];

/** A buffering proxy, with a new upstream connection for each request. */
export async function forward(head: Head, body: () => AsyncIterable<string>): Promise<Answer> {
  const content = await gather(body());
  const authority = on('host-field-wins') ? undefined : head.authority;
  const dropped = on('framing-fields-forwarded') ? ['host', 'connection'] : REWRITTEN;
  const lines = [
    `${head.method} ${head.target} HTTP/${on('version-forwarded') ? head.version : '1.1'}`,
    `Host: ${authority ?? valuesOf(head, 'host')[0] ?? ''}`,
    ...head.fields.filter(([name]) => !dropped.includes(name.toLowerCase())).map((field) => field.join(': ')),
    ...(content === '' ? [] : [`Content-Length: ${content.length}`]),
  ];
  const upstream = connect(Number(port), host);
  upstream.write(`${lines.join('\r\n')}\r\n\r\n${content}`, 'latin1');
  let text = '';
  for await (const bytes of upstream) {
    text += bytes.toString('latin1');
    const [, status, length, rest = ''] = /^HTTP\/1\.1 (\d+).*?Content-Length: (\d+).*?\r\n\r\n(.*)/s.exec(text) ?? [];
    if (rest.length === Number(length)) return { status: Number(status), content: rest };
  }
  return { status: 502, content: '' };
}
