import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { Ledger } from './ledger.js';
import { BATCH_DIALECT, NARROW, parentOf, ROLES } from './roles.js';

export const TENANTS = ['north', 'south', 'west'];

/** The receivers, and their owners, who keep changing their subscriptions. */
export class Partners {
  requests = 0;
  staleRequests = 0;
  subscriptions = [];
  changes = 0;
  /** By tenant, the requests to subscriptions that were soon deleted. */
  passing = {};

  constructor(cluster, operator, seed) {
    Object.assign(this, { cluster, operator, seed, port: cluster.receiversPort });
    this.arrivals = new Ledger(join(cluster.folder, 'arrivals'));
  }

  async start() {
    const receivers = new Worker(new URL('receivers.js', import.meta.url), {
      workerData: { seed: this.seed, port: this.port },
    });
    await once(receivers, 'message');
    receivers.on('message', ({ arrivals, isStale, passing }) => {
      if (passing) return (this.passing[passing] = (this.passing[passing] ?? 0) + 1);
      for (const [page, json] of arrivals) this.arrivals.add(page, json);
      this.requests++;
      if (isStale) this.staleRequests++;
    });
    await this.operator.call('PUT', '/dialects/batches', BATCH_DIALECT);
    for (const tenant of [...TENANTS, ...TENANTS.map(parentOf)]) await this.operator.call('PUT', tenant, {});
    await this.subscribe(ROLES);
  }

  async subscribe(roles) {
    for (const tenant of TENANTS) {
      for (const [
        role,
        { fields, must, may = must, hopeless = () => false, recovers, coalesces, destination, isParents },
      ] of Object.entries(roles)) {
        const name = `${tenant}/${role}`;
        const owner = isParents ? parentOf(tenant) : tenant;
        const { id, secret } = await this.operator.call('POST', `${owner}/subscriptions`, {
          ...(destination ? { destination: destination(this.cluster) } : { url: this.#url(name) }),
          eventTypes: ['*'],
          ...fields,
        });
        this.subscriptions.push({
          id,
          secret,
          name,
          tenant,
          owner,
          must,
          may,
          hopeless,
          recovers,
          coalesces,
          hasNoUrl: !!destination,
        });
      }
    }
  }

  /** One change that leaves what each subscription is owed as it was. */
  async change(random) {
    const tenant = random.pick(TENANTS);
    const path = (role) =>
      `${tenant}/subscriptions/${this.subscriptions.find(({ name }) => name === `${tenant}/${role}`).id}`;
    const call = (...request) => this.operator.call(...request);
    const forAWhile = async (role, there, back) => {
      await call('PATCH', path(role), there);
      await sleep(random.between(100, 1500));
      await call('PATCH', path(role), back);
    };
    const n = ++this.changes;
    await random.pick([
      () => forAWhile('changing', { enabled: false }, { enabled: true }),
      () => forAWhile('widening', { filter: null }, { filter: NARROW }),
      () => forAWhile('widening', { filter: null }, { filter: NARROW }),
      () => call('PATCH', path('changing'), { url: this.#url(`${tenant}/changing?moved=${n}`) }),
      () =>
        call('PATCH', path('flaky'), {
          maxInFlight: Math.ceil(random.between(8, 64)),
          headers: { 'X-Change': `${n}` },
        }),
      () => call('POST', `${path('steady')}/rotate-secret`, { overlap: '1m' }),
      async () => {
        const { id } = await call(
          'POST',
          `${tenant}/subscriptions`,
          { url: this.#url(`passing?${n}`), eventTypes: ['*'], filter: NARROW },
          [409],
        );
        await sleep(random.between(100, 500));
        if (id) await call('DELETE', `${tenant}/subscriptions/${id}`, undefined, [404]);
      },
    ])();
  }

  /** A change whose answer was lost may have been applied after the one that undid it. */
  async enableAll() {
    for (const { owner, id } of this.subscriptions)
      await this.operator.call('PATCH', `${owner}/subscriptions/${id}`, { enabled: true });
  }

  #url(path) {
    return `http://127.0.0.1:${this.port}/${path}`;
  }
}
