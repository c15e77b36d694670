import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { eventually } from '../harness/eventually.js';
import { whileHeld } from '../postgres/sessions.js';
import { gate } from './scene.js';

const NOTHING = { givenUp: 0, waiting: 0, skipped: 0 };
const GIVES_UP = { retry: { maxAttempts: 1 } };
const EVER = '2020-01-01T00:00:00Z';

const range = (from, to) => Array.from({ length: to - from + 1 }, (_, n) => from + n);
const eventsOf = (numbers, key = 'k') => numbers.map((n) => ({ id: `${key}-${n}`, key, data: { n } }));

/** From now on the receiver accepts, and takes longer over earlier events. Gives what it applies, with a ! for a mark. */
function applying({ receiver }) {
  const applied: string[] = [];
  receiver.reply(async ({ json, headers }) => {
    await sleep(Math.max(0, 7 - json.data.n) * 10);
    applied.push(`${json.data.n}${headers['hookyard-out-of-order'] === 'true' ? '!' : ''}`);
    return 200;
  });
  return applied;
}

async function giveUp(scene, events) {
  const before = (await scene.deliveries('status=dead')).length;
  scene.receiver.reply(500);
  await scene.tenant.publish(...events);
  await eventually(async () =>
    expect(await scene.deliveries('status=dead')).toHaveLength(before + events.length),
  );
}

/** Events 1 to 3 are dead, 4 has failed, and 5 and 6 wait behind it. */
async function afterOutage(scene) {
  await giveUp(await scene.subscribe(GIVES_UP), eventsOf([1, 2, 3]));
  await scene.tenant.change(scene.subscription, { retry: { schedule: ['1h'] } });
  await scene.tenant.publish(...eventsOf([4, 5, 6]));
  await scene.tenant.deliveryOf('k-4', { status: 'failed' });
  await scene.backlogIs(3);
  return scene;
}

async function replay(scene, only?: string) {
  const { id } = await scene.tenant.ok('POST', `${scene.path}/replay`, { since: EVER, only });
  return scene.tenant.until(`${scene.path}/replays/${id}`, { status: 'completed' });
}

async function expectApplied(scene, applied, expected: string) {
  await eventually(() => expect(applied).toHaveLength(expected.split(' ').length));
  await scene.backlogIs(0);
  expect(applied.join(' ')).toBe(expected);
}

const owes = (scene, owed) => scene.tenant.until(scene.path, { owed: { ...NOTHING, ...owed } });

