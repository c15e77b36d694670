import { afterAll, expect, test } from '@jest/globals';
import { frameOf, Registry, RegistryUnavailable } from '#sources';
import { createAuthority } from '../harness/certificates.js';
import { startRegistry } from '../harness/registry.js';

const authority = await createAuthority();
const server = await startRegistry({
  tls: await authority.valid(),
  authorization: `Basic ${btoa('key:se/cret')}`,
});
const id = String(server.add('note', { schema: '"string"' }));
afterAll(() => server.close());

const SOUND = {
  schemaRegistryUrl: server.url,
  schemaRegistryCa: authority.ca,
  schemaRegistryUsername: 'key',
  schemaRegistryPassword: 'se/cret',
};

async function ask(settings: object, schemaId = id) {
  const registry = new Registry({ ...SOUND, ...settings });
  return registry.fetch({ schemaId, part: 'value' }, 'notes').finally(() => registry.close());
}

test('a schema is fetched over TLS with a password, which may be in the URL', async () => {
  const inUrl = {
    schemaRegistryUrl: server.url.replace('//', '//key:se%2Fcret@'),
    schemaRegistryUsername: undefined,
    schemaRegistryPassword: undefined,
  };
  const frame = frameOf('value', Buffer.from([2, 0x61]), Buffer.from([0, 0, 0, 0, 1]));
  for (const settings of [{}, inUrl])
    expect((await ask(settings)).decode(frame, { maxEventBytes: 100, maxJsonDepth: 1 }).json.toString()).toBe(
      '"a"',
    );
  await expect(ask({}, '99')).rejects.toMatchObject({ code: 'unknown_schema' });
});

test.each([
  [{ schemaRegistryPassword: 'wrong-cret' }, /answered 401. Check HOOKYARD_SCHEMA_REGISTRY_USERNAME/],
  [{ schemaRegistryCa: undefined }, /certificate.*HOOKYARD_SCHEMA_REGISTRY_CA/],
  [{ schemaRegistryUrl: `${server.url}/wrong/path` }, /answered 404. That is not how a registry answers/],
])('with %j, records wait and none is rejected', async (settings, cause) => {
  const error = await ask(settings).catch((thrown) => thrown);
  expect([error instanceof RegistryUnavailable, error.message]).toEqual([true, expect.stringMatching(cause)]);
  expect(error.message).not.toContain('cret');
});
