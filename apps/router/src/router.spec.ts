import 'reflect-metadata';
import { expect, test } from '@jest/globals';
import { decodeDeliveryRecord } from '#events';

import { Output } from './output.js';
import { Router } from './router.js';

test('a subscription that came in the midst of a batch is routed to with a position that holds it', async () => {
  const directory = { position: [1, 10], snapshot: { dialectOf: () => ({}) } };
  directory.catchUp = async () => directory.snapshot;
  const producer = { partitionCount: async () => 1 };
  const router = new Router(directory, producer, {}, {}, {}, {}, {});
  const record = { offset: 0, timestamp: 1, value: Buffer.from('') };
  const routing = await router.routing();

  directory.position = [1, 11];
  const event = { id: 'e', type: 'a', tenant: 't', timestamp: '', data: Buffer.from('1') };
  const source = { topic: 'events', partition: 0, lineage: 'one' };
  const output = new Output();
  const tenant = { id: 't', incarnation: 'i' };
  const matched = [
    {
      tenant,
      event,
      subscriptions: [{ id: 'new', number: 1, started: true, disabledAt: null }],
      unfiltered: new Set(),
    },
  ];
  router.fanOut(output, { source, record }, { event, tenant }, matched, routing);

  expect(decodeDeliveryRecord(output.routed[0].copies[0].value)).toMatchObject({
    subscriptions: [['new', 1]],
    directory: [1, 11],
  });
});
