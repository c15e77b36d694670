import { fromBinary } from '@bufbuild/protobuf';
import { FileDescriptorProtoSchema } from '@bufbuild/protobuf/wkt';
import { expect, test } from '@jest/globals';
import { eventually } from '../harness/eventually.js';
import { grpcClient } from './grpc-client.js';

export function grpcTests(hookyard, newReceiver) {
  async function setUp() {
    const [api, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
    return { api, receiver, tenant: api.id, grpc: grpcClient(hookyard, api.key) };
  }
  const event = (id: string, data = '{}') => ({
    id,
    type: 'order.shipped',
    key: 'k',
    data: Buffer.from(data),
  });

  test('a partner subscribes, publishes, reads the delivery and acts on it', async () => {
    const { api, receiver, tenant, grpc } = await setUp();
    const filter = '{"n":9007199254740993}';
    const { subscription } = await grpc.ok('CreateSubscription', {
      tenant,
      subscription: {
        url: receiver.url(),
        eventTypes: ['order.*'],
        filter: Buffer.from(filter),
        signed: false,
        retry: { maxAttempts: 2 },
        headers: { 'X-A': 'b' },
      },
    });
    const one = { tenant, id: subscription.id };
    expect(subscription).toMatchObject({
      secret: expect.stringMatching(/^whsec_/),
      health: { status: 'healthy' },
      retry: { maxAttempts: 2 },
    });
    expect(subscription.filter.toString()).toBe(filter);
    expect((await api.get(`/subscriptions/${one.id}`)).signed).toBe(false);

    const data = '{ "n": 9007199254740993, "a": 1.10, "t": "é" }';
    const timestamp = { seconds: 1768473000 };
    expect(await grpc.ok('Publish', { tenant, event: { ...event('a', data), timestamp } })).toEqual({
      id: 'a',
    });
    const [request] = await receiver.waitFor(1);
    expect(request.body.toString()).toBe(
      `{"id":"a","type":"order.shipped","timestamp":"2026-01-15T10:30:00Z","tenant_id":"${tenant}","data":${data}}`,
    );
    await api.deliveryOf('a', { status: 'succeeded' });
    const { deliveries } = await grpc.ok('ListDeliveries', {
      tenant,
      status: 'succeeded',
      limit: 5,
      since: timestamp,
    });
    const { delivery } = await grpc.ok('GetDelivery', { tenant, id: deliveries[0].id });
    expect(delivery).toMatchObject({ eventId: 'a', payload: request.body, attempts: [{ statusCode: 200 }] });

    await grpc.ok('RetryDelivery', { tenant, id: delivery.id });
    await api.deliveryOf('a', { status: 'succeeded', attemptCount: 2 });
    const { replay } = await grpc.ok('StartReplay', {
      tenant,
      subscriptionId: one.id,
      since: timestamp,
      only: 'all',
    });
    await eventually(async () => {
      const now = await grpc.ok('GetReplay', { tenant, subscriptionId: one.id, id: replay.id });
      expect(now.replay).toMatchObject({ status: 'completed', queued: 1 });
    });
    expect(await grpc.ok('TestSubscription', one)).toMatchObject({ ok: true, statusCode: 200 });
    expect((await grpc.ok('RotateSecret', { ...one, secret: 'sixteen characters' })).secret).toBe(
      'sixteen characters',
    );

    await grpc.ok('UpdateSubscription', {
      ...one,
      subscription: { enabled: false },
      resetFields: ['filter'],
    });
    expect(await api.get(`/subscriptions/${one.id}`)).toMatchObject({
      enabled: false,
      filter: null,
      eventTypes: ['order.*'],
    });
    expect((await grpc.ok('ListSubscriptions', { tenant })).subscriptions).toMatchObject([{ id: one.id }]);
    await grpc.ok('DeleteSubscription', one);
    expect(await grpc.exchange('GetSubscription', one)).toMatchObject({
      status: 'NOT_FOUND',
      code: 'subscription_not_found',
    });
  });

  test('batches and streams keep their order, and a stream ends at its first bad message', async () => {
    const { api, receiver, tenant, grpc } = await setUp();
    await api.subscribe(receiver.url());
    const batch = (...events) => ({ tenant, events });
    expect(await grpc.ok('PublishBatch', batch(event('1'), event('2')))).toEqual({ ids: ['1', '2'] });
    expect(
      await grpc.exchange(
        'PublishStream',
        batch(event('3')),
        batch(event('x'), event('y', '{')),
        batch(event('z')),
      ),
    ).toMatchObject({
      answers: [{ ids: ['3'] }],
      status: 'INVALID_ARGUMENT',
      details: expect.stringContaining('[1].data: Invalid JSON'),
    });
    expect(await grpc.exchange('PublishStream', batch(event('4')), batch(event('5')))).toMatchObject({
      answers: [{ ids: ['4'] }, { ids: ['5'] }],
      status: 'OK',
    });
    expect((await receiver.waitFor(5)).map(({ json }) => json.id)).toEqual(['1', '2', '3', '4', '5']);
  });

  test('a duplicate is ALREADY_EXISTS, unless it has the same idempotency-key', async () => {
    const { api, receiver, tenant, grpc } = await setUp();
    const request = { tenant, subscription: { url: receiver.url(), eventTypes: ['*'] } };
    const keyed = grpcClient(hookyard, api.key, { 'idempotency-key': 'one' });
    expect(await keyed.ok('CreateSubscription', request)).toEqual(
      await keyed.ok('CreateSubscription', request),
    );
    expect((await grpc.exchange('CreateSubscription', request)).status).toBe('ALREADY_EXISTS');
  });

  test('bad messages are named', async () => {
    const { tenant, grpc } = await setUp();
    for (const [method, request, status, cause] of [
      ['Publish', { tenant, event: event('a', '1,"key":"other"') }, 'INVALID_ARGUMENT', 'data: Invalid JSON'],
      ['Publish', { tenant, event: { type: 'a' } }, 'INVALID_ARGUMENT', 'data: Is required'],
      ['Publish', { event: event('a') }, 'INVALID_ARGUMENT', 'tenant: Is required'],
      ['Publish', Buffer.from([0x0a, 0x7f]), 'INVALID_ARGUMENT', 'Is not a valid hookyard.v1.PublishRequest'],
      ['DeleteSubscription', { tenant, id: '..' }, 'INVALID_ARGUMENT', 'id: Is required'],
      ['GetSubscription', { tenant, id: '../keys' }, 'NOT_FOUND', 'no subscription "../keys"'],
      ['Publish', { tenant, event: event('a', `"${'x'.repeat(2 ** 20)}"`) }, 'RESOURCE_EXHAUSTED', '1048576'],
      ['PublishBatch', Buffer.alloc(8_000_000, '1200', 'hex'), 'RESOURCE_EXHAUSTED', 'limit is 1000'],
      ['PublishBatch', Buffer.alloc(9_000_000), 'RESOURCE_EXHAUSTED', '8388608'],
    ])
      expect(await grpc.exchange(method, request)).toMatchObject({
        status,
        details: expect.stringContaining(cause),
      });
  });

  test('health and reflection need no key', async () => {
    const grpc = grpcClient(hookyard);
    await eventually(async () => expect(await grpc.ok('Check', { service: '' })).toEqual({ status: 1 }));
    const { listServicesResponse } = await grpc.ok('ServerReflectionInfo', { listServices: '*' });
    expect(listServicesResponse.service.map(({ name }) => name).sort()).toEqual([
      'grpc.health.v1.Health',
      'hookyard.v1.CatalogService',
      'hookyard.v1.DeliveryService',
      'hookyard.v1.ErasureService',
      'hookyard.v1.MovingService',
      'hookyard.v1.OperatorService',
      'hookyard.v1.OverviewService',
      'hookyard.v1.PlanService',
      'hookyard.v1.PublishingService',
      'hookyard.v1.PullService',
      'hookyard.v1.SourceService',
      'hookyard.v1.SubscriptionService',
    ]);
    const found = await grpc.ok('ServerReflectionInfo', {
      fileContainingSymbol: 'hookyard.v1.PublishingService',
    });
    const files = found.fileDescriptorResponse.fileDescriptorProto.map(
      (bytes) => fromBinary(FileDescriptorProtoSchema, bytes).name,
    );
    expect(files).toEqual(['hookyard/v1/publishing.proto', 'google/protobuf/timestamp.proto']);
  });
}
