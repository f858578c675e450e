// A stand-in, so that wireproof.yaml works at once. Put your own server's command there, and delete this file.
import { createServer } from 'node:http';

createServer((request, response) => {
  if (request.url === '/plaintext') return response.end('Hello, World!');
  const chunks = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', () => response.end(Buffer.concat(chunks)));
}).listen(Number(process.env.PORT), '127.0.0.1');