export function recoveryTests(hookyard, newScene) {
  test('recover, asked for again and again, adds one job, and so lets its subscription send', async () => {
    const scene = await afterOutage(await newScene());
    const applied = applying(scene);
    const ids = new Set();
    await whileHeld(hookyard, 'LOCK delivery.owed', async () => {
      const { id } = await scene.tenant.ok('POST', `${scene.path}/recover`);
      await eventually(async () =>
        expect(await hookyard.sql('SELECT after_ref FROM delivery.jobs WHERE id = $1', [id])).toEqual([
          { after_ref: '' },
        ]),
      );
      for (let n = 0; n < 12; n++) ids.add((await scene.tenant.ok('POST', `${scene.path}/recover`)).id);
    });
    expect(ids.size).toBe(1);
    await expectApplied(scene, applied, '1 2 3 4 5 6');
  });

  test('recover sends what was given up ahead of what waits, one at a time', async () => {
    const scene = await afterOutage(await newScene());
    await owes(scene, { givenUp: 3, waiting: 3 });
    const applied = applying(scene);
    expect(await scene.job('recover')).toMatchObject({ kind: 'recover', deliveries: 6, error: null });
    await expectApplied(scene, applied, '1 2 3 4 5 6');
    await owes(scene, NOTHING);
    expect(await scene.job('recover')).toMatchObject({ deliveries: 0 });
  });

  test('so do a replay and then retry-waiting', async () => {
    const scene = await afterOutage(await newScene());
    const applied = applying(scene);
    await scene.tenant.ok('POST', `${scene.path}/replay`, { since: EVER });
    await scene.job('retry-waiting');
    await expectApplied(scene, applied, '1 2 3 4 5 6');
  });

  test('and retries of single deliveries, which wait for a request that is open', async () => {
    const scene = await afterOutage(await newScene());
    const { open, opened } = gate();
    scene.receiver.reply(() => opened.then(() => 500));
    await scene.job('retry-waiting');
    await scene.receiver.waitFor(5);
    for (const n of [3, 1, 2]) {
      await scene.tenant.ok('POST', `/deliveries/${(await scene.tenant.deliveryOf(`k-${n}`)).id}/retry`);
      await scene.tenant.deliveryOf(`k-${n}`, { status: 'pending' });
    }
    expect(scene.receiver.requests).toHaveLength(5);
    const applied = applying(scene);
    open();
    await expectApplied(scene, applied, '1 2 3 4 5 6');
  });

  test('missing events are replayed in order, also between those that wait', async () => {
    const scene = await (await newScene()).subscribe({ filter: { n: { $in: [2, 5] } } });
    await scene.tenant.change(scene.subscription, { enabled: false });
    await scene.tenant.publish(...eventsOf(range(1, 6)));
    await eventually(async () => expect((await scene.tenant.get('/events')).data).toHaveLength(6));
    await scene.tenant.change(scene.subscription, { filter: null });
    await replay(scene, 'missing');
    const applied = applying(scene);
    await scene.tenant.change(scene.subscription, { enabled: true });
    await expectApplied(scene, applied, '1 2 3 4 5 6');
  });

  test('what goes after a later event of its key is marked, and its log says so', async () => {
    const scene = await afterOutage(await newScene());
    const applied = applying(scene);
    await scene.tenant.change(scene.subscription, { url: scene.receiver.url('/mended') });
    await expectApplied(scene, applied, '4 5 6');
    await owes(scene, { givenUp: 3 });
    await scene.job('recover');
    await expectApplied(scene, applied, '4 5 6 1! 2! 3!');
    const { attempts } = await scene.tenant.deliveryOf('k-1');
    expect(attempts.map(({ requestHeaders }) => requestHeaders['Hookyard-Out-Of-Order'])).toEqual([
      undefined,
      'true',
    ]);

    await replay(scene, 'all');
    await expectApplied(scene, applied, '4 5 6 1! 2! 3! 1! 2! 3! 4! 5! 6');
  });

  test('a batch holds only marked events, or none', async () => {
    const batch = { contentType: 'application/json' };
    await hookyard.admin.ok('PUT', '/v1/dialects/batched', { extends: 'standard', batch });
    const scene = await (
      await newScene()
    ).subscribe({ ...GIVES_UP, dialect: 'batched', batch: { maxEvents: 10 } });
    await giveUp(scene, eventsOf([1, 2]));
    scene.receiver.reply(200);
    await scene.tenant.publish(...eventsOf([3]));
    await scene.tenant.deliveryOf('k-3', { status: 'succeeded' });
    await giveUp(scene, eventsOf([4, 5]));
    scene.receiver.reply(200);
    await scene.job('recover');
    await owes(scene, NOTHING);
    const sent = scene.receiver.requests.filter(({ status }) => status === 200).slice(1);
    expect(
      sent.map(({ json, headers }) => [json.map(({ data }) => data.n), headers['hookyard-out-of-order']]),
    ).toEqual([
      [[1, 2], 'true'],
      [[4, 5], undefined],
    ]);
  });

  test('a long outage is recovered once each and in order, whatever has succeeded since', async () => {
    const scene = await (await newScene()).subscribe({ ...GIVES_UP, disableAfter: { failures: 10_000 } });
    const keys = range(1, 40).map((n) => `key${n}`);
    const round = (n) => keys.flatMap((key) => eventsOf([n], key));
    // A success now and then, or the receiver would get only probes.
    scene.receiver.reply(({ json }) => (json.data.n ? 500 : 200));
    for (const n of range(1, 15)) {
      await scene.tenant.publish(...round(n), {});
      await scene.backlogIs(0);
    }
    await owes(scene, { givenUp: 600 });
    await scene.tenant.change(scene.subscription, { enabled: false });
    await scene.tenant.publish(...round(16));
    await owes(scene, { givenUp: 600, waiting: 40 });

    const from = scene.receiver.requests.length;
    scene.receiver.reply(200);
    expect(await scene.command('subscriptions', 'recover', scene.subscription.id)).toContain(
      '640 on their way',
    );
    await owes(scene, NOTHING);
    const sent = scene.receiver.requests.slice(from);
    for (const key of keys)
      expect(sent.filter(({ json }) => json.id.startsWith(`${key}-`)).map(({ json }) => json.data.n)).toEqual(
        range(1, 16),
      );
    expect(sent.filter(({ headers }) => headers['hookyard-out-of-order'])).toEqual([]);
  });

  test.each([
    ['is disabled in a dialect that skips', { dialect: 'svix', ordered: true }, { enabled: false }],
    ['has been disabled for longer than its maxAge', { retry: { maxAge: '1s' } }, { enabled: false }],
    ['has never been enabled', { enabled: false }, {}],
  ])('a subscription that %s shows what it skipped, and recovers it', async (_, fields, change) => {
    const scene = await (await newScene()).subscribe(fields);
    const { updatedAt } = await scene.tenant.change(scene.subscription, change);
    if (fields.retry)
      await eventually(() => expect(Date.now() - Date.parse(updatedAt)).toBeGreaterThan(1000));
    const events = eventsOf([1, 2, 3]);
    await scene.tenant.publish(...events, ...events);
    await owes(scene, { skipped: 3 });
    expect(await scene.deliveries()).toEqual([]);
    if (fields.retry) await scene.tenant.change(scene.subscription, { retry: null });

    expect(await scene.job('recover')).toMatchObject({ deliveries: 3 });
    await scene.tenant.until(scene.path, { enabled: true, owed: NOTHING });
    expect(scene.receiver.requests.map(({ json }) => (json.data ?? json).n)).toEqual([1, 2, 3]);
  });

  test('events from before the first handshake show as skipped, and can be recovered once it passes', async () => {
    const scene = await newScene();
    const { open, opened } = gate();
    scene.receiver.reply(() =>
      opened.then(() => ({ status: 200, headers: { 'WebHook-Allowed-Origin': '*' } })),
    );
    await scene.subscribe({ dialect: 'cloudevents' });
    await scene.tenant.publish(...eventsOf([1, 2, 3]));
    await owes(scene, { skipped: 3 });
    expect(await scene.refusal(`${scene.path}/recover`)).toBe('409 subscription_cannot_send');
    open();
    await scene.tenant.until(scene.path, { verification: 'verified' });
    const applied = applying(scene);
    await scene.job('recover');
    await expectApplied(scene, applied, '1 2 3');
  });

  test('what was cancelled goes only when it is asked for by name, and a failed test is owed to nobody', async () => {
    const scene = await (await newScene()).subscribe(GIVES_UP);
    await giveUp(scene, eventsOf([1]));
    await scene.tenant.ok('POST', `${scene.path}/test`);
    await scene.tenant.change(scene.subscription, { enabled: false });
    await scene.tenant.publish(...eventsOf([2, 3]));
    await scene.backlogIs(2);
    await scene.job('cancel-waiting');
    await scene.tenant.change(scene.subscription, { enabled: true });

    const applied = applying(scene);
    expect(await replay(scene)).toMatchObject({ queued: 1 });
    await expectApplied(scene, applied, '1');
    expect(await replay(scene, 'all')).toMatchObject({ queued: 1 });
    await expectApplied(scene, applied, '1 1');
    expect(await scene.job('recover')).toMatchObject({ deliveries: 0 });
    expect(await replay(scene, 'cancelled')).toMatchObject({ queued: 2 });
    await expectApplied(scene, applied, '1 1 2 3');
  });

  test('a redriven event goes ahead of later ones that wait, and is marked if one has arrived', async () => {
    const { admin } = hookyard;
    const scene = await (await newScene()).subscribe();
    const { tenant } = scene;
    const type = `stock.${tenant.id}`;
    await admin.ok('PUT', `/v1/event-types/${type}`, { schema: { properties: { n: { enum: [2, 4] } } } });
    const applied = applying(scene);
    const produce = (key, numbers) =>
      hookyard.produce(
        numbers.map((n) => ({ key, value: { id: `${key}-${n}`, type, tenant: tenant.id, data: { n } } })),
      );
    await produce('k', [1, 2]);
    await expectApplied(scene, applied, '2');
    await tenant.change(scene.subscription, { enabled: false });
    await produce('k', [3, 4]);
    await scene.rejections(2);
    await scene.backlogIs(1);

    await admin.ok('DELETE', `/v1/event-types/${type}`);
    await admin.ok('POST', '/v1/rejected-events/redrive', { tenant: tenant.id });
    await scene.backlogIs(3);
    await tenant.change(scene.subscription, { enabled: true });
    await expectApplied(scene, applied, '2 1! 3 4');
  });

  test('a test is marked as one, in a request and in a record, also when it is sent again', async () => {
    const scene = await (await newScene()).subscribe();
    const { tenant, receiver } = scene;
    const { deliveryId } = await tenant.ok('POST', `${scene.path}/test`, { eventType: 'order.paid' });
    await tenant.ok('POST', `/deliveries/${deliveryId}/retry`);
    await receiver.waitFor(2);
    await tenant.publish({});
    await receiver.waitFor(3);
    expect(receiver.requests.map(({ headers }) => headers['hookyard-test'])).toEqual([
      'true',
      'true',
      undefined,
    ]);

    const { id } = await tenant.subscribe(undefined, { module: 'ledger' });
    await tenant.ok('POST', `/subscriptions/${id}/test`, { eventType: 'order.paid' });
    const [{ headers }] = await hookyard.records('module.ledger', 1, tenant.id);
    expect(String(headers['Hookyard-Test'])).toBe('true');
  });

  test('a disabled tenant is sent nothing, and gets what waited once it is enabled', async () => {
    const scene = await (await newScene()).subscribe();
    const other = await (await newScene()).subscribe();
    const path = `/v1/tenants/${scene.tenant.id}`;
    const { open, opened } = gate();
    scene.receiver.reply(() => opened.then(() => 200));
    await scene.tenant.publish(...eventsOf([1, 2, 3]));
    await scene.receiver.waitFor(1);
    await scene.backlogIs(3);
    await hookyard.admin.ok('PUT', path, { enabled: false });
    open();
    await eventually(async () =>
      expect((await hookyard.admin.get(`${path}/deliveries`)).data).toMatchObject([
        { waitingFor: 'tenant' },
        { waitingFor: 'tenant' },
        { status: 'succeeded' },
      ]),
    );
    await other.tenant.deliveryOf((await other.tenant.publish({}))[0], { status: 'succeeded' });
    expect(scene.accepted).toEqual(['k-1']);

    await hookyard.admin.ok('PUT', path, { enabled: true });
    await scene.backlogIs(0);
    expect(scene.accepted).toEqual(['k-1', 'k-2', 'k-3']);
  });

  test('a job that cannot finish fails, says so, and lets the deliveries and the next job go', async () => {
    const scene = await afterOutage(await newScene());
    const constraint = `CHECK (subscription_id <> '${scene.subscription.id}' OR after_ref IS NULL) NOT VALID`;
    await hookyard.sql(`ALTER TABLE delivery.jobs ADD CONSTRAINT broken ${constraint}`);
    const { id } = await scene.tenant.ok('POST', `${scene.path}/recover`);
    const applied = applying(scene);
    await scene.tenant.until(`/jobs/${id}`, { status: 'failed', error: expect.stringContaining(id) });
    await hookyard.sql('ALTER TABLE delivery.jobs DROP CONSTRAINT broken');
    await expectApplied(scene, applied, '4 5 6');
    expect(await scene.job('recover')).toMatchObject({ deliveries: 3 });
  });

  const step = fc.oneof(
    {
      weight: 5,
      arbitrary: fc.record({
        publish: fc.array(fc.constantFrom('a', 'b', 'c'), { minLength: 1, maxLength: 5 }),
      }),
    },
    { weight: 2, arbitrary: fc.record({ failEvery: fc.constantFrom(1, 1, 2, 3, Infinity) }) },
    { weight: 1, arbitrary: fc.record({ cancel: fc.nat() }) },
    { weight: 2, arbitrary: fc.record({ enabled: fc.boolean() }) },
    { weight: 2, arbitrary: fc.constant({ recover: true }) },
  );
  const story = fc.record({
    maxAttempts: fc.constantFrom(1, 1, 2),
    dialect: fc.constantFrom('standard', 'skipping'),
    steps: fc.array(step, { minLength: 15, maxLength: 30 }),
  });

  test('through any mix of failing, cancelling, disabling and recovering, all that is owed arrives once, in order or marked', async () => {
    await hookyard.admin.ok('PUT', '/v1/dialects/skipping', { extends: 'standard', skipWhileDisabled: true });
    const overtaken = [
      { publish: ['a'] },
      { settled: true },
      { failEvery: Infinity },
      { publish: ['a'] },
      { settled: true },
    ];
    const stories = [
      { maxAttempts: 1, dialect: 'standard', steps: overtaken },
      ...fc.sample(story, { seed: 26, numRuns: 12 }),
    ];
    const marks = await Promise.all(stories.map((one) => live(newScene, one)));
    // The stories reach both sides of the rule.
    expect(new Set(marks.flat())).toEqual(new Set([true, false]));
  });
}

