import fc from 'fast-check';
import t from 'tap';
import {
  filterChain,
  HttpContent,
  HttpHeaders,
  httpClientCodec,
  httpServerCodec,
  RequestHead,
  ResponseHead,
  TestConnection,
} from '../../index.js';

function cut(text, cuts) {
  const bounds = [0, ...cuts.map((at) => at % (text.length + 1)).sort((a, b) => a - b), text.length];
  return bounds.slice(1).map((end, index) => Buffer.from(text.slice(bounds[index], end), 'latin1'));
}

/** Joins heads and pieces into whole messages, as plain data. */
function assembler(onMessage) {
  let message = {};
  return {
    handleRead(ctx) {
      const part = ctx.message;
      if (!(part instanceof HttpContent)) {
        message = {
          start: part.status ?? `${part.method} ${part.target}`,
          fields: [...part.headers],
          body: '',
          trailers: [],
        };
      }
      message.body += (part.data ?? part.content)?.toString('latin1') ?? '';
      message.trailers.push(...(part.trailers ?? []));
      if (part.last || part.complete) onMessage(message, ctx);
      return ctx.stop();
    },
  };
}

function readRequests(reads, options = {}) {
  const messages = [];
  const answer = assembler((message, ctx) => {
    messages.push(message);
    ctx.write(new ResponseHead(204));
  });
  const connection = new TestConnection(filterChain(httpServerCodec(options), answer));
  connection.receive(...reads);
  const statuses = [
    ...connection
      .takeSent()
      .toString()
      .matchAll(/^HTTP\/1\.1 (\d+)/gm),
  ].map((match) => Number(match[1]));
  const result = { messages, statuses, open: connection.isOpen, errors: connection.errors };
  connection.finish();
  return result;
}

function readResponses(methods, reads) {
  const messages = [];
  const connection = new TestConnection(
    filterChain(
      httpClientCodec(),
      assembler((message) => messages.push(message)),
    ),
  );
  for (const method of methods) connection.send(new RequestHead(method, '/'));
  connection.receive(...reads);
  connection.receiveEnd();
  connection.finish();
  return { messages, fault: connection.closeReason.error?.code };
}

const field = fc.tuple(fc.stringMatching(/^X[-\w!#]{0,8}$/), fc.stringMatching(/^(?:[!-~\xe9][ -~\t]{0,8}[!-~])?$/));
const fields = fc.array(field, { maxLength: 3 });
const bytes = fc.uint8Array({ minLength: 1, maxLength: 20 }).map((array) => Buffer.from(array).toString('latin1'));
const lines = (list, pad = ' ') => list.map(([name, value]) => `${name}:${pad}${value}${pad}\r\n`).join('');
const framed = fc
  .tuple(fields, fc.array(bytes, { maxLength: 3 }), fc.option(fields), fc.constantFrom('', ';a', ' ; a = "b\\"c"'))
  .map(([extra, pieces, trailers, extension]) => {
    const body = pieces.join('');
    const all = [
      ['Host', 'a'],
      ...extra,
      trailers ? ['Transfer-Encoding', 'chunked'] : ['Content-Length', String(body.length)],
    ];
    const chunks = pieces.map((piece) => `${piece.length.toString(16)}${extension}\r\n${piece}\r\n`).join('');
    const rest = trailers ? `${chunks}0\r\n${lines(trailers, '')}\r\n` : body;
    return { wire: `${lines(all)}\r\n${rest}`, message: { fields: all, body, trailers: trailers ?? [] } };
  });
const cuts = fc.array(fc.nat(), { maxLength: 12 });

t.test('valid messages are read back as they were made, however they are cut', async (t) => {
  fc.assert(
    fc.property(fc.array(framed, { minLength: 1, maxLength: 3 }), cuts, (made, places) => {
      const same = (read, start) =>
        JSON.stringify(read) === JSON.stringify(made.map(({ message }) => ({ start, ...message })));
      const requests = made.map(({ wire }) => `\r\nPUT /a?b HTTP/1.1\r\n${wire}`).join('');
      const responses = made.map(({ wire }) => `HTTP/1.1 200 OK\r\n${wire}`).join('');
      return (
        same(readRequests(cut(requests, places)).messages, 'PUT /a?b') &&
        same(
          readResponses(
            made.map(() => 'GET'),
            cut(responses, places),
          ).messages,
          200,
        )
      );
    }),
    { seed: 11, numRuns: 200 },
  );
  t.pass();
});

t.test('damaged requests get the same answer whole and byte by byte, and never an exception', async (t) => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.constantFrom('', '\r', '\n', ' ', '\0', ':', '9', '\xff')), {
    minLength: 1,
    maxLength: 3,
  });
  fc.assert(
    fc.property(framed, damage, ({ wire }, edits) => {
      const characters = [...`PUT /a HTTP/1.1\r\n${wire}`];
      for (const [at, character] of edits) characters[at % characters.length] = character;
      const text = characters.join('');
      const limits = { maxHeaderBytes: 90, maxHeaderCount: 4 };
      const whole = readRequests(cut(text, []), limits);
      const bytewise = readRequests(cut(text, [...Array(text.length).keys()]), limits);
      return whole.errors.length === 0 && JSON.stringify(whole) === JSON.stringify(bytewise);
    }),
    { seed: 12, numRuns: 400 },
  );
  t.pass();
});

