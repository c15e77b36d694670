import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { connect } from 'node:net';
import { gzipSync } from 'node:zlib';
import { afterEach, expect, test } from '@jest/globals';
import { grpcClient, METHODS } from '../api/grpc-client.js';

const LARGEST = 8 * 1024 * 1024;
const event = (bytes) => ({ type: 'order.shipped', data: Buffer.from(`"${'x'.repeat(bytes)}"`) });

export function quietClientTests(hookyard) {
  const open = [];
  afterEach(() => open.splice(0).forEach((each) => each.destroy()));

  /** Announces the largest body, and sends so much of it. Gives the start of the answer. */
  async function beginRest(path, key, bytes) {
    const socket = connect(hookyard.env.HOOKYARD_HTTP_PORT, '127.0.0.1').on('error', () => {});
    open.push(socket);
    const answer = new Promise((resolve) => socket.once('data', (data) => resolve(String(data))));
    socket.write(
      `POST ${path} HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer ${key}\r\nContent-Length: ${LARGEST}\r\n\r\n`,
    );
    await new Promise((written) => socket.write(Buffer.alloc(bytes, ' '), written));
    return { answer };
  }

  /** The same for a message. Gives the call's status. */
  function beginGrpc(path, key, bytes, port = hookyard.env.HOOKYARD_GRPC_PORT) {
    const session = connectHttp2(`http://127.0.0.1:${port}`).on('error', () => {});
    open.push(session);
    const headers = { ':method': 'POST', ':path': path, 'content-type': 'application/grpc', te: 'trailers' };
    const stream = session
      .request({ ...headers, ...(key && { authorization: `Bearer ${key}` }) })
      .on('error', () => {});
    const frame = Buffer.alloc(5 + bytes);
    frame.writeUInt32BE(LARGEST, 1);
    const sent = new Promise((written) => stream.write(frame, written));
    return { sent, status: once(stream, 'response').then(([answer]) => Number(answer['grpc-status'])) };
  }

  test.each([1, LARGEST - 1])(
    "after %d bytes of a body keeps none of its tenant's publishes waiting",
    async (bytes) => {
      const tenant = await hookyard.tenant();
      const quiet = await Promise.all(
        Array.from({ length: 4 }, () => beginRest(`/v1/tenants/${tenant.id}/events`, tenant.key, bytes)),
      );
      expect(await tenant.publish({ data: 'x'.repeat(900_000) })).toHaveLength(1);
      if (bytes > 1) expect(await Promise.race(quiet.map(({ answer }) => answer))).toMatch(/^HTTP\/1.1 408 /);
    },
  );

  test.each([
    ['Publish', 100],
    ['PublishStream', LARGEST - 1],
  ])("in %s, after %d bytes, keeps none of its tenant's calls waiting", async (name, bytes) => {
    const tenant = await hookyard.tenant();
    const quiet = Array.from({ length: 4 }, () => beginGrpc(METHODS[name].path, tenant.key, bytes));
    await Promise.all(quiet.map(({ sent }) => sent));
    const answer = await grpcClient(hookyard, tenant.key).ok('Publish', {
      tenant: tenant.id,
      event: event(900_000),
    });
    expect(answer.id).toMatch(/^evt_/);
    if (bytes > 100) expect(await Promise.race(quiet.map(({ status }) => status))).toBe(4);
  });

  test('without a good key is refused before its body or message has come', async () => {
    const { id } = await hookyard.tenant();
    for (const path of [`/v1/tenants/${id}/events`, '/v1/import', '/api/v1/app'])
      expect(await (await beginRest(path, 'wrong', 1)).answer).toMatch(/^HTTP\/1.1 401 /);
    expect(await (await beginRest('/nowhere', 'wrong', 1)).answer).toMatch(/^HTTP\/1.1 404 /);
    expect(await (await beginRest('/v1/handshakes/abcdef', 'wrong', 1)).answer).toMatch(/^HTTP\/1.1 413 /);
    for (const key of [undefined, 'wrong'])
      expect(await beginGrpc(METHODS.PublishStream.path, key, 1).status).toBe(16);
    expect(await beginGrpc(METHODS.Check.path, undefined, 100_000).status).toBe(8);
  });

  test('is not mistaken for the many large and compressed messages of a busy one', async () => {
    const tenant = await hookyard.tenant();
    const batch = { tenant: tenant.id, events: [event(900_000), event(900_000)] };
    const client = grpcClient(hookyard, tenant.key);
    const zipped = gzipSync(METHODS.PublishBatch.requestSerialize(batch));
    const frame = Buffer.concat([Buffer.from([1, 0, 0, 0, 0]), zipped]);
    frame.writeUInt32BE(zipped.length, 1);
    const session = connectHttp2(`http://127.0.0.1:${hookyard.env.HOOKYARD_GRPC_PORT}`);
    open.push(session);
    const sendZipped = async () => {
      const headers = {
        ':method': 'POST',
        ':path': METHODS.PublishBatch.path,
        'content-type': 'application/grpc',
        'grpc-encoding': 'gzip',
      };
      const stream = session
        .request({ ...headers, authorization: `Bearer ${tenant.key}` })
        .end(frame)
        .resume();
      const trailers = once(stream, 'trailers');
      const [head] = await once(stream, 'response');
      return head['grpc-message'] ?? (await trailers)[0]['grpc-status'];
    };
    const [streamed, ...statuses] = await Promise.all([
      client.exchange('PublishStream', ...Array(16).fill(batch)),
      ...Array.from({ length: 16 }, sendZipped),
    ]);
    expect([streamed.status, streamed.answers.length, ...new Set(statuses)]).toEqual(['OK', 16, '0']);
  });
}
