import { expect } from '@jest/globals';
import { eventually } from './eventually.js';
import { uniqueName } from './servers.js';

/** Calls the REST API under one path with one key. A string or Buffer body is sent as it is. */
export class Api {
  constructor(
    readonly base: string,
    readonly key: string | undefined,
  ) {}

  async request(method: string, path: string, body?: unknown, headers: Record<string, string> = {}) {
    const raw = body === undefined || typeof body === 'string' || Buffer.isBuffer(body);
    const response = await fetch(this.base + path, {
      method,
      headers: {
        ...(this.key && { authorization: `Bearer ${this.key}` }),
        ...(body !== undefined && { 'content-type': 'application/json' }),
        ...headers,
      },
      body: raw ? body : JSON.stringify(body),
    });
    const text = await response.text();
    const isJson = response.headers.get('content-type')?.includes('json');
    return {
      status: response.status,
      headers: response.headers,
      text,
      body: isJson ? JSON.parse(text) : undefined,
    };
  }

  /** Gives the answer's body, and fails on any status but a success. */
  async ok(method: string, path: string, body?: unknown) {
    const answer = await this.request(method, path, body);
    if (answer.status >= 300) throw new Error(`${method} ${path} gave ${answer.status}: ${answer.text}`);
    return answer.body;
  }

  get(path: string) {
    return this.ok('GET', path);
  }
}

/** A tenant's routes, with a key that may do all but erase. */
export class TenantApi extends Api {
  constructor(
    readonly id: string,
    origin: string,
    key: string,
  ) {
    super(`${origin}/v1/tenants/${id}`, key);
  }

  static async create(admin: Api, fields = {}, id = uniqueName('tenant')) {
    await admin.ok('PUT', `/v1/tenants/${id}`, fields);
    const { key } = await admin.ok('POST', `/v1/tenants/${id}/keys`, {
      permissions: ['view', 'edit', 'publish'],
    });
    return new TenantApi(id, admin.base, key);
  }

  /** The same routes with a new key. */
  async withKey(admin: Api, ...permissions: string[]) {
    const { key } = await admin.ok('POST', `/v1/tenants/${this.id}/keys`, { permissions });
    return new TenantApi(this.id, admin.base, key);
  }

  subscribe(url: string, fields = {}) {
    return this.ok('POST', '/subscriptions', { url, eventTypes: ['*'], ...fields });
  }

  change(subscription: { id: string }, fields: object) {
    return this.ok('PATCH', `/subscriptions/${subscription.id}`, fields);
  }

  /** Publishes events in one request, filling in a type and data. Gives their ids. */
  async publish(...events: object[]): Promise<string[]> {
    const whole = events.map((event) => ({ type: 'order.shipped', data: {}, ...event }));
    return (await this.ok('POST', '/events', whole)).ids;
  }

  /** Waits until the event's one delivery looks like this, and gives it in full. */
  deliveryOf(eventId: string, expected: object = {}) {
    return eventually(async () => {
      const { data } = await this.get(`/deliveries?eventId=${encodeURIComponent(eventId)}`);
      expect(data).toHaveLength(1);
      const delivery = await this.get(`/deliveries/${data[0].id}`);
      expect(delivery).toMatchObject({ ...expected });
      return delivery;
    });
  }

  /** Waits until what a path gives looks like this, and gives it. */
  until(path: string, expected: object) {
    return eventually(async () => {
      const answer = await this.get(path);
      expect(answer).toMatchObject({ ...expected });
      return answer;
    });
  }
}
