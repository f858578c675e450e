import {
  Agent,
  type ClientRequest,
  createServer,
  type IncomingMessage,
  type ServerResponse,
  request as sendRequest,
} from 'node:http';
import type { Duplex } from 'node:stream';
import { join, listening, pairs, upstream } from './shared.js';

const HOP_BY_HOP = new Set(['connection', 'keep-alive', 'proxy-connection', 'te', 'transfer-encoding', 'upgrade']);
const agent = new Agent({ keepAlive: true });

/** Names and values in turn, as in `rawHeaders`, so that repeated fields stay apart. */
function endToEnd({ rawHeaders, headers }: IncomingMessage): string[] {
  const named = headers.connection?.toLowerCase().split(/\s*,\s*/) ?? [];
  const kept: string[] = [];
  for (let i = 0; i < rawHeaders.length; i += 2) {
    const name = rawHeaders[i] as string;
    const lower = name.toLowerCase();
    const isNamed = named.includes(lower) && lower !== 'content-length' && lower !== 'host';
    if (!HOP_BY_HOP.has(lower) && !isNamed) kept.push(name, rawHeaders[i + 1] as string);
  }
  return kept;
}

function forward(request: IncomingMessage, extra: string[]): ClientRequest {
  const headers = [...endToEnd(request), 'Via', `${request.httpVersion} node-http`, ...extra];
  if (request.headers.host === undefined) headers.push('Host', `${upstream.host}:${upstream.port}`);
  return sendRequest({ ...upstream, agent, method: request.method, path: request.url, headers });
}

function relay(request: IncomingMessage, response: ServerResponse): void {
  const codings = request.headers['transfer-encoding'];
  const outgoing = forward(request, codings ? ['Transfer-Encoding', codings] : []);
  const fail = (): void => {
    if (response.headersSent) response.destroy();
    else response.writeHead(502, 'Bad Gateway', { 'Content-Length': 0, Connection: 'close' }).end();
  };
  outgoing.on('error', fail).on('upgrade', (_, socket) => {
    socket.destroy();
    fail();
  });
  outgoing.on('response', (answer) => {
    try {
      response.writeHead(answer.statusCode ?? 502, answer.statusMessage, endToEnd(answer));
    } catch (error) {
      // Node.js reads some status lines that it refuses to write.
      outgoing.destroy(error as Error);
      return;
    }
    answer.on('error', fail).on('end', () => response.addTrailers(pairs(answer.rawTrailers)));
    answer.pipe(response);
  });
  response.on('close', () => response.writableFinished || outgoing.destroy());
  request.on('end', () => outgoing.addTrailers(pairs(request.rawTrailers))).pipe(outgoing);
}

function relayUpgrade(request: IncomingMessage, client: Duplex, early: Buffer): void {
  const outgoing = forward(request, ['Connection', 'upgrade', 'Upgrade', request.headers.upgrade ?? '']);
  const sendHead = ({ statusCode, statusMessage }: IncomingMessage, fields: string[]): void => {
    const lines = pairs(fields).map(([name, value]) => `${name}: ${value}\r\n`);
    client.write(`HTTP/1.1 ${statusCode} ${statusMessage}\r\n${lines.join('')}\r\n`, 'latin1');
  };
  client.on('error', () => outgoing.destroy());
  outgoing.on('error', () => client.destroy());
  outgoing.on('upgrade', (answer, origin, first) => {
    sendHead(answer, answer.rawHeaders);
    client.write(first);
    origin.write(early);
    join(client, origin);
  });
  outgoing.on('response', (answer) => {
    sendHead(answer, [...endToEnd(answer), 'Connection', 'close']);
    answer.on('error', () => client.destroy()).pipe(client.resume());
  });
  outgoing.end();
}

createServer(relay).on('upgrade', relayUpgrade).listen(listening);