/** Plays one story and checks it. Gives whether each arrival was marked. */
async function live(newScene, { maxAttempts, dialect, steps }) {
  const scene = await (await newScene()).subscribe({ dialect, retry: { schedule: ['1h'], maxAttempts } });
  const { tenant, receiver } = scene;
  const [published, cancelled] = [[], new Set()];
  let failEvery = 1;
  receiver.reply(() => (receiver.requests.length % failEvery === 0 ? 500 : 200));
  for (const step of steps) {
    if (step.publish) {
      const events = step.publish.flatMap((key, n) => eventsOf([published.length + n], key));
      published.push(...(await tenant.publish(...events)));
    } else if (step.failEvery) ({ failEvery } = step);
    else if (step.settled) await tenant.deliveryOf(published.at(-1), { attemptCount: 1 });
    else if (step.recover) await tenant.request('POST', `${scene.path}/recover`);
    else if ('enabled' in step) await tenant.change(scene.subscription, step);
    else {
      const waiting = (await scene.deliveries()).filter(({ waitingFor }) => waitingFor);
      const chosen = waiting[step.cancel % waiting.length];
      if (chosen && (await tenant.request('POST', `/deliveries/${chosen.id}/cancel`)).status === 200)
        cancelled.add(chosen.eventId);
    }
  }

  failEvery = Infinity;
  await eventually(async () =>
    expect((await tenant.get('/events?limit=1000')).data).toHaveLength(published.length),
  );
  await eventually(async () => expect(await scene.deliveries('status=sending')).toEqual([]));
  await scene.job('recover');
  await owes(scene, NOTHING);
  expect(scene.accepted.toSorted()).toEqual(published.filter((id) => !cancelled.has(id)).sort());

  const newest = {};
  return receiver.requests
    .filter(({ status }) => status === 200)
    .map(({ json: { id, data }, headers }) => {
      const isLate = data.n < (newest[id[0]] = Math.max(newest[id[0]] ?? 0, data.n));
      expect([id, 'hookyard-out-of-order' in headers]).toEqual([id, isLate]);
      return isLate;
    });
}
