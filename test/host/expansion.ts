import { expect, test } from '@jest/globals';
import { COSTLY_INPUTS, dialectWith } from './inputs.js';

export function expansionTests(hookyard, receiving) {
  test.each(Object.entries(COSTLY_INPUTS))('%s is refused with its limit', async (_, [path, body, words]) => {
    const answer = await hookyard.admin.request('POST', `/v1/${path}`, body());
    expect(answer.body.detail).toMatch(words);
    expect([400, 413]).toContain(answer.status);
  });

  test.each([
    [300, '{event.data}', /limit of 2 times/],
    [100, '{event.id}'.repeat(3), /limit of 200 placeholders/],
    [300, 'x'.repeat(1000), /limit of 65536 characters/],
  ])('a dialect of %d fields is refused with its limit (%#)', async (count, value, words) => {
    const { status, body } = await hookyard.admin.request(
      'PUT',
      '/v1/dialects/wide',
      dialectWith(count, value),
    );
    expect([status, body.detail]).toEqual([400, expect.stringMatching(words)]);
  });

  test.each(['url', 'auth', 'retry'])('a long list for %s is refused as the wrong kind', async (field) => {
    const body = { url: 'http://127.0.0.1:1/', eventTypes: ['*'], [field]: Array(300_000).fill({}) };
    const answer = await (await hookyard.tenant()).request('POST', '/subscriptions', body);
    expect([answer.status, answer.body.errors]).toMatchObject([400, [{ field }]]);
  });

  test('a schema too large for the main thread still judges events', async () => {
    const fields = (count, schema) => ({
      properties: Object.fromEntries(Array.from({ length: count }, (_, n) => [`f${n}`, schema])),
    });
    await hookyard.admin.ok('PUT', '/v1/event-types/large', {
      schema: fields(30, fields(100, { type: 'string' })),
    });
    const tenant = await hookyard.tenant();
    await tenant.publish({ type: 'large', data: { f29: { f99: 'text' } } });
    await expect(tenant.publish({ type: 'large', data: { f29: { f99: 1 } } })).rejects.toThrow(
      'data.f29.f99: Must be string',
    );
    await hookyard.admin.ok('DELETE', '/v1/event-types/large');
  });

  test('an event for 2,000 subscriptions reaches each once', async () => {
    const [tenant, receiver] = [await hookyard.tenant({ maxSubscriptions: 2000 }), await receiving()];
    const secret = `whsec_${'A'.repeat(32)}`;
    const lines = Array.from({ length: 2000 }, (_, n) => ({
      kind: 'subscription',
      tenant: tenant.id,
      url: receiver.url(`/${n}`),
      eventTypes: ['*'],
      secret,
    }));
    await hookyard.admin.ok('POST', '/v1/import', lines);
    await tenant.publish({ key: 'k' });
    await tenant.until('/stats', { totals: { attempts: 2000 }, backlog: { count: 0 } });
    expect(new Set(receiver.requests.map(({ path }) => path)).size).toBe(2000);
  });

  test('a dialect may hold the largest data twice', async () => {
    await hookyard.admin.ok('PUT', '/v1/dialects/twice', dialectWith(2, '{event.data}'));
    const [tenant, receiver] = [await hookyard.tenant({ dialect: 'twice' }), await receiving()];
    await tenant.subscribe(receiver.url());
    const data = 'x'.repeat(1_000_000);
    await tenant.publish({ data });
    expect((await receiver.waitFor(1))[0].json.o0).toEqual({ f0: data, f1: data });
  });
}
