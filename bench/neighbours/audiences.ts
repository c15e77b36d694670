import type { Cases } from './case.js';
import { SECRET, times, TYPE } from './heavy-tenant.js';

const TENANTS = 10_000;

export default {
  audience: {
    title: 'One event of 10 KB to 10,000 tenants, each with a subscription',
    needs: 'audiences',
    async prepare(heavy) {
      const lines = times(TENANTS, (n) => [
        { kind: 'tenant', id: `member-${n}`, labels: { of: heavy.id } },
        {
          kind: 'subscription',
          tenant: `member-${n}`,
          url: heavy.url(n),
          eventTypes: [TYPE],
          secret: SECRET,
        },
      ]).flat();
      while (lines.length > 0) await heavy.product.callApi('POST', 'import', lines.splice(0, 5000));
    },
    async act(heavy) {
      await heavy.product.callApi('POST', 'events', {
        type: TYPE,
        labels: { of: heavy.id },
        data: { text: 'x'.repeat(10_000) },
      });
      await heavy.receive(TENANTS);
    },
  },
  'due-at-once': {
    title: '20,000 events that are all due at one moment',
    needs: 'audiences',
    prepare: (heavy) => heavy.subscribe(1),
    async act(heavy) {
      const events = times(1000, () => ({ type: TYPE, deliverAt: new Date(Date.now() + 8000), data: {} }));
      for (let batch = 0; batch < 20; batch++) await heavy.asOperator('POST', '/events', events);
      await heavy.receive(20 * events.length);
    },
  },
} satisfies Cases;
