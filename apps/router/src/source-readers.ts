import type { Source } from '#directory';
import type { Consumer, KafkaTransport } from '#kafka';
import { Chore, Chores, type Runtime } from '#runtime';
import { keyOrder } from './key-order.js';
import { SOURCES } from './router.controller.js';

/** How soon a consumer that Kafka turned away tries again. */
const CHECK_INTERVAL_MS = 5000;

/** Keeps one consumer for each source in the directory. */
export class SourceReaders {
  readonly chore: Chore;
  readonly #byGroup = new Map<string, Consumer>();
  /** Groups whose refusal has been logged. */
  readonly #refused = new Set<string>();

  constructor(
    private readonly runtime: Runtime,
    private readonly transport: KafkaTransport,
    chores: Chores,
  ) {
    this.chore = chores.add('Following the sources', CHECK_INTERVAL_MS, () => this.#follow());
    runtime.directory.on('replaced', () => this.chore.wake());
    runtime.directory.on('changed', (kind) => kind === 'source' && this.chore.wake());
  }

  async #follow(): Promise<void> {
    const { directory, topics } = this.runtime;
    const sources = directory.snapshot.sources().filter(({ topic }) => !topics.isAlwaysRead(topic));
    const wanted = new Map(sources.map((source) => [topics.groupOf(source), source]));
    const ended = [...this.#byGroup].filter(([group, { hasEnded }]) => hasEnded || !wanted.has(group));
    for (const [group] of ended) this.#byGroup.delete(group);
    for (const [group, source] of wanted) if (!this.#byGroup.has(group)) this.#start(group, source);
    await Promise.all(ended.map(([, consumer]) => this.transport.remove(consumer)));
  }

  #start(group: string, { topic, start }: Source): void {
    const refused = (err: Error): void => {
      if (!this.#refused.has(group))
        this.runtime.log.warn({ err, topic, group }, 'A source cannot be read; trying again');
      this.#refused.add(group);
    };
    const consumer = this.transport.add(
      {
        pattern: SOURCES,
        group,
        topics: [topic],
        start,
        lineage: true,
        gathers: true,
        order: keyOrder(this.runtime.settings),
      },
      refused,
    );
    this.#byGroup.set(group, consumer);
    consumer.start().then(() => this.#refused.delete(group), refused);
  }
}
