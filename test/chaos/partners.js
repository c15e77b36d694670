import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { chance } from './random.js';

export const TENANTS = ['north', 'south', 'west'];

const PATIENT = { timeout: '10s', retry: { schedule: ['1s'], maxAttempts: 1000 } };
const NARROW = { kind: 'a' };

/**
 * The subscriptions of each tenant. `must` says which events it is owed, `may` which it could get as
 * well, and `hopeless` which its receiver always refuses.
 */
const PARTNERS = {
  steady: { fields: PATIENT, must: () => true },
  flaky: { fields: { ...PATIENT, filter: { kind: 'b' } }, must: ({ kind }) => kind === 'b', flaky: true },
  changing: { fields: { ...PATIENT, filter: { kind: 'c' } }, must: ({ kind }) => kind === 'c', flaky: true },
  widening: { fields: { ...PATIENT, filter: NARROW }, must: ({ kind }) => kind === 'a', may: () => true },
  picky: {
    fields: { ...PATIENT, filter: { kind: 'd' }, retry: { schedule: ['1s'], maxAttempts: 3 } },
    must: ({ kind }) => kind === 'd',
    hopeless: ({ n }) => n % 20 === 0,
  },
};

/** The receivers, and their owners, who keep changing their subscriptions. */
export class Partners {
  /** Every request, in the order of arrival. */
  arrivals = [];
  subscriptions = [];
  changes = 0;
  #server = createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
    this.#receive(request, response).catch(() => response.destroy());
  });

  constructor(operator, seed) {
    Object.assign(this, { operator, seed });
  }

  async start() {
    await once(this.#server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');
    for (const tenant of TENANTS) {
      await this.operator.call('PUT', tenant, {});
      for (const [role, { fields, must, may = must, hopeless = () => false }] of Object.entries(PARTNERS)) {
        const name = `${tenant}/${role}`;
        const { id } = await this.operator.call('POST', `${tenant}/subscriptions`, {
          url: this.#url(name),
          eventTypes: ['*'],
          ...fields,
        });
        this.subscriptions.push({ id, name, tenant, must, may, hopeless });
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
    for (const { tenant, id } of this.subscriptions)
      await this.operator.call('PATCH', `${tenant}/subscriptions/${id}`, { enabled: true });
  }

  close() {
    this.#server.close().closeAllConnections();
  }

  #url(path) {
    return `http://127.0.0.1:${this.#server.address().port}/${path}`;
  }

  async #receive(request, response) {
    const { id: event, data } = await json(request);
    const subscription = request.url.slice(1).split('?')[0];
    const partner = PARTNERS[subscription.split('/')[1]];
    if (!partner) return response.end();
    const arrival = {
      subscription,
      event,
      delivery: request.headers['webhook-id'],
      at: Date.now(),
      acceptedAt: undefined,
    };
    this.arrivals.push(arrival);

    const luck = partner.flaky ? chance(this.seed, this.arrivals.length) : 1;
    if (partner.hopeless?.(data) || luck < 0.04) return response.writeHead(500).end();
    if (luck < 0.05) return response.writeHead(429, { 'Retry-After': '1' }).end();
    if (luck < 0.06) return response.destroy();
    if (luck < 0.16) await sleep(luck * 3000);
    arrival.acceptedAt = Date.now();
    response.end();
  }
}
