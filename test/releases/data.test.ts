// Today's code takes over what each release left behind. The tests of a release are one story, and run in order.
import { afterAll, describe, expect, test } from '@jest/globals';
import { Api } from '../harness/api.js';
import { eventually } from '../harness/eventually.js';
import { useHookyard } from '../harness/hookyard.js';
import { Receiver } from '../harness/receiver.js';
import { eventIn, expectSigned, linesOf } from './fixture/arrivals.js';
import { eventFor, publish } from './fixture/events.js';
import { loadFixture } from './fixture/load.js';
import { Topics } from './fixture/topics.js';
import { Release } from './releases.js';
import { metricBreaks, scrapeMetrics } from './surface/metrics.js';

describe.each(Release.all())('on the data that $name left', (release) => {
  const receiver = new Receiver({});
  let topics: Topics;
  let fixture;
  const hookyard = useHookyard({}, async () => {
    topics = new Topics(hookyard);
    await Promise.all([receiver.reopen(), topics.connect()]);
    fixture = await loadFixture(release, hookyard, topics, receiver.url('/'));
    await hookyard.serve();
  });
  afterAll(() => Promise.all([receiver.close(), topics.close()]));

  const as = (key: string) => new Api(hookyard.origin, key);
  const tenantOf = (name: string) => `/v1/tenants/${fixture.subscriptions[name].tenant}`;
  const pathOf = (name: string) => `${tenantOf(name)}/subscriptions/${fixture.subscriptions[name].id}`;
  const sentTo = (name: string) => receiver.requests.filter(({ path }) => path === `/${name}`);
  const arrived = (name: string) => linesOf(sentTo(name).map((each) => eventIn(each, fixture.owed[name])));
  const deliveriesOf = async (name: string) => {
    const query = `subscriptionId=${fixture.subscriptions[name].id}&limit=1000`;
    return (await hookyard.admin.get(`${tenantOf(name)}/deliveries?${query}`)).data;
  };
  const expectAnswers = async (answers: Record<string, object>) => {
    for (const [path, answer] of Object.entries(answers))
      expect({ [path]: await hookyard.admin.get(path) }).toMatchObject({ [path]: answer });
  };
  const expectDelivered = async (name: string) => {
    await eventually(async () => {
      const statuses = (await deliveriesOf(name)).map(({ status }) => status);
      expect({ [name]: statuses.filter((status) => status !== 'succeeded') }).toEqual({ [name]: [] });
      expect({ [name]: arrived(name) }).toEqual({ [name]: linesOf(fixture.owed[name]) });
    });
  };

  test('the API answers as the release did', async () => {
    await expectAnswers({ ...fixture.answers.lasting, ...fixture.answers.untilWorkResumes });
  });

  test('keys and links allow what they did, and a repeated request gets its first answer', async () => {
    const { keys, credentials, unannounced } = fixture;
    const status = async (key: string, tenant: string, method = 'GET', body?: object) =>
      (await as(key).request(method, `/v1/tenants/${tenant}/subscriptions`, body)).status;
    for (const tenant of Object.keys(keys))
      expect([tenant, await status(keys[tenant], tenant)]).toEqual([tenant, tenant === 'closed' ? 403 : 200]);
    for (const key of [credentials.viewer, credentials.portalToken]) {
      expect(await status(key, 'archive')).toBe(200);
      expect(await status(key, 'archive', 'POST', { url: receiver.url(), eventTypes: ['*'] })).toBe(403);
      expect(await status(key, 'acme')).toBe(403);
    }
    expect(await status(credentials.revoked, 'archive')).toBe(401);
    await eventually(async () => expect(await status(unannounced.revokedKey, 'acme')).toBe(401));

    const { path, body, key, answer } = credentials.idempotent;
    const again = await hookyard.admin.request('POST', path, body, { 'idempotency-key': key });
    expect(again.body).toMatchObject(answer);
  });

  test.each(['steady', 'latecomer', 'retrying', 'claimed', 'noted', 'legacy', 'replayed'])(
    'the subscription "%s" gets what it was owed: once, unchanged and in order',
    expectDelivered,
  );

  test('the replay goes on to its end', async () => {
    const { path, ...progress } = fixture.replay;
    await eventually(() => expectAnswers({ [path]: { status: 'completed', ...progress } }));
  });

  test('the topics are read on from where the release stopped, but for tickets that are not due', async () => {
    await eventually(async () => {
      const behind = Object.entries(await topics.unread()).filter(([, count]) => count > 0);
      expect(behind.map(([topic]) => topic)).toEqual(['retry.30m']);
    });
    const { data } = await hookyard.admin.get('/v1/rejected-events');
    expect(data.map(({ key }) => key).sort()).toEqual(fixture.rejectedKeys.toSorted());
  });

  test('a retry that is not due holds up its key, and a disabled subscription waits, until they are let go', async () => {
    await eventually(() => expect(arrived('waiting')).toEqual({ b: linesOf(fixture.owed.waiting).b }));
    expect(sentTo('paused')).toEqual([]);

    const head = (await deliveriesOf('waiting')).find(({ status }) => status === 'failed');
    await hookyard.admin.ok('POST', `${tenantOf('waiting')}/deliveries/${head.id}/retry`);
    await hookyard.admin.ok('PATCH', pathOf('paused'), { enabled: true });
    await expectDelivered('waiting');
    await expectDelivered('paused');
  });

  test('requests carry the sealed headers, and are signed with each secret of a rotation', () => {
    for (const name of ['steady', 'retrying', 'paused', 'replayed', 'legacy']) {
      const { secrets, headers } = fixture.subscriptions[name];
      expect(sentTo(name)).not.toEqual([]);
      for (const request of sentTo(name)) {
        expectSigned(request, secrets, name === 'legacy' ? 'legacy' : 'standard');
        for (const [header, value] of Object.entries(headers))
          expect(request.headers[header.toLowerCase()]).toBe(value);
      }
    }
  });

  test('a dead letter and a disabling that were not yet passed on are, and finished work stays finished', async () => {
    expect(await hookyard.records('dead-letter', 1, fixture.unannounced.deadDelivery)).toHaveLength(1);
    await eventually(() =>
      expect(
        sentTo('watcher')
          .map(({ json }) => json.type)
          .sort(),
      ).toEqual(['webhook.delivery_dead', 'webhook.endpoint_disabled']),
    );
    await expectAnswers({ [pathOf('gone')]: { enabled: false } });
    expect(['doomed', 'gone', 'logged', 'deleted'].flatMap(sentTo)).toEqual([]);
  });

  test('handshakes end without a second request, and new events follow', async () => {
    await as(undefined).get(fixture.handshakeLink);
    for (const name of ['consenting', 'linked', 'steady']) {
      const event = eventFor(name, `${name}-today`, 'a');
      fixture.owed[name].push(event);
      await publish(new Api(hookyard.origin + tenantOf(name), fixture.keys.acme), [event]);
      await expectDelivered(name);
    }
  });

  test('a rebuild from the streams gives the same state', async () => {
    expect(await hookyard.run('rebuild')).toMatchObject({ code: 0 });
    await expectAnswers(fixture.answers.lasting);
  });

  test('a dead delivery can be sent again, with its payload', async () => {
    const path = `${tenantOf('doomed')}/deliveries/${fixture.unannounced.deadDelivery}`;
    const { eventId, key } = await hookyard.admin.get(path);
    fixture.owed.doomed.push(eventFor('doomed', eventId, key));
    await hookyard.admin.ok('POST', `${path}/retry`);
    await expectDelivered('doomed');
  });

  if (release.name !== 'v1') {
    test("subscriptions in a vendor's preset or its -exact twin send in the vendor's format", async () => {
      expect(await hookyard.admin.get('/v1/tenants/moved')).toMatchObject({ dialect: 'typemenu' });
      for (const name of fixture.vendors) {
        const dialect = name.replace('-exact', '');
        const changed = await hookyard.admin.ok('PATCH', pathOf(name), { enabled: true });
        expect(changed).toMatchObject({ dialect, metadata: { dialect: name } });
        const [{ json, headers }] = await receiver.waitFor(1, ({ path }) => path === `/${name}`);
        expect([json.createdAt ?? json.timestamp, json.data]).toEqual(['2020-01-15T09:30:00Z', { to: name }]);
        expect(headers.authorization).toBe(`Basic ${btoa(`shop:password of ${name}`)}`);
      }
    });

    test('what a subscription was owed is recovered in order, but for what was cancelled or erased', async () => {
      await expectAnswers({ [pathOf('outage')]: { owed: { givenUp: 3, waiting: 2, skipped: 0 } } });
      await hookyard.admin.ok('POST', `${pathOf('outage')}/recover`);
      await eventually(() => expectAnswers({ [pathOf('outage')]: { owed: { givenUp: 0, waiting: 0 } } }));
      expect(arrived('outage')).toEqual(linesOf(fixture.owed.outage));
    });

    test('CloudEvents that shared an id are repeats when they come again, each under its stored id', async () => {
      const tenant = new Api(hookyard.origin + tenantOf('reshaped'), hookyard.adminKey);
      const stored = (await tenant.get('/events')).data
        .map(({ id }) => id)
        .filter((id) => id.startsWith('1001'));
      const answered = [];
      for (const event of fixture.cloudEvents)
        answered.push(...(await tenant.ok('POST', '/events', event)).ids);
      expect(answered).toEqual(stored.sort());
      await tenant.ok('POST', '/events', { id: 'after', type: 'order.shipped', data: { to: 'reshaped' } });
      await receiver.waitFor(1, ({ path }) => path === '/reshaped');
      await eventually(async () =>
        expect(Object.values(await topics.unread()).filter(Boolean).length).toBeLessThan(2),
      );
      expect(sentTo('reshaped').map(({ json, headers }) => [json.id, headers['x-reshaped']])).toEqual([
        ['after', 'yes'],
      ]);
      expect((await hookyard.admin.get('/v1/rejected-events?tenant=cloudy')).data).toEqual([]);
    });
  }

  if (release.name === Release.all().at(-1).name)
    test('its metrics are still there', async () => {
      const today = await scrapeMetrics([hookyard.processes[0].env.HOOKYARD_OPS_PORT]);
      expect([...metricBreaks(release.json('metrics.json'), today)].sort()).toEqual(
        release.waived('metrics'),
      );
    });
});
