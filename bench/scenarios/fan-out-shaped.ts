import { withType } from './loads.js';
import { restFlood, withMembers } from '../publishers.js';
import type { Scenario } from '../work.js';

import fanOut from './fan-out.js';

const downgrade = 'function downgrade({ note, ...data }) { return { ...data, remark: note }; }';

export default {
  ...fanOut,
  beside: 'fan-out',
  title: 'Fan-out to 10, with a plan and a downgrade',
  needs: 'audiences',
  async setUp({ product }) {
    await product.callApi('PUT', 'plans/basic', {
      eventTypes: ['order.*'],
      hide: { '*': ['customer.email'] },
    });
    await product.call('PUT', '', { plan: 'basic' });
    const versions = [{ dataVersion: '1' }, { dataVersion: '2', downgrade }];
    const publisher = await withType(
      product,
      { versions },
      restFlood(
        product,
        withMembers(() => '"dataVersion":"2",'),
      ),
    );
    return {
      ...publisher,
      close: () => publisher.close().then(() => product.call('PUT', '', { plan: null })),
    };
  },
} satisfies Scenario;
