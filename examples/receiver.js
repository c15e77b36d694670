// Receives webhooks, and believes only those that are signed.
//   WEBHOOK_SECRET=whsec_... PORT=4000 node examples/receiver.js
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { VerificationError, verify } from 'hookyard/client';

const { WEBHOOK_SECRET: secret, PORT: port = 4000 } = process.env;

const server = createServer(async (request, response) => {
  try {
    const event = verify({ body: await buffer(request), headers: request.headers, secret });
    // A webhook can arrive twice. Keep its webhook-id header with your own data, and skip those you have.
    console.log(`Received ${event.type} ${JSON.stringify(event.data)}`);
    response.writeHead(204).end();
  } catch (error) {
    console.error(error.message);
    response.writeHead(error instanceof VerificationError ? 401 : 500).end();
  }
});

server.listen(port, '127.0.0.1', () =>
  console.log(`Listening on http://127.0.0.1:${server.address().port}/`),
);