t.test('each limit holds at its figure, with its own status', async (t) => {
  const status = (text, options) => readRequests([text], options).statuses;
  const request = 'POST /abc HTTP/1.1\r\nHost: a\r\nContent-Length: 3\r\n\r\nxyz';
  for (const [option, fits, refusal] of [
    ['maxLineBytes', 18, 414],
    ['maxHeaderBytes', 28, 431],
    ['maxHeaderCount', 2, 431],
    ['maxBodyBytes', 3, 413],
  ]) {
    t.same([status(request, { [option]: fits }), status(request, { [option]: fits - 1 })], [[204], [refusal]], option);
  }
  const chunked = 'POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n';
  t.same(status(`${chunked}2\r\nab\r\n2\r\n`, { maxBodyBytes: 3 }), [413]);
  t.same(status(chunked + `1;${'x'.repeat(4000)}\r\na\r\n`.repeat(5)), [413]);
});

t.test('a response is framed by its request, its status and its fields', async (t) => {
  const bodies = (methods, text) =>
    readResponses(methods, [text]).messages.map(({ start, body }) => `${start}:${body}`);
  const sized = 'Content-Length: 2\r\n\r\n';
  t.same(bodies(['HEAD', 'GET'], `HTTP/1.1 200 OK\r\n${sized}HTTP/1.1 200\r\n${sized}hi`), ['200:', '200:hi']);
  t.same(bodies(['GET'], `HTTP/1.1 103 \r\n\r\nHTTP/1.1 304 \r\n${sized}`), ['103:', '304:']);
  t.same(bodies(['GET'], 'HTTP/1.0 200 OK\r\n\r\nto the end'), ['200:to the end']);
  for (const bad of [
    `HTTP/1.1 200 OK\r\n${sized}h`,
    'HTTP/1.1 20',
    'HTTP/1.1 20 OK\r\n\r\n',
    'HTTP/1.1 2000\r\n\r\n',
    '\r\n\r\n',
  ]) {
    t.same(readResponses(['GET'], [bad]), { messages: [], fault: 'BAD_RESPONSE' }, JSON.stringify(bad));
  }
  t.equal(readResponses([], ['HTTP/1.1 204 \r\n\r\n']).fault, 'BAD_RESPONSE');
});

t.test('fields keep their order and spelling, and refuse what would break out', async (t) => {
  const headers = new HttpHeaders({ A: 1 }).add('b', '2').add('a', '3');
  t.same([headers.get('a'), headers.getAll('A'), headers.has('~')], ['1, 3', ['1', '3'], false]);
  t.same(
    [...headers.set('A', '4')],
    [
      ['b', '2'],
      ['A', '4'],
    ],
  );
  for (const [name, value] of [
    ['a', 'x\r\nB: y'],
    ['a', '\0'],
    ['a', '\u010a'],
    ['a b', 'x'],
    ['', 'x'],
    ['a', undefined],
  ]) {
    t.throws(() => headers.set(name, value), { code: 'INVALID_HEADER' });
  }
  t.equal(headers.get('a'), '4');
});
