import { expect, test } from '@jest/globals';
import { grpcClient } from '../api/grpc-client.js';
import { eventually } from '../harness/eventually.js';

export function watchingTests(hookyard, newScene) {
  const overviewIs = (expected) =>
    eventually(async () => {
      const overview = await hookyard.admin.get('/v1/overview');
      expect(overview).toMatchObject(expected);
      return overview;
    });

  test('the overview counts what flows, and ranks who is worst off until they are mended', async () => {
    const none = { events: 0, succeeded: 0, failed: 0, dead: 0, rejected: 0 };
    await overviewIs({ totals: none, tenants: [], subscriptions: [], backlog: { count: 0, oldestAt: null } });
    const [worse, bad, fine] = [await newScene({ name: 'Worse \u202e' }), await newScene(), await newScene()];
    for (const scene of [worse, bad, fine]) await scene.subscribe({ name: 'Orders' });
    await fine.subscribe({ eventTypes: ['doomed'], retry: { maxAttempts: 1 } }, '/doomed');
    await worse.blockKey('k', 5);
    await bad.blockKey('k', 2);
    await fine.tenant.publish({}, {});
    await hookyard.produce([{ value: 'not JSON' }]);

    const totals = { events: 9, succeeded: 2, failed: 2, dead: 0, rejected: 1 };
    const { rates, series } = await overviewIs({
      totals,
      backlog: { count: 7, estimated: false, oldestAt: expect.any(String) },
      rejections: [{ code: 'invalid_json', count: 1 }],
      lag: ['events', 'deliveries'].map((topic) => ({ topic: hookyard.prefix + topic, records: 0 })),
      tenants: [
        { id: worse.tenant.id, failingSubscriptions: 1, backlog: 5 },
        { id: bad.tenant.id, backlog: 2 },
      ],
      subscriptions: [
        {
          id: worse.subscription.id,
          status: 'degraded',
          backlog: 5,
          lastError: expect.stringContaining('422'),
        },
        { backlog: 2 },
      ],
    });
    expect(9 / rates.events).toBeGreaterThanOrEqual(299);
    expect(9 / rates.events).toBeLessThanOrEqual(361);
    expect([series.length, series.reduce((sum, { events }) => sum + events, 0)]).toEqual([60, 9]);
    expect(await grpcClient(hookyard, hookyard.adminKey).ok('GetOverview', { window: '24h' })).toMatchObject({
      step: '30m',
      totals: { events: 9 },
    });
    const status = await worse.command('status');
    expect(status).toMatch(/events +0\.0\d+ +9 +▁+[▂-█]/);
    expect(status).toContain(`${hookyard.origin}/dashboard/tenants/${worse.tenant.id}${worse.path}`);

    await worse.tenant.ok('DELETE', worse.path);
    bad.receiver.reply(200);
    await bad.job('retry-waiting');
    await overviewIs({ tenants: [], subscriptions: [], backlog: { count: 0 } });
  });

  test('a large backlog is estimated, and a source that cannot be read shows its lag', async () => {
    const scene = await (await newScene()).subscribe({ enabled: false });
    const queue = `INSERT INTO delivery.queue (bytes, lane, created_at, updated_at, queued_at, tenant, id, subscription_id, event_id)
      SELECT 1, hashtextextended($2, 0), now(), now(), now() - interval '2 minutes', $1, 'v' || n, $2, 'e' FROM generate_series(1, 60000) n`;
    await hookyard.sql(queue, [scene.tenant.id, scene.subscription.id]);
    const { backlog, subscriptions } = await overviewIs({
      backlog: { estimated: true },
      subscriptions: [{ status: 'disabled' }],
    });
    for (const count of [backlog.count, subscriptions[0].backlog])
      expect(Math.abs(count / 60_000 - 1)).toBeLessThan(0.2);
    await hookyard.sql('DELETE FROM delivery.queue WHERE tenant = $1', [scene.tenant.id]);

    const topic = `${hookyard.prefix}stalled`;
    await hookyard.kafka.ensureTopics([{ name: topic, partitions: 2, config: {} }]);
    await hookyard.admin.ok('PUT', `/v1/sources/${topic}`, {});
    // Each names a schema, and the registry is away.
    await hookyard.produce(
      [1, 2, 3].map(() => ({ value: Buffer.from([0, 0, 0, 0, 1, 2]) })),
      'stalled',
    );
    await overviewIs({ lag: [{}, { topic, records: 3 }, {}] });
    await hookyard.admin.ok('DELETE', `/v1/sources/${topic}`);
  });

  test('each attempt is written to its topic', async () => {
    const scene = await (await newScene()).subscribe({ retry: { schedule: ['10ms'] } });
    const replies = [
      { status: 500, body: 'Not now' },
      { status: 429, headers: { 'retry-after': '0' } },
    ];
    scene.receiver.reply(() => replies.shift() ?? 200);
    await scene.tenant.publish({ id: 'e' });
    const { id, attempts } = await scene.tenant.deliveryOf('e', { status: 'succeeded' });
    await scene.tenant.ok('POST', `${scene.path}/test`);
    const records = await hookyard.records('attempts', 4, scene.tenant.id);
    const about = { version: 1, tenant: scene.tenant.id, subscriptionId: scene.subscription.id };
    expect(records.map(({ value }) => JSON.parse(value))).toMatchObject([
      {
        ...about,
        id: attempts[0].id,
        at: attempts[0].at,
        deliveryId: id,
        eventId: 'e',
        number: 1,
        outcome: 'failed',
        statusCode: 500,
        responseBody: 'Not now',
      },
      { number: 2, outcome: 'deferred' },
      { number: 3, outcome: 'succeeded', eventType: 'order.shipped', error: null },
      { ...about, eventType: 'webhook.test' },
    ]);
  });
}
