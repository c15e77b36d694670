import { expect, test } from '@jest/globals';
import { grpcClient } from '../api/grpc-client.js';
import { Api } from '../harness/api.js';
import { eventually } from '../harness/eventually.js';
import { auditOf, operator } from './scene.js';

const inShort = ({ actor, action, outcome }) => `${actor.name ?? actor.kind} ${action} ${outcome}`;

export function auditTests(hookyard, newReceiver) {
  test('it tells who did what, holds no secret, is on a topic too, and outlives its tenant', async () => {
    const [tenant, receiver] = [await hookyard.tenant(), await newReceiver()];
    const at = `/v1/tenants/${tenant.id}`;
    const [support, reader] = [
      await operator(hookyard, ['view', 'edit'], { name: 'Support' }),
      await operator(hookyard, ['admin'], { name: 'Lead' }),
    ];
    const subscription = await tenant.subscribe(receiver.url('/t0ken-in-url'), {
      headers: { 'X-Token': 'h3ader' },
    });
    const [event] = await tenant.publish({ key: 'p3rson', data: { card: 'p4yload' } });
    const delivery = await tenant.deliveryOf(event, { status: 'succeeded' });

    await support.get(`${at}/deliveries/${delivery.id}`);
    for (let reads = 0; reads < 3; reads++) await reader.get(`${at}/events/${event}`);
    const { secret } = await support.ok('POST', `${at}/subscriptions/${subscription.id}/rotate-secret`);
    await support.ok('POST', `${at}/subscriptions/${subscription.id}/replay`, {
      since: '2026-01-01T00:00:00Z',
    });
    const link = await support.ok('POST', `${at}/portal-links`, { permissions: ['view'] });
    await support.request('POST', `${at}/erasures`, { key: 'p3rson' });
    await reader.ok('POST', `${at}/erasures`, { key: 'p3rson' });
    await tenant.request('DELETE', '');
    await support.request('GET', '/v1/export');
    await reader.get('/v1/export?secrets=true');

    const expected = [
      'admin tenant.created succeeded',
      'admin key.issued succeeded',
      'key subscription.created succeeded',
      'Lead payload.read succeeded',
      'Support subscription.secret_rotated succeeded',
      'Support replay.started succeeded',
      'Support portal_link.created succeeded',
      'Support erasure.started refused',
      'Lead erasure.started succeeded',
      'key DELETE /v1/tenants/:tenant refused',
    ];
    const entries = await auditOf(hookyard.admin, { tenant: tenant.id });
    expect(entries.map(inShort)).toEqual(expected);
    expect([3, 4, 6].map((place) => entries[place].target)).toEqual([event, subscription.id, link.id]);
    expect((await auditOf(hookyard.admin, { actor: support.id, action: 'export' })).map(inShort)).toEqual([
      'Support export refused',
    ]);
    expect((await auditOf(hookyard.admin, { actor: 'Lead', since: entries.at(-1).at })).map(inShort)).toEqual(
      ['Lead export.with_secrets succeeded'],
    );

    const partner = new Api(hookyard.origin, tenant.key);
    expect((await auditOf(partner, {})).map(inShort)).toEqual(
      expected.map((line) => line.replace(/^(Lead|Support)/, 'operator')),
    );
    expect(await auditOf(partner, { actor: 'Lead' })).toEqual([]);
    expect((await partner.request('GET', '/v1/audit?tenant=another')).status).toBe(403);

    const onTopic = (await hookyard.records('audit', entries.length, tenant.id)).map(({ value }) =>
      JSON.parse(value),
    );
    expect(onTopic).toEqual(expect.arrayContaining(entries.map((entry) => ({ version: 1, ...entry }))));
    for (const hidden of ['t0ken', 'h3ader', 'p3rson', 'p4yload', secret, link.url.split('=')[1], tenant.key])
      expect(JSON.stringify(onTopic)).not.toContain(hidden);

    await hookyard.admin.ok('DELETE', at);
    const successor = await eventually(() => hookyard.tenant({}, tenant.id));
    const all = (await auditOf(hookyard.admin, { tenant: tenant.id })).map(inShort);
    expect(all).toEqual(
      expect.arrayContaining([
        ...expected,
        'admin tenant.deleted succeeded',
        'system tenant.purged succeeded',
      ]),
    );
    expect((await auditOf(new Api(hookyard.origin, successor.key), {})).map(inShort)).toEqual(
      expected.slice(0, 2),
    );
    expect((await hookyard.run('audit', '--tenant', tenant.id, '--action', 'replay.started')).output).toMatch(
      /Support +replay.started/,
    );
  });

  test('refusals by gRPC are written too', async () => {
    const [tenant, reader] = [
      await hookyard.tenant(),
      await operator(hookyard, ['view'], { name: 'Reader' }),
    ];
    const event = { type: 'order.packed', dataJson: '1' };
    expect(
      (await grpcClient(hookyard, reader.key).exchange('Publish', { tenant: tenant.id, event })).status,
    ).toBe('PERMISSION_DENIED');
    await grpcClient(hookyard, 'hk_unknown').exchange('DeleteSubscription', {
      tenant: tenant.id,
      id: 'sub_1',
    });
    await eventually(async () => {
      expect((await auditOf(hookyard.admin, { actor: reader.id })).map(inShort)).toEqual([
        'Reader POST /v1/tenants/:tenant/events refused',
      ]);
      expect(await auditOf(hookyard.admin, { action: 'gRPC DeleteSubscription' })).toMatchObject([
        { outcome: 'refused' },
      ]);
    });
  });

  test('a flood of refusals leaves few entries and hides no other attempt, and a foreign record on the topic stops nothing', async () => {
    const tenant = await hookyard.tenant();
    await hookyard.produce(
      [{ value: 'not JSON' }, { value: { version: 1, id: 'aud_x', at: 'never' } }],
      'audit',
    );
    for (let tries = 0; tries < 250; tries++) await tenant.request('GET', '/keys');
    await tenant.request('DELETE', '/keys/key_other');
    const entries = await auditOf(hookyard.admin, { tenant: tenant.id });
    expect(entries.at(-1)).toMatchObject({
      action: 'DELETE /v1/tenants/:tenant/keys/:id',
      outcome: 'refused',
    });
    const { length } = entries.filter(({ action }) => action.startsWith('GET'));
    // The count may have begun anew once.
    expect([length >= 100, length <= 200]).toEqual([true, true]);
  });
}
