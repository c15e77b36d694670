import { readdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { Client, credentials, Metadata, status } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { protoPath } from 'grpc-health-check';
import type { Hookyard } from '../harness/hookyard.js';

const files = readdirSync('proto/hookyard/v1').map((name) => `hookyard/v1/${name}`);
const reflection = resolve('node_modules/@grpc/reflection/build/proto/grpc/reflection/v1/reflection.proto');
export const DEFINITIONS = loadSync([...files, protoPath, reflection], {
  includeDirs: ['proto'],
  longs: Number,
});

/** Every method by name, read from the proto files by another library than the gateway's. */
export const METHODS = Object.fromEntries(
  Object.values(DEFINITIONS).flatMap((each) => ('format' in each ? [] : Object.entries(each))),
);

export function grpcClient(hookyard: Hookyard, key?: string, headers: Record<string, string> = {}) {
  const metadata = Metadata.fromHttp2Headers({ ...(key && { authorization: `Bearer ${key}` }), ...headers });

  /** Sends the messages, and gives the answers with the status that ended the call. */
  async function exchange(name: string, ...requests: object[]) {
    const { path, requestSerialize, responseDeserialize } = METHODS[name];
    const client = new Client(`127.0.0.1:${hookyard.env.HOOKYARD_GRPC_PORT}`, credentials.createInsecure(), {
      'grpc.enable_http_proxy': 0,
    });
    const serialize = (request) => (Buffer.isBuffer(request) ? request : requestSerialize(request));
    const call = client.makeBidiStreamRequest(path, serialize, responseDeserialize, metadata);
    const answers = [];
    call.on('data', (answer) => answers.push(answer)).on('error', () => undefined);
    for (const request of requests) call.write(request);
    call.end();
    const [end] = await Promise.all(
      ['status', 'end'].map((event) => new Promise((resolve) => call.on(event, resolve))),
    );
    client.close();
    return {
      answers,
      status: status[end.code],
      details: end.details,
      code: end.metadata.get('hookyard-code')[0],
    };
  }

  return {
    exchange,
    async ok(name: string, request: object) {
      const { answers, status, details } = await exchange(name, request);
      if (status !== 'OK') throw new Error(`${name} gave ${status}: ${details}`);
      return answers[0];
    },
  };
}
