import { setTimeout as sleep } from 'node:timers/promises';
import { TENDED } from './roles.js';

/** The owners of the tended subscriptions. Until stopped, they cancel what is refused, and retry or recover all the rest. */
export class Tending {
  retries = 0;
  recoveries = 0;
  /** From then on nothing is disabled. */
  isCalm = false;
  /** Deliveries' ids, and subscriptions' ids with a key. */
  #asked = new Set();
  #data = new Map();
  #isStopped = false;
  #loops;

  constructor(operator, subscriptions, random) {
    Object.assign(this, { operator, random });
    this.subscriptions = subscriptions.filter(({ name }) => name.endsWith('/tended'));
    this.#loops = [
      ...this.subscriptions.map((subscription) => this.#keepTending(subscription)),
      ...subscriptions
        .filter(({ recovers }) => recovers)
        .map((subscription) => this.#keepRecovering(subscription)),
    ].map((loop) => loop.catch((error) => error.message));
  }

  /** Gives what went wrong. */
  async stop() {
    this.#isStopped = true;
    return (await Promise.all(this.#loops)).filter(Boolean);
  }

  /** As the checker takes them. One that nobody asked to cancel is left out, and so counts as lost. */
  async cancelled() {
    const found = [];
    for (const { owner: tenant, id, name } of this.subscriptions) {
      for (const delivery of await this.operator.all(
        `${tenant}/subscriptions/${id}/deliveries?status=dead`,
      )) {
        const isAsked = this.#asked.has(delivery.id) || this.#asked.has(`${id} ${delivery.key}`);
        if (delivery.deadReason === 'cancelled' && isAsked)
          found.push({ subscription: name, name: (await this.#dataOf(tenant, delivery)).name });
      }
    }
    return found;
  }

  async #keepTending({ tenant, id }) {
    const path = `${tenant}/subscriptions/${id}`;
    // A 409 is a request under way, or too many jobs. A 404 is what a restored database has yet to read again.
    const post = (to, body) => this.operator.call('POST', to, body, [404, 409]);
    for (; !this.#isStopped; await sleep(400)) {
      for (const delivery of await this.operator.all(`${path}/deliveries?status=failed`)) {
        const data = await this.#dataOf(tenant, delivery);
        if (!data || !TENDED.refuses(data)) continue;
        const isWholeKey = delivery.key !== null && this.random.between(0, 1) < 0.2;
        this.#asked.add(isWholeKey ? `${id} ${delivery.key}` : delivery.id);
        if (isWholeKey) await post(`${path}/cancel-waiting`, { key: delivery.key });
        else await post(`${tenant}/deliveries/${delivery.id}/cancel`);
      }
      await post(`${path}/retry-waiting`);
      this.retries++;
    }
  }

  async #keepRecovering({ tenant, id }) {
    const path = `${tenant}/subscriptions/${id}`;
    for (; !this.#isStopped; await sleep(this.random.between(300, 2000))) {
      await this.operator.call('POST', `${path}/recover`, undefined, [409]);
      this.recoveries++;
      if (this.isCalm || this.random.between(0, 1) > 0.2) continue;
      await sleep(500);
      await this.operator.call('PATCH', path, { enabled: false });
    }
  }

  async #dataOf(tenant, { eventId }) {
    const path = `${tenant}/events/${encodeURIComponent(eventId)}`;
    if (!this.#data.get(path))
      this.#data.set(path, (await this.operator.call('GET', path, undefined, [404]))?.data);
    return this.#data.get(path);
  }
}
