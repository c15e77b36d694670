import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { request } from 'undici';

export const TYPE = 'order.shipped';
const PATIENCE_MS = 120_000;

export const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));

/** A tenant inside every default limit. The operator sets it up, and it then acts with a key of its own. */
export class HeavyTenant {
  arrivals = 0;
  refusals = 0;
  /** What its receiver answers. */
  status = 200;
  /** If set, it gets each request's body, and the answer waits for it. */
  onRequest;
  #subscriptions = 0;

  constructor(product, id, signal) {
    Object.assign(this, { product, id, signal });
  }

  async start() {
    this.server = createServer(async (incoming, response) => {
      if (this.onRequest) await this.onRequest(Buffer.concat(await incoming.toArray()));
      else await once(incoming.resume(), 'end').catch(() => undefined);
      this.arrivals++;
      response.writeHead(this.status).end();
    });
    this.server.keepAliveTimeout = 120_000;
    await once(this.server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');
    await this.asOperator('PUT', '', {});
    ({ key: this.key } = await this.asOperator('POST', '/keys', {
      permissions: ['view', 'edit', 'publish'],
    }));
    return this;
  }

  asOperator(method, path, json) {
    return this.product.callTenants(method, this.id + path, json);
  }

  async subscribe(count, fieldsOf = () => ({})) {
    const made = [];
    for (let n = 0; n < count; n++) {
      const url = `http://127.0.0.1:${this.server.address().port}/${this.#subscriptions++}`;
      made.push(await this.asOperator('POST', '/subscriptions', { url, eventTypes: [TYPE], ...fieldsOf(n) }));
    }
    return made;
  }

  /** Gives the answer's bytes. Gives nothing for a refusal with a message, and fails on anything else. */
  async call(method, path, json, headers = {}) {
    const { statusCode, body } = await request(`${this.product.origin}/v1/tenants/${this.id}${path}`, {
      method,
      headers: { authorization: `Bearer ${this.key}`, 'content-type': 'application/json', ...headers },
      body: Buffer.isBuffer(json) || typeof json === 'string' ? json : JSON.stringify(json),
      signal: AbortSignal.any([this.signal, AbortSignal.timeout(PATIENCE_MS)]),
    });
    const bytes = Buffer.from(await body.arrayBuffer());
    if (statusCode < 300) return bytes;
    if (statusCode >= 500 || !JSON.parse(bytes).detail)
      throw new Error(`${method} ${path} got ${statusCode}: ${bytes.subarray(0, 200)}`);
    this.refusals++;
  }

  /** `data` is JSON text. Gives the ids that were accepted. */
  async publish(count, data, type = TYPE) {
    const answer = await this.call(
      'POST',
      '/events',
      `[${times(count, () => `{"type":"${type}","data":${data}}`)}]`,
    );
    return answer ? JSON.parse(answer).ids : [];
  }

  /** Starts a job, and gives it once it is complete. Its progress is read in `folder`. */
  async complete(path, folder, json) {
    let job = JSON.parse(await this.call('POST', path, json));
    await this.until(
      'the job',
      async () => (job = await this.asOperator('GET', `${folder}/${job.id}`)).finishedAt,
    );
    return job;
  }

  async until(what, isDone) {
    for (const since = Date.now(); !(await isDone()); await sleep(50, undefined, { signal: this.signal })) {
      if (this.product.hasEnded) throw new Error('The process ended.');
      if (Date.now() - since > PATIENCE_MS) throw new Error(`Gave up waiting for ${what}.`);
    }
  }

  async receive(count) {
    for (let before; (before = this.arrivals) < count;)
      await this.until(`${count} deliveries`, () => this.arrivals > before);
  }

  close() {
    this.server.close().closeAllConnections();
  }
}
