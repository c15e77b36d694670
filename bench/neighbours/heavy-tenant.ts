import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { request } from 'undici';
import type { NewKey, NewSubscription, NewSubscriptionInput, Problem } from '#client';
import { listen } from '../loopback.js';
import type { Method, Product } from '../product.js';

export const TYPE = 'order.shipped';
export const SECRET = `whsec_${'A'.repeat(32)}`;
const PATIENCE_MS = 120_000;

export const times = <Item>(count: number, make: (n: number) => Item): Item[] =>
  Array.from({ length: count }, (_, n) => make(n));

export type Fields = Partial<NewSubscriptionInput>;

/** A tenant inside every default limit. The operator sets it up, and it then acts with a key of its own. */
export class HeavyTenant {
  arrivals = 0;
  refusals = 0;
  /** What its receiver answers. */
  status = 200;
  /** If set, it gets each request's body, and the answer waits for it. */
  onRequest?: (body: Buffer) => Promise<unknown>;
  /** Added to its result. */
  remark?: string;
  readonly product: Product;
  readonly id: string;
  readonly signal: AbortSignal;
  readonly #server = createServer((incoming, response) => void this.#answer(incoming, response));
  #port = 0;
  #key = '';
  #subscriptions = 0;

  constructor(product: Product, id: string, signal: AbortSignal) {
    this.product = product;
    this.id = id;
    this.signal = signal;
  }

  async start(): Promise<this> {
    this.#server.keepAliveTimeout = 120_000;
    this.#port = await listen(this.#server);
    await this.asOperator('PUT', '', {});
    ({ key: this.#key } = await this.asOperator<NewKey>('POST', '/keys', {
      permissions: ['view', 'edit', 'publish'],
    }));
    return this;
  }

  url(n: number): string {
    return `http://127.0.0.1:${this.#port}/${n}`;
  }

  asOperator<Answer>(method: Method, path: string, json?: unknown): Promise<Answer> {
    return this.product.callTenants(method, this.id + path, json);
  }

  async subscribe(count: number, fieldsOf: (n: number) => Fields = () => ({})): Promise<NewSubscription[]> {
    const made: NewSubscription[] = [];
    for (let n = 0; n < count; n++) {
      const url = this.url(this.#subscriptions++);
      made.push(await this.asOperator('POST', '/subscriptions', { url, eventTypes: [TYPE], ...fieldsOf(n) }));
    }
    return made;
  }

  /** Far quicker than one by one. */
  async importSubscriptions(count: number): Promise<void> {
    await this.asOperator('PUT', '', { maxSubscriptions: count });
    const lines = times(count, (n) => ({
      kind: 'subscription',
      tenant: this.id,
      url: this.url(n),
      eventTypes: [TYPE],
      secret: SECRET,
    }));
    await this.product.callApi('POST', 'import', lines);
  }

  /** Gives its id. */
  async subscribeOne(fields: Fields = {}): Promise<string> {
    return (await this.subscribe(1, () => fields))[0]!.id;
  }

  /** Gives the answer's bytes. Gives nothing for a refusal with a message, and fails on anything else. */
  async call(
    method: Method,
    path: string,
    json?: unknown,
    headers: Record<string, string> = {},
  ): Promise<Buffer | undefined> {
    const { statusCode, body } = await request(`${this.product.origin}/v1/tenants/${this.id}${path}`, {
      method,
      headers: { authorization: `Bearer ${this.#key}`, 'content-type': 'application/json', ...headers },
      body: Buffer.isBuffer(json) || typeof json === 'string' ? json : JSON.stringify(json),
      signal: AbortSignal.any([this.signal, AbortSignal.timeout(PATIENCE_MS)]),
    });
    const bytes = Buffer.from(await body.arrayBuffer());
    if (statusCode < 300) return bytes;
    if (statusCode >= 500 || !(JSON.parse(bytes.toString()) as Partial<Problem>).detail)
      throw new Error(`${method} ${path} got ${statusCode}: ${bytes.toString('utf8', 0, 200)}`);
    this.refusals++;
  }

  /** `data` is JSON text. Gives the ids that were accepted. */
  async publish(count: number, data: string, type = TYPE): Promise<string[]> {
    const answer = await this.call(
      'POST',
      '/events',
      `[${times(count, () => `{"type":"${type}","data":${data}}`).join()}]`,
    );
    return answer ? (JSON.parse(answer.toString()) as { ids: string[] }).ids : [];
  }

  /** Starts a job, and gives it once it is complete. Its progress is read in `folder`. */
  async complete<Job extends { id: string; finishedAt: string | null }>(
    path: string,
    folder: string,
    json: object,
  ): Promise<Job> {
    let job = await this.asOperator<Job>('POST', path, json);
    await this.until(
      'the job',
      async () => (job = await this.asOperator<Job>('GET', `${folder}/${job.id}`)).finishedAt,
    );
    return job;
  }

  async until(what: string, isDone: () => unknown): Promise<void> {
    for (const since = Date.now(); !(await isDone()); await sleep(50, undefined, { signal: this.signal })) {
      if (this.product.hasEnded) throw new Error('The process ended.');
      if (Date.now() - since > PATIENCE_MS) throw new Error(`Gave up waiting for ${what}.`);
    }
  }

  async receive(count: number): Promise<void> {
    for (let before: number; (before = this.arrivals) < count;)
      await this.until(`${count} deliveries`, () => this.arrivals > before);
  }

  close(): void {
    this.#server.close().closeAllConnections();
  }

  async #answer(incoming: IncomingMessage, response: ServerResponse) {
    if (this.onRequest) await this.onRequest(await buffer(incoming));
    else await once(incoming.resume(), 'end').catch(() => undefined);
    this.arrivals++;
    response.writeHead(this.status).end();
  }
}
