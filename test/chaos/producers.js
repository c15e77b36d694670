import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Kafka, KafkaUnavailableError } from '#kafka';
import { createLog } from '#telemetry';
import { KEYS, Ledger, pageOf } from './ledger.js';
import { TENANTS } from './partners.js';
import { parentOf } from './roles.js';
import { chance } from './random.js';

const TOPIC = 'hookyard.events';
export const SOURCE = 'orders';

/** One event in ten has no key, and one in ten no id. A few are too large to be held in memory until they leave. */
function makeEvent({ seed, plainShare, hasNewFeatures }, tenant, way, n) {
  const name = `${tenant}-${way}-${n}`;
  const luck = (what) => chance(seed, name, what);
  const text = `"é\\ ${luck('text')} 😀`.repeat(luck('size') < 0.002 ? 1500 : 1);
  const kind = luck('plain') < plainShare ? 'plain' : 'abcd'[Math.floor(luck('kind') * 4)];
  return {
    ...(luck('id') >= 0.1 && { id: name }),
    type: luck('type') < 0.5 ? 'order.shipped' : 'order.paid',
    tenant,
    ...(luck('key') >= 0.1 && { key: `${tenant}-${way}-${n % KEYS}` }),
    data: { name, n, kind, text, ...(hasNewFeatures && { isLate: true }) },
  };
}

/** Its plan hides `secret`. */
const PLANNED = TENANTS[2];
const VERSIONS = [
  { dataVersion: '1' },
  { dataVersion: '2', downgrade: 'function downgrade({ newer, ...data }) { return data; }' },
];

/** The event as it is published, with what Hookyard must take away again. One key in twenty has all its events scheduled. */
function dressed({ seed }, event, way) {
  const { tenant, data } = event;
  if (!data.isLate || way === 'source') return event;
  const luck = (what) => chance(seed, data.name, what);
  const audience =
    luck('audience') < 0.05 ? { tenants: [tenant] } : luck('audience') < 0.1 && { labels: { shop: tenant } };
  const isNewer = luck('version') < 0.1;
  return {
    ...event,
    ...(audience && { tenant: undefined, ...audience }),
    ...(data.n % 20 === 7 && { deliverAt: new Date(Date.now() + 1500).toISOString() }),
    ...(isNewer && { dataVersion: '2' }),
    data: { ...data, ...(isNewer && { newer: true }), ...(tenant === PLANNED && { secret: 1 }) },
  };
}

const inEnvelope = (event) => ({ topic: TOPIC, key: event.key, value: Buffer.from(JSON.stringify(event)) });

const SOURCE_MAP = { id: '{header.id}', type: '{header.type}', tenant: '{header.tenant}' };
const forSource = ({ key, data, ...headers }) => ({
  topic: SOURCE,
  key,
  headers,
  value: Buffer.from(JSON.stringify(data)),
});

/**
 * Each tenant has a producer by REST, one by Kafka and one on a source's topic, each with keys of its own. A batch holds a key
 * once and is sent until it is acknowledged, so a key's order in Kafka is the order of `acknowledged`.
 */
export class Producers {
  /** How many events may be under way or done by now. The run raises it, so that publishing lasts through every fault. */
  allowance = 0;
  hasNewFeatures = false;
  /** Without an id, each record that a repeated send left on the topic may be an event of its own. */
  #copies = new Map();
  #made = 0;
  #pacer;

  /** `plainShare` of the events are of a kind that no filter wants. `batch` is how many are published at once. */
  constructor(cluster, operator, seed, plainShare = 0, batch = 25) {
    Object.assign(this, { operator, seed, plainShare, batch });
    this.acknowledged = new Ledger(join(cluster.folder, 'acknowledged'));
    this.kafka = new Kafka({ brokers: cluster.brokerAddresses, clientId: 'chaos', log: createLog('error') });
    this.producer = this.kafka.producer();
  }

