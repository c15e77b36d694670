import { createHash, createHmac } from 'node:crypto';
import { describe, expect, test } from '@jest/globals';
import { readSettings } from '#settings';
import { usesKafkaTls } from './kafka-access.js';
import { mskToken } from './kafka-tokens.js';
import { renewing } from './renewing.js';

describe('a token that lasts 100 s', () => {
  function start() {
    const world = { now: 0, asked: 0, isDown: false };
    const obtain = async () => {
      world.asked++;
      if (world.isDown) throw new Error('down');
      return { value: `made at ${world.now}`, expiresAt: world.now + 100_000 };
    };
    const token = renewing(obtain, () => world.now);
    const at = async (now) => {
      world.now = now;
      const given = await Promise.all([1, 2, 3].map(() => token().catch(({ message }) => message)));
      await new Promise(setImmediate);
      return [...new Set(given), world.asked];
    };
    return { world, at };
  }

  test('is shared, and renewed at half its life with nobody waiting', async () => {
    const { at } = start();
    expect([await at(0), await at(49_000), await at(50_000), await at(50_001), await at(999_000)]).toEqual([
      ['made at 0', 1],
      ['made at 0', 1],
      ['made at 0', 2],
      ['made at 50000', 2],
      ['made at 999000', 3],
    ]);
  });

  test('serves out its time while its server is down, which is asked once a second', async () => {
    const { world, at } = start();
    await at(0);
    world.isDown = true;
    expect([await at(60_000), await at(60_500), await at(100_000)]).toEqual([
      ['made at 0', 2],
      ['made at 0', 2],
      ['down', 3],
    ]);
    world.isDown = false;
    expect([await at(100_500), await at(101_000)]).toEqual([
      ['down', 3],
      ['made at 101000', 4],
    ]);
  });
});

test("MSK's token is a request to connect, signed for the brokers' region", async () => {
  // With these set, the library looks no further.
  delete process.env.AWS_PROFILE;
  Object.assign(process.env, {
    AWS_ACCESS_KEY_ID: 'AKIDFIXED',
    AWS_SECRET_ACCESS_KEY: 'fixed',
    AWS_SESSION_TOKEN: 'session',
    AWS_EC2_METADATA_DISABLED: 'true',
  });
  const settings = readSettings({
    HOOKYARD_KAFKA_SASL: 'AWS_MSK_IAM',
    HOOKYARD_KAFKA_BROKERS: 'b-1.shop.ab12.c3.kafka.eu-west-3.amazonaws.com:9098',
  });
  const { value, expiresAt } = await mskToken(settings);
  const url = new URL(Buffer.from(value, 'base64url').toString());
  const {
    'X-Amz-Signature': signature,
    'User-Agent': agent,
    ...signed
  } = Object.fromEntries(url.searchParams);
  const scope = [signed['X-Amz-Date'].slice(0, 8), 'eu-west-3', 'kafka-cluster', 'aws4_request'];
  expect(signed).toMatchObject({
    Action: 'kafka-cluster:Connect',
    'X-Amz-Credential': `AKIDFIXED/${scope.join('/')}`,
    'X-Amz-Security-Token': 'session',
  });

  // Signature Version 4, worked out apart from the library.
  const sha256 = (text) => createHash('sha256').update(text).digest('hex');
  const query = Object.keys(signed)
    .sort()
    .map((name) => `${name}=${encodeURIComponent(signed[name])}`)
    .join('&');
  const request = ['GET', '/', query, 'host:kafka.eu-west-3.amazonaws.com\n', 'host', sha256('')].join('\n');
  const text = ['AWS4-HMAC-SHA256', signed['X-Amz-Date'], scope.join('/'), sha256(request)].join('\n');
  expect(signature).toBe(
    [...scope, text]
      .reduce((key, part) => createHmac('sha256', key).update(part).digest(), 'AWS4fixed')
      .toString('hex'),
  );
  expect([Math.round((expiresAt - Date.now()) / 60_000), usesKafkaTls(settings), agent]).toEqual([
    15,
    true,
    expect.any(String),
  ]);
});

test.each([
  [
    { HOOKYARD_KAFKA_SASL: 'AWS_MSK_IAM', HOOKYARD_KAFKA_BROKERS: 'kafka.example:9098' },
    'HOOKYARD_KAFKA_AWS_REGION',
  ],
  [{ HOOKYARD_KAFKA_SASL: 'OAUTHBEARER' }, 'Set one'],
  [
    { HOOKYARD_KAFKA_SASL: 'OAUTHBEARER', HOOKYARD_KAFKA_TOKEN_URL: 'https://id.example/' },
    'HOOKYARD_KAFKA_USERNAME and HOOKYARD_KAFKA_PASSWORD',
  ],
  [{ HOOKYARD_KAFKA_TOKEN_PATH: '/run/token' }, 'HOOKYARD_KAFKA_SASL=OAUTHBEARER'],
])('%j is told what it lacks', (env, remedy) => expect(() => readSettings(env)).toThrow(remedy));
