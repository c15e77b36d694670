import { readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { framed } from '../harness/registry.js';

/** `node test/sources/written/write.js` makes these from the rows of `tables.sql`. */
const WRITTEN = JSON.parse(readFileSync(new URL('written/records.json', import.meta.url), 'utf8'));

const ROW = {
  ...{
    small: -7,
    whole: 70000,
    ratio: 19.99,
    weight: 0.1,
    paid: true,
    price: 1234.5,
    free: 19.99,
    cash: 5.25,
  },
  ...{ name: 'Zoë', code: 'NL ', doc: '{"a": [1]}', raw: 'AP8=', mood: 'glad', missing: null },
  ...{
    day: '2024-03-15',
    clock: '10:20:30.123',
    zoned_clock: '08:20:30Z',
    zoned: '2024-03-15T08:20:30.123456Z',
  },
  ...{ span: 'PT93784.500S', prices: [1.5, -2.25], days: ['2024-03-15', '1969-12-31'] },
};

const BY_PRECISION = {
  adaptive: {
    fine_clock: '10:20:30.123456',
    stamp: '2024-03-15T10:20:30.123',
    fine_stamp: '2024-03-15T10:20:30.123456',
  },
  connect: {
    fine_clock: '10:20:30.123',
    stamp: '2024-03-15T10:20:30.123Z',
    fine_stamp: '2024-03-15T10:20:30.123Z',
  },
};

export function connectorTests(newScene) {
  test.each(['adaptive', 'connect'])(
    'a column of each type arrives as its value, alike from JSON and Avro (%s)',
    async (mode) => {
      const scene = await newScene();
      await scene.addSource();
      const [[json], [avro]] = [WRITTEN[`json ${mode}`], WRITTEN[`avro ${mode}`]];
      const id = scene.registry.add(scene.name, { schema: avro.schema });
      await scene.produce(
        { key: 'k', value: json.value },
        { key: 'k', value: framed(id, Buffer.from(avro.base64, 'base64')) },
      );

      for (const data of await scene.data(2)) {
        expect(JSON.parse(data)).toMatchObject({ ...ROW, ...BY_PRECISION[mode], endless: 'infinity' });
        expect(data).toMatch(/^{"id":9007199254740993,.*"price":1234\.50?,/);
      }
    },
  );

  test('rows that share the id of a CloudEvent are each delivered, once, without their envelope', async () => {
    const scene = await newScene();
    await scene.addSource({ map: { key: 'lines' }, filter: { 'data.after.price': { $gt: 1 } } });
    const rows = WRITTEN.cloudevents;
    expect(new Set(rows.map(({ value }) => JSON.parse(value).id)).size).toBe(1);
    await scene.produce(...rows, rows[0], { value: { data: { after: { price: 9 } } } });

    const bodies = await scene.bodies(4);
    expect(bodies.map(({ data }) => data.after ?? 'last')).toEqual([
      { id: 1, price: 1.5 },
      { id: 2, price: 2.5 },
      { id: 3, price: 3.5 },
      'last',
    ]);
    expect(new Set(bodies.map(({ id }) => id)).size).toBe(4);
  });

  test.each([{}, { data: '{value}' }])(
    'an outbox row without a payload is an event, with the map %j',
    async (map) => {
      const scene = await newScene();
      await scene.addSource({ map: { id: '{header.id}', type: '{header.eventType}', ...map } });
      const [paid, closed] = WRITTEN.outbox;
      await scene.produce(paid, { ...closed, value: null }, closed);

      expect(await scene.bodies(2)).toMatchObject([
        { type: 'order.paid', data: { total: 19.99 } },
        { type: 'order.closed', data: null },
      ]);
    },
  );
}