  /** Raises the allowance at this rate, up to `most()`. A later call takes its place. */
  pace(perSecond, most = () => Infinity) {
    clearInterval(this.#pacer);
    const raise = () =>
      (this.allowance = Math.max(this.allowance, Math.min(most(), this.allowance + perSecond / 10)));
    this.#pacer = setInterval(raise, 100).unref();
  }

  /** From now on the source's topic is written too, and each event says that it came after this. */
  async useNewFeatures() {
    await this.kafka.ensureTopics([{ name: SOURCE, partitions: 4, config: {} }]);
    await this.operator.call('PUT', `/sources/${SOURCE}`, { map: SOURCE_MAP });
    await this.operator.call('PUT', '/plans/discreet', { eventTypes: ['*'], hide: { '*': ['secret'] } });
    for (const name of TENANTS) {
      const plan = name === PLANNED ? 'discreet' : null;
      await this.operator.call('PUT', parentOf(name), { plan });
      await this.operator.call('PUT', name, { labels: { shop: name }, plan, parent: parentOf(name) });
    }
    for (const type of ['order.shipped', 'order.paid'])
      await this.operator.call('PUT', `/event-types/${type}`, { versions: VERSIONS });
    this.hasNewFeatures = true;
  }

  /** A page's events, as the checker takes them. */
  acknowledgedOn(page) {
    const events = this.acknowledged.read(page);
    for (const event of events) event.copies = this.#copies.get(event.data.name) || 1;
    return events;
  }

  /** Ends when `isDone` says so and everything begun is acknowledged. */
  async run(isDone) {
    const ways = {
      rest: (tenant, events) =>
        this.operator.call('POST', `${events.every((event) => event.tenant) ? tenant : ''}/events`, events),
      kafka: (_, events) => this.#byKafka(events.map(inEnvelope)),
      source: (_, events) => this.#byKafka(events.map(forSource)),
    };
    await Promise.all(
      TENANTS.flatMap((tenant) =>
        Object.entries(ways).map(([way, send]) => this.#produce(tenant, way, send, isDone)),
      ),
    );
    await this.#countCopies();
  }

  async #produce(tenant, way, send, isDone) {
    for (let n = 0; !isDone(); await sleep(50)) {
      this.operator.signal.throwIfAborted();
      if (this.#made >= this.allowance || (way === 'source' && !this.hasNewFeatures)) continue;
      this.#made += this.batch;
      const events = Array.from({ length: this.batch }, () => makeEvent(this, tenant, way, ++n));
      await send(
        tenant,
        events.map((event) => dressed(this, event, way)),
      );
      for (const event of events) {
        this.acknowledged.add(pageOf(event.data), JSON.stringify(event));
        if (event.id === undefined) this.#copies.set(event.data.name, 0);
      }
    }
  }

  async #byKafka(records) {
    for (;;) {
      this.operator.signal.throwIfAborted();
      try {
        return await this.producer.send(records);
      } catch (error) {
        if (!(error instanceof KafkaUnavailableError)) throw error;
      }
    }
  }

  async #countCopies() {
    const copies = this.#copies;
    let readAt = Date.now();
    const handler = ({ records }) => {
      for (const { value } of records) {
        const [, name] = /"name":"([^"]+)"/.exec(value.toString()) ?? [];
        // System events keep coming.
        if (name) readAt = Date.now();
        if (copies.has(name)) copies.set(name, copies.get(name) + 1);
      }
    };
    const topics = this.hasNewFeatures ? [TOPIC, SOURCE] : [TOPIC];
    const consumer = this.kafka.consumer({ group: 'chaos', topics, handler, onFatal() {} });
    await consumer.start();
    while (Date.now() - readAt < 1000 || [...copies.values()].includes(0)) {
      await sleep(200, undefined, { signal: this.operator.signal });
      // What never shows here is lost, which the checker will say.
      if (Date.now() - readAt > 30_000) break;
    }
    await consumer.close();
  }

  /** The deliveries on the dead-letter topic. */
  deadLetters() {
    const letters = [];
    return new Promise((resolve) => {
      this.kafka.tail('hookyard.dead-letter').follow({
        records: (records) => letters.push(...records.map(({ value }) => JSON.parse(value))),
        reset() {},
        contact: (caughtUp) => caughtUp && resolve(letters),
      });
    });
  }
}
