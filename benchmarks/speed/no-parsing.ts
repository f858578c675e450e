// A yardstick: answers each blank line with fixed bytes, through the documented API of node:net.
import { createServer } from 'node:net';

const RESPONSE = `HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nDate: ${new Date().toUTCString()}\r\nContent-Length: 13\r\n\r\nHello, World!`;

createServer({ noDelay: true }, (socket) => {
  socket.on('error', () => {});
  socket.on('data', (bytes) =>
    socket.write(RESPONSE.repeat(bytes.toString('latin1').split('\r\n\r\n').length - 1), 'latin1'),
  );
}).listen(Number(process.env.PORT), '127.0.0.1');
