import avro from 'avsc';
import { kafkaFlood } from '../publishers.js';
import { framed, startRegistry, type Registry } from '../registry.js';
import type { Scenario, Servers } from '../work.js';
import { EVENT_TYPE, TENANT } from '../workload.js';
import kafka from './kafka.js';

const TOPIC = 'orders';
const SCHEMA: avro.Schema = {
  type: 'record',
  name: 'Order',
  fields: ['mark', 'shipping_method', 'note'].map((name) => ({ name, type: 'string' })),
};

export default {
  ...kafka,
  beside: 'kafka',
  title: 'From Avro, through a source',
  needs: 'sources',
  async servers() {
    const registry = await startRegistry();
    return { ...registry, settings: { HOOKYARD_SCHEMA_REGISTRY_URL: registry.url } };
  },
  async setUp({ product, servers }) {
    const id = servers!.add(`${TOPIC}-value`, { schema: JSON.stringify(SCHEMA) });
    const type = avro.Type.forSchema(SCHEMA);
    const publisher = kafkaFlood(product, TOPIC, (workload, index) => ({
      headers: { tenant: TENANT },
      value: framed(id, type.toBuffer(JSON.parse(workload.data(index)))),
    }));
    await product.addSource(TOPIC, { map: { type: EVENT_TYPE, tenant: '{header.tenant}' } });
    return publisher;
  },
} satisfies Scenario<Registry & Servers>;
