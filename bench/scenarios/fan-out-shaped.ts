import { restFlood } from '../publishers.js';
import type { Scenario } from '../work.js';
import { EVENT_TYPE } from '../workload.js';
import fanOut from './fan-out.js';

const downgrade = 'function downgrade({ note, ...data }) { return { ...data, remark: note }; }';

export default {
  ...fanOut,
  title: 'Fan-out to 10, with a plan and a downgrade',
  needs: 'audiences',
  async setUp({ product }) {
    await product.callApi('PUT', 'plans/basic', {
      eventTypes: ['order.*'],
      hide: { '*': ['customer.email'] },
    });
    await product.call('PUT', '', { plan: 'basic' });
    await product.callApi('PUT', `event-types/${EVENT_TYPE}`, {
      versions: [{ dataVersion: '1' }, { dataVersion: '2', downgrade }],
    });
    return restFlood(product, { members: '"dataVersion":"2",' });
  },
} satisfies Scenario;
