import { expect, test } from '@jest/globals';
import { grpcClient } from '../api/grpc-client.js';
import { eventually } from '../harness/eventually.js';
import { gate } from './scene.js';

const numbered = (count, make) => Array.from({ length: count }, (_, n) => make(n));

export function waitingTests(newScene) {
  test('cancelling the one that is always refused frees its key, with no dead letter', async () => {
    const scene = await (await newScene()).subscribe();
    const { tenant, receiver } = scene;
    const [head, second, third] = await scene.blockKey('k');
    expect([head, second, third]).toMatchObject([
      { waitingFor: 'retry', blockedBy: null },
      { waitingFor: 'earlier_delivery', blockedBy: head.id },
      { waitingFor: 'earlier_delivery', blockedBy: head.id },
    ]);

    const cancelled = { status: 'dead', deadReason: 'cancelled', waitingFor: null };
    expect(await tenant.ok('POST', `/deliveries/${second.id}/cancel`)).toMatchObject(cancelled);
    expect(await tenant.deliveryOf('k-2')).toMatchObject({ status: 'pending', blockedBy: head.id });
    expect(await tenant.ok('POST', `/deliveries/${head.id}/cancel`)).toMatchObject({
      ...cancelled,
      attemptCount: 1,
    });
    await tenant.deliveryOf('k-2', { status: 'succeeded' });
    expect(receiver.requests.map(({ json }) => json.id)).toEqual(['k-0', 'k-2']);
    expect((await tenant.deliveryOf('k-0')).attempts).toMatchObject([{ statusCode: 422 }]);

    expect(await tenant.ok('POST', `/deliveries/${head.id}/cancel`)).toMatchObject(cancelled);
    expect(await scene.refusal(`/deliveries/${third.id}/cancel`)).toBe('409 delivery_finished');

    await tenant.change(scene.subscription, { retry: { maxAttempts: 1 } });
    await tenant.publish({ id: 'given-up', data: { bad: true } });
    const letters = await scene.hookyard.records('dead-letter', 1, tenant.id);
    expect(letters.map(({ value }) => JSON.parse(value).event.id)).toEqual(['given-up']);
    receiver.reply(200);
    const replay = await tenant.ok('POST', `${scene.path}/replay`, {
      since: head.createdAt.slice(0, 10) + 'T00:00:00Z',
      only: 'given_up',
    });
    await tenant.until(`${scene.path}/replays/${replay.id}`, { status: 'completed', queued: 1 });
    await tenant.deliveryOf('given-up', { status: 'succeeded' });
  });

  test('one that is being sent cannot be cancelled, but a job waits for its result', async () => {
    const scene = await (await newScene()).subscribe();
    const { open, opened } = gate();
    scene.receiver.reply(() => opened.then(() => 500));
    await scene.tenant.publish({ id: 'open', key: 'k' }, { id: 'next', key: 'k' });
    await scene.receiver.waitFor(1);
    await scene.backlogIs(2);
    expect(await scene.refusal(`/deliveries/${(await scene.tenant.deliveryOf('open')).id}/cancel`)).toBe(
      '409 delivery_in_flight',
    );

    const { id } = await scene.tenant.ok('POST', `${scene.path}/cancel-waiting`);
    await scene.tenant.until(`/jobs/${id}`, { status: 'running', deliveries: 1 });
    await scene.tenant.publish({ id: 'later', key: 'k' });
    scene.receiver.reply(200);
    open();
    await scene.tenant.until(`/jobs/${id}`, { status: 'completed', deliveries: 2 });
    await scene.tenant.deliveryOf('later', { status: 'succeeded' });
    expect(scene.accepted).toEqual(['later']);
  });

  test('cancelling a long line sends none of it', async () => {
    const scene = await (await newScene()).subscribe();
    await scene.blockKey('k', 900);
    expect(await scene.job('cancel-waiting')).toMatchObject({ kind: 'cancel', deliveries: 900 });
    await scene.tenant.publish({ id: 'later', key: 'k' });
    await scene.tenant.deliveryOf('later', { status: 'succeeded' });
    expect(scene.accepted).toEqual(['later']);
  });

  test.each([true, false])(
    'takes only the key, type and time that it is given (ordered: %s)',
    async (ordered) => {
      const scene = await (await newScene()).subscribe({ ordered });
      const { tenant } = scene;
      await tenant.change(scene.subscription, { enabled: false });
      await tenant.publish({ id: 'early', key: 'a' });
      await tenant.deliveryOf('early', { waitingFor: 'subscription' });
      await tenant.publish(
        { id: 'b1', key: 'b' },
        { id: 'b2', key: 'b', type: 'Invoice.paid' },
        { id: 'c', key: 'c', type: 'invoice.sent' },
        { id: 'kept' },
      );
      await scene.backlogIs(5);
      const cancels = async (choice) => {
        const before = await scene.deliveries('status=pending');
        await scene.job('cancel-waiting', choice);
        const after = (await scene.deliveries('status=pending')).map(({ id }) => id);
        return before.filter(({ id }) => !after.includes(id)).map(({ eventId }) => eventId);
      };
      expect(await cancels({ before: (await tenant.deliveryOf('b1')).createdAt })).toEqual(['early']);
      expect(await cancels({ key: 'b', eventType: 'invoice.paid' })).toEqual(['b2']);
      expect(await cancels({ eventType: 'invoice.*' })).toEqual(['c']);
      expect(await cancels({ key: 'b' })).toEqual(['b1']);
      for (const wrong of [{ key: null }, { key: '' }, { eventType: 'a b' }, { type: 'a' }])
        expect([wrong, await scene.refusal(`${scene.path}/cancel-waiting`, wrong)]).toEqual([
          wrong,
          '400 invalid_request',
        ]);
      expect(await scene.refusal(`${scene.path}/retry-waiting`)).toBe('409 subscription_cannot_send');
    },
  );

  test.each([true, false])('retrying all sends each key in order (ordered: %s)', async (ordered) => {
    const scene = await (await newScene()).subscribe({ ordered, maxInFlight: 1 });
    const keys = numbered(ordered ? 3 : 1, (n) => `k${n}`);
    scene.receiver.reply(500);
    const events = numbered(ordered ? 1500 : 5, (n) => ({ id: `e${n}`, key: keys[n % keys.length] }));
    for (let at = 0; at < events.length; at += 500) await scene.tenant.publish(...events.slice(at, at + 500));
    await scene.backlogIs(events.length);
    const failed = ordered ? keys.length : events.length;
    await eventually(async () => expect(await scene.deliveries('status=failed')).toHaveLength(failed));

    scene.receiver.reply(200);
    expect(await scene.job('retry-waiting')).toMatchObject({ kind: 'retry', deliveries: failed });
    await scene.backlogIs(0);
    for (const key of keys) {
      const own = events.filter((event) => event.key === key).map(({ id }) => id);
      expect(scene.accepted.filter((id) => own.includes(id))).toEqual(own);
    }
  });

  test('retrying all ends a wait that the receiver asked for', async () => {
    const scene = await (await newScene()).subscribe();
    scene.receiver.reply({ status: 429, headers: { 'retry-after': '600' } });
    await scene.tenant.publish({ id: 'held' });
    await scene.tenant.deliveryOf('held', { status: 'failed' });
    scene.receiver.reply(200);
    await scene.job('retry-waiting');
    await scene.tenant.deliveryOf('held', { status: 'succeeded' });
  });

  test('the command line and gRPC do the same', async () => {
    const scene = await (await newScene()).subscribe();
    const { id: subscriptionId } = scene.subscription;
    const [[a], [b]] = [await scene.blockKey('a'), await scene.blockKey('b'), await scene.blockKey('c')];
    expect(await scene.command('deliveries', 'list', '-q', 'a-1')).toContain(`Waits behind ${a.id}`);
    expect(await scene.command('cancel', a.id)).toMatch(/ dead /);
    expect(await scene.command('subscriptions', 'cancel-waiting', subscriptionId, '--key', 'c')).toContain(
      'completed: 3 cancelled',
    );
    expect(await scene.command('subscriptions', 'retry-waiting', subscriptionId)).toContain(
      'completed: 1 made due',
    );
    await scene.tenant.deliveryOf('b-0', { status: 'failed', attemptCount: 2 });

    const grpc = grpcClient(scene.hookyard, scene.tenant.key);
    const { delivery } = await grpc.ok('CancelDelivery', { tenant: scene.tenant.id, id: b.id });
    expect(delivery).toMatchObject({ status: 'dead', deadReason: 'cancelled' });
    await scene.backlogIs(0);
    expect(scene.accepted).toEqual(['a-1', 'a-2', 'b-1', 'b-2']);
    expect(await scene.command('erase', '--key', 'a', '--yes')).toContain('completed: 3 erased');
  });
}
