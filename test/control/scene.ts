import { expect } from '@jest/globals';
import { eventually } from '../harness/eventually.js';
import { runHookyard } from '../harness/process.js';

/** A tenant with a receiver that refuses whatever has `bad` in its data, until told otherwise. */
export class Scene {
  subscription;

  constructor(
    readonly hookyard,
    readonly tenant,
    readonly receiver,
  ) {
    receiver.reply(({ body }) => (body.includes('"bad"') ? 422 : 200));
  }

  get path() {
    return `/subscriptions/${this.subscription.id}`;
  }

  async subscribe(fields = {}, path = '/hook') {
    this.subscription = await this.tenant.subscribe(this.receiver.url(path), {
      retry: { schedule: ['1h'] },
      ...fields,
    });
    return this;
  }

  /** Publishes events of one key, of which the first is refused. Gives their deliveries once it has been. */
  async blockKey(key: string, count = 3, fields = {}) {
    const events = Array.from({ length: count }, (_, n) => ({
      id: `${key}-${n}`,
      key,
      data: { n, bad: n === 0 || undefined },
      ...fields,
    }));
    await this.tenant.publish(...events);
    await this.tenant.deliveryOf(events[0].id, { status: 'failed' });
    await this.tenant.deliveryOf(events.at(-1).id);
    return (await this.deliveries(`key=${key}`)).reverse();
  }

  async deliveries(query = '') {
    return (await this.tenant.get(`/deliveries?limit=1000&${query}`)).data;
  }

  /** The event ids of the deliveries that a search finds, sorted. */
  async found(text: string, more = '') {
    return (await this.deliveries(`q=${encodeURIComponent(text)}&${more}`))
      .map(({ eventId }) => eventId)
      .sort();
  }

  /** The event ids that the receiver has accepted, in order. */
  get accepted() {
    return this.receiver.requests.filter(({ status }) => status === 200).map(({ json }) => json.id);
  }

  backlogIs(count: number) {
    return this.tenant.until('/stats', { backlog: { count } });
  }

  /** Starts a job, and gives it once it is complete. */
  async job(action: string, body?: object) {
    const { status, body: job } = await this.tenant.request('POST', `${this.path}/${action}`, body);
    expect(status).toBe(202);
    return this.tenant.until(`/jobs/${job.id}`, { status: 'completed' });
  }

  eraser() {
    return this.tenant.withKey(this.hookyard.admin, 'erase');
  }

  async erase(choice: object) {
    const eraser = await this.eraser();
    const { status, body } = await eraser.request('POST', '/erasures', choice);
    expect(status).toBe(202);
    return eraser.until(`/erasures/${body.id}`, { status: 'completed' });
  }

  async refusal(path: string, body?: object) {
    const answer = await this.tenant.request('POST', path, body);
    return `${answer.status} ${answer.body.code}`;
  }

  rejections(count: number) {
    return eventually(async () => {
      const { data } = await this.hookyard.admin.get(`/v1/rejected-events?tenant=${this.tenant.id}`);
      expect(data).toHaveLength(count);
      return data;
    });
  }

  async command(...args: string[]) {
    const { origin, adminKey } = this.hookyard;
    const env = { HOOKYARD_URL: origin, HOOKYARD_API_KEY: adminKey, HOOKYARD_TENANT: this.tenant.id };
    const { code, output } = await runHookyard(args, env);
    expect([code, output]).toEqual([0, output]);
    return output;
  }
}

/** Holds a receiver's answers back until `open` is called. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}
