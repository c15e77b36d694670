import { once } from 'node:events';
import { renameSync } from 'node:fs';
import { connect } from 'node:tls';
import { X509Certificate } from 'node:crypto';
import { Client, credentials } from '@grpc/grpc-js';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { Agent, request } from 'undici';
import { freePort } from '../../apps/cli/src/embedded/ports.js';
import { METHODS } from '../api/grpc-client.js';
import { eventually } from '../harness/eventually.js';
import { runHookyard } from '../harness/process.js';
import { startReceiver } from '../harness/receiver.js';

/** Half of it must outlast the 10 s by which kafkajs signs in again before a session ends. */
const TOKEN_LIFE_S = 24;

/** Unsigned, which the broker's default validator takes. It still holds a session to the token's expiry. */
function jwt(seconds) {
  const now = Math.floor(Date.now() / 1000);
  const parts = [{ alg: 'none' }, { sub: 'hookyard', iat: now - 60, exp: now + seconds }];
  return `${parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.')}.`;
}

/** A second gateway, which signs in to Kafka by token and serves TLS. Call it once the installation is set to start. */
export function useTokenGateway(hookyard, folder, authorityOf) {
  const scene = { expiries: [] };
  scene.install = (identity) => {
    for (const name of ['cert', 'key'])
      renameSync(folder.write('new', identity[name]), `${folder.path}/public-${name}`);
  };
  beforeAll(async () => {
    scene.identity = await authorityOf().valid();
    scene.install(scene.identity);
    scene.tokenServer = await startReceiver({ tls: scene.identity });
    scene.tokenServer.reply(({ body }) => {
      const form = new URLSearchParams(body.toString());
      if (form.get('client_secret') !== 'client-password' || form.get('scope') !== 'kafka')
        return { status: 401, body: '{"error": "invalid_client"}' };
      scene.expiries.push(Date.now() + TOKEN_LIFE_S * 1000);
      return { status: 200, body: JSON.stringify({ access_token: jwt(TOKEN_LIFE_S), expires_in: 3600 }) };
    });
    scene.login = {
      HOOKYARD_KAFKA_SASL: 'OAUTHBEARER',
      HOOKYARD_KAFKA_PASSWORD_FILE: '',
      HOOKYARD_KAFKA_PASSWORD: 'client-password',
      HOOKYARD_KAFKA_TOKEN_URL: scene.tokenServer.url('/token'),
      HOOKYARD_KAFKA_TOKEN_SCOPE: 'kafka',
    };
    scene.gateway = await hookyard.serve(['gateway'], {
      ...scene.login,
      HOOKYARD_HTTP_PORT: String(await freePort()),
      HOOKYARD_TLS_CERT_FILE: `${folder.path}/public-cert`,
      HOOKYARD_TLS_KEY_FILE: `${folder.path}/public-key`,
    });
  });
  afterAll(() => scene.tokenServer?.close());
  return scene;
}

export function loginTests(hookyard, folder, authorityOf, scene) {
  async function publish(tenant) {
    const dispatcher = new Agent({ connect: { ca: authorityOf().ca } });
    const url = `https://127.0.0.1:${scene.gateway.env.HOOKYARD_HTTP_PORT}/v1/tenants/${tenant.id}/events`;
    const { statusCode, body } = await request(url, {
      method: 'POST',
      headers: { 'x-api-key': tenant.key },
      body: '{"type": "a", "data": 1}',
      dispatcher,
    });
    await body.dump().finally(() => dispatcher.close());
    return statusCode;
  }

  async function servedSerials() {
    const { HOOKYARD_HTTP_PORT, HOOKYARD_GRPC_PORT } = scene.gateway.env;
    const serials = [];
    for (const port of [HOOKYARD_HTTP_PORT, HOOKYARD_GRPC_PORT]) {
      const socket = connect({
        host: '127.0.0.1',
        port: Number(port),
        ca: authorityOf().ca,
        ALPNProtocols: ['h2', 'http/1.1'],
      });
      await once(socket, 'secureConnect');
      serials.push(socket.getPeerX509Certificate().serialNumber);
      socket.destroy();
    }
    return serials;
  }

  test('both public ports take a new certificate while running, and not half of one', async () => {
    const [old, next] = [scene.identity, await authorityOf().valid()];
    const both = ({ cert }) => Array(2).fill(new X509Certificate(cert).serialNumber);
    scene.install({ ...old, cert: next.cert });
    await scene.gateway.printed(/keep their old certificate.*is not the key/);
    expect(await servedSerials()).toEqual(both(old));
    scene.install(next);
    await eventually(async () => expect(await servedSerials()).toEqual(both(next)));

    const address = `localhost:${scene.gateway.env.HOOKYARD_GRPC_PORT}`;
    const client = new Client(address, credentials.createSsl(Buffer.from(authorityOf().ca)), {
      'grpc.enable_http_proxy': 0,
    });
    const { path, requestSerialize, responseDeserialize } = METHODS.Check;
    const answer = await new Promise((resolve) =>
      client.makeUnaryRequest(path, requestSerialize, responseDeserialize, {}, (error, reply) =>
        resolve(error ?? reply),
      ),
    );
    client.close();
    expect(answer).toEqual({ status: 1 });
  });

  test('doctor takes a token from a file, and names a refused token or client', async () => {
    const doctor = (settings) =>
      runHookyard(['doctor', 'router'], { ...hookyard.env, ...scene.login, ...settings });
    const inFile = (seconds) => ({
      HOOKYARD_KAFKA_TOKEN_URL: '',
      HOOKYARD_KAFKA_TOKEN_PATH: folder.write(`token${seconds}`, `${jwt(seconds)}\n`),
    });
    const results = await Promise.all([
      doctor(inFile(600)),
      doctor(inFile(-30)),
      doctor({ HOOKYARD_KAFKA_PASSWORD: 'wrong-password' }),
    ]);
    expect(results).toEqual([
      { code: 0, output: expect.stringContaining('Kafka answers over TLS') },
      { code: 1, output: expect.stringMatching(/FAIL.*refused the token \(invalid_token\)/) },
      { code: 1, output: expect.stringMatching(/FAIL.*No token came.*401 \(invalid_client\)/) },
    ]);
    expect(results.map(({ output }) => output).join()).not.toMatch(/\w-password|eyJ/);
  });

  test('it goes on publishing past the end of its first token', async () => {
    const tenant = await hookyard.tenant();
    await eventually(() => expect(Date.now()).toBeGreaterThan(scene.expiries[0] + 1000));
    expect(await publish(tenant)).toBe(202);
    expect(scene.expiries.length).toBeGreaterThan(1);
    expect(scene.gateway.output).not.toMatch(/Kafka at .* cannot be reached|eyJ/);
    expect(await scene.gateway.stop()).toBe(0);
  });
}
