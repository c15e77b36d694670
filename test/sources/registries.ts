import { expect, test } from '@jest/globals';
import { framed } from '../harness/registry.js';

const recordOf = (name, field, more = {}) =>
  JSON.stringify({
    type: 'record',
    name,
    namespace: 'shop',
    fields: [{ name: field, type: 'string', ...more }],
  });
const NL00 = [8, ...Buffer.from('NL00')];
const CLOUD = { specversion: '1.0', source: '/shop', type: 'order.paid' };

export function registryTests(newScene) {
  test("an id and its references are read in the context of the topic's subject", async () => {
    const [parcels, payouts] = await Promise.all([newScene(), newScene()]);
    await Promise.all([parcels.addSource(), payouts.addSource()]);
    const { registry } = parcels;
    const inContext = (subject) => `:.${payouts.name}:${subject}`;
    registry.add(`${payouts.name}-account`, { schema: recordOf('Account', 'wrong') });
    const id = registry.add(`${parcels.topic}-value`, { schema: recordOf('Parcel', 'carrier') });
    for (let n = 1; n < id; n++)
      registry.add(inContext(`${payouts.name}-account`), { schema: recordOf('Account', 'iban') });
    const references = [{ name: 'shop.Account', subject: `${payouts.name}-account`, version: 1 }];
    expect(registry.add(inContext(`${payouts.topic}-value`), { schema: '"shop.Account"', references })).toBe(
      id,
    );

    await parcels.produce({ value: framed(id, NL00) });
    expect(await parcels.data(1)).toEqual(['{"carrier":"NL00"}']);
    await payouts.produce({ value: framed(id, NL00) });
    expect(await payouts.data(1)).toEqual(['{"iban":"NL00"}']);
  });

  test("are decoded as a CloudEvent's data, however it is labelled", async () => {
    const scene = await newScene();
    await scene.addSource({ format: 'avro', map: { key: 'k' } });
    const value = framed(scene.registry.add(scene.name, { schema: recordOf('Parcel', 'carrier') }), NL00);
    const headers = { ce_specversion: '1.0', ce_source: '/shop', ce_type: 'a', ce_id: 'e1' };
    const avro = { ...CLOUD, datacontenttype: 'application/avro' };
    await scene.produce(
      { value, headers: { ...headers, 'content-type': 'application/octet-stream' } },
      { value: { ...avro, id: 'e2', data_base64: value.toString('base64') } },
      { value: { ...avro, id: 'e3', data: value.toString('base64') } },
    );
    expect(await scene.bodies(3)).toMatchObject(
      ['e1', 'e2', 'e3'].map((id) => ({ id, data: { carrier: 'NL00' } })),
    );
  });

  test('give their names to a map, and bare bytes have no length', async () => {
    const scene = await newScene();
    await scene.addSource({ map: { type: "{schema.name|'unnamed'}", key: 'k' } });
    const add = (schema, schemaType?) => scene.registry.add(scene.name, { schema, schemaType });
    await scene.produce(
      { value: framed(add(recordOf('Item', 'sku')), NL00) },
      { value: framed(add(`[${recordOf('Item', 'sku')},${recordOf('Box', 'sku')}]`), [2], NL00) },
      {
        value: framed(add('syntax = "proto3"; package shop; message A {} message B {}', 'PROTOBUF'), [2, 2]),
      },
      { value: framed(add('{"title":"Note"}', 'JSON'), '{}') },
      { value: { schema: { type: 'struct', name: 'shop.Row', fields: [] }, payload: {} } },
      { value: framed(add('"bytes"'), 'label 7') },
    );
    const bodies = await scene.bodies(6);
    expect(bodies.map(({ type }) => type)).toEqual([
      'shop.Item',
      'shop.Box',
      'shop.B',
      'Note',
      'shop.Row',
      'unnamed',
    ]);
    expect(bodies[5].data).toBe(btoa('label 7'));
  });

  test('that cannot be decoded are rejected by name', async () => {
    const scene = await newScene();
    await scene.addSource();
    const tagged = recordOf('Person', 'phone', { 'confluent:tags': ['PII'] });
    const rule = { name: 'hide', kind: 'TRANSFORM', type: 'ENCRYPT', tags: ['PII'] };
    const under = (ruleSet, schema = tagged) => ({
      value: framed(scene.registry.add(scene.name, { schema, ruleSet }), NL00),
    });
    const bad = [
      [under({ domainRules: [rule] }), /tag PII are encrypted/],
      [under({ encodingRules: [{ name: 'all', type: 'ENCRYPT_PAYLOAD' }] }), /record is encrypted/],
      [{ value: Buffer.from([0, 0, 0, 0, 0, 0, 0, 0, 7, ...NL00]) }, /Apicurio.*as-confluent/],
      [
        { value: Buffer.from(NL00), headers: { 'apicurio.value.globalId': Buffer.alloc(8, 1) } },
        /Apicurio.*headers.enabled/,
      ],
      [
        { value: Buffer.from(NL00), headers: { 'content-type': 'avro/binary+0a1b' } },
        /Azure's schema registry/,
      ],
    ];
    await scene.produce(
      ...bad.map(([record]) => record),
      under({ domainRules: [rule] }, recordOf('Parcel', 'carrier')),
    );
    expect(await scene.data(1)).toEqual(['{"carrier":"NL00"}']);
    expect((await scene.rejections(bad.length)).map(({ reason }) => reason)).toEqual(
      expect.arrayContaining(bad.map(([, cause]) => expect.stringMatching(cause))),
    );
  });
}
