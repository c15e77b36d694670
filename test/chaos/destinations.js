import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Kafka } from '../../dist/libs/kafka/src/index.js';
import { createLog } from '../../dist/libs/telemetry/src/index.js';
import { pageOf } from './ledger.js';
import { PARTNERS_TOPIC } from './roles.js';

/** The partners who have no URL: a consumer that pulls and crashes, and a reader of their own topic. */
export class Destinations {
  /** As the checker takes faults. */
  crashes = [];
  /** Of a consumer that ended by itself. */
  exits = [];
  isCalm = false;
  #stopping = new AbortController();
  #kafka;
  #consuming;

  constructor(cluster, random) {
    Object.assign(this, { cluster, random });
  }

  async readTopic(arrivals) {
    this.#kafka = new Kafka({
      brokers: this.cluster.brokerAddresses,
      clientId: 'partner',
      log: createLog('error'),
    });
    await this.#kafka.ensureTopics([{ name: PARTNERS_TOPIC, partitions: 1, config: {} }]);
    const note = ({ value, headers, offset }) => {
      const { id, type, tenant_id: tenant, data } = JSON.parse(value);
      const [event, at] = [{ id, type, tenant, data }, Date.now()];
      const arrival = {
        subscription: `${tenant}/streamed`,
        event,
        delivery: String(headers['webhook-id']),
        request: -offset - 1,
      };
      arrivals.add(
        pageOf(data),
        JSON.stringify({ ...arrival, isMarked: 'Hookyard-Out-Of-Order' in headers, at, acceptedAt: at }),
      );
    };
    this.#kafka
      .tail(PARTNERS_TOPIC)
      .follow({ records: (records) => records.forEach(note), reset() {}, contact() {} });
  }

  consume(subscriptions) {
    this.#consuming = this.#keepCrashing(subscriptions.filter(({ name }) => name.endsWith('/pulled')));
  }

  async stop() {
    this.#stopping.abort();
    await Promise.all([this.#consuming, this.#kafka?.close()]);
  }

  async #keepCrashing(subscriptions) {
    const { gateways, adminKey: key, receiversPort } = this.cluster;
    const { signal } = this.#stopping;
    const rest = (ms) => sleep(ms, undefined, { signal }).catch(() => undefined);
    while (!signal.aborted) {
      const terms = {
        url: this.random.pick(gateways),
        key,
        receivers: `http://127.0.0.1:${receiversPort}`,
        subscriptions,
      };
      const child = fork(new URL('consumer.js', import.meta.url), [JSON.stringify(terms)]);
      const exited = once(child, 'exit');
      do await Promise.race([rest(this.random.between(5000, 20_000)), exited]);
      while (this.isCalm && !signal.aborted && child.exitCode === null);
      if (child.exitCode !== null) this.exits.push(`The consumer ended with ${child.exitCode}`);
      child.kill('SIGKILL');
      this.crashes.push({ from: Date.now(), to: Date.now(), isConsumers: true });
      await exited;
    }
  }
}
