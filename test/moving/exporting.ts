import { readFileSync, statSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { verify } from '#client';
import { isHandshake } from '../dialects/partners.js';
import { TenantApi } from '../harness/api.js';
import { createAuthority } from '../harness/certificates.js';
import { useHookyard } from '../harness/hookyard.js';

export function exportTests({ hookyard, folder }, newReceiver) {
  const other = useHookyard({ HOOKYARD_PARTITIONS: '1' });

  test('into an empty installation and out again gives the same file, and old keys and secrets work there', async () => {
    const [receiver, tenant] = [
      await newReceiver(),
      await hookyard.tenant({ name: 'Fern', retention: '2d' }),
    ];
    const { admin } = hookyard;
    await admin.ok('PUT', '/v1/dialects/ours', { extends: 'svix', headers: { 'X-Type': '{event.type}' } });
    await admin.ok(
      'PUT',
      '/v1/event-types/stock.low',
      '{"schema": {"maximum": 9007199254740993}, "example": 1}',
    );
    await admin.ok('PUT', '/v1/sources/shop.stock', {
      map: { type: 'stock.low', tenant: '{key}', data: '{value}' },
    });
    const hidden = {
      headers: { 'X-Token': 'hush-header' },
      auth: { type: 'basic', username: 'u', password: 'hush-password' },
    };
    const rotated = await tenant.subscribe(receiver.url('/rotated'), {
      ...hidden,
      retry: { maxAttempts: 2 },
      dialect: 'ours',
    });
    const { secret } = await tenant.ok('POST', `/subscriptions/${rotated.id}/rotate-secret`, {});
    const { publicKey } = await tenant.subscribe(receiver.url('/ed25519'), {
      signature: 'ed25519',
      transform: 'function handler(w) { return w; }',
    });
    await tenant.subscribe('https://tls.example/', {
      enabled: false,
      tls: { ca: readFileSync((await createAuthority()).writeCa(folder.path), 'utf8') },
    });
    await tenant.subscribe(receiver.url('/unverified'), { dialect: 'cloudevents' });
    await receiver.waitFor(1, isHandshake);

    const plain = await hookyard.run('export');
    expect([plain.code, plain.output.match(/hush-|whsec_|whsk_|"secret"/)]).toEqual([0, null]);
    const [first, second] = ['first', 'second'].map((name) => `${folder.path}/${name}.jsonl`);
    expect(await hookyard.run('export', first, '--secrets')).toMatchObject({ code: 0 });
    expect(statSync(first).mode & 0o777).toBe(0o600);
    expect(await other.run('import', first)).toMatchObject({ code: 0 });
    await other.run('export', second, '--secrets');
    const lines = readFileSync(first, 'utf8').split('\n');
    expect(readFileSync(second, 'utf8').split('\n')).toEqual(lines);
    expect(new Set(lines.filter(Boolean).map((line) => JSON.parse(line).kind)).size).toBe(6);
    expect(await other.run('import', first)).toEqual({
      code: 0,
      output: expect.stringContaining('0 created, 0 updated'),
    });

    await new TenantApi(tenant.id, other.origin, tenant.key).publish({ type: 'stock.low', data: 3 });
    const [signed] = await receiver.waitFor(1, ({ path }) => path === '/rotated');
    for (const one of [secret, rotated.secret])
      expect(verify({ ...signed, secret: one, dialect: 'svix' })).toBe(3);
    expect(signed.headers).toMatchObject({
      'x-token': 'hush-header',
      authorization: `Basic ${btoa('u:hush-password')}`,
    });
    const [keyed] = await receiver.waitFor(1, ({ path }) => path === '/ed25519');
    expect(verify({ ...keyed, secret: publicKey })).toMatchObject({ data: 3 });
    expect(receiver.requests.filter(({ path }) => path === '/unverified')).toHaveLength(1);

    const states = () => other.sql('SELECT * FROM subscriptions.states ORDER BY kind, id');
    const imported = await states();
    expect(await other.run('rebuild')).toMatchObject({ code: 0 });
    expect(await states()).toEqual(imported);
  });
}
