import { setMaxListeners } from 'node:events';
import { Trouble, type Log } from '#telemetry';
import { Browser } from '../browser.js';
import { BrokerError, isBrokerError, KafkaUnavailableError } from '../errors.js';
import { pause } from '../waiting.js';
import type { Channel } from '../wire/channel.js';
import type { Cluster } from '../wire/cluster.js';
import type { Layouts } from '../wire/layouts.js';
import type { CommittedOffset, TopicPartition } from '../wire/protocol.js';
import { Fetcher } from './fetcher.js';
import { Group, SESSION_TIMEOUT_MS } from './group.js';
import { Growth, type KeyOrder } from './growth/growth.js';
import { markedAsStored, resumePoint, storeIsAway, type OffsetStore } from './offset-store.js';
import { Partition, type BatchHandler, type Mishap, type PartitionContext, type Start } from './partition.js';
import { Rereader } from './rereader.js';

const HEARTBEAT_MS = 1000;
const LAYOUT_MAX_AGE_MS = 2500;
const DEFAULT_MAX_WAIT_MS = 5000;

const EVICTED = ['UNKNOWN_MEMBER_ID', 'ILLEGAL_GENERATION'];
/** Refusals that only an operator can lift. */
const HOPELESS = [
  'GROUP_AUTHORIZATION_FAILED',
  'INCONSISTENT_GROUP_PROTOCOL',
  'INVALID_GROUP_ID',
  'INVALID_SESSION_TIMEOUT',
  'UNSUPPORTED_VERSION',
];

export interface ConsumerOptions {
  group: string;
  /** One that does not exist is read from when it appears. */
  topics: string[];
  /** Partitions are handled side by side, and each one's batches in turn. If it throws, it is called again. */
  handler: BatchHandler;
  /** How long an idle fetch stays open. Records, resuming, rebalancing and stopping do not wait for it. */
  maxWaitMs?: number;
  /** In a steady stream of records, it waits up to 50 ms between fetches, for fewer and larger batches. */
  gathers?: boolean;
  lineage?: boolean;
  /** Without it, a key's records may be handled out of order when a topic gains partitions. */
  order?: KeyOrder;
  /** Where to begin while the group has no offset. Default: at the partition's start. */
  start?: Start;
  /** For a group of one topic, whose records are stored where they can be lost. */
  store?: OffsetStore;
  /** The present assignment, after each join and each successful heartbeat. Empty once it is lost or left. */
  onAssignment?(partitions: TopicPartition[]): void;
  /** How many partitions a topic has for this generation of the group. It comes before the assignment. */
  onPartitionCount?(topic: string, count: number): void;
  onMishap?(mishap: Mishap, offsets: number): void;
  /** The consumer has stopped for good, after it had started. */
  onFatal(error: Error): void;
}

/** Changes when a topic appears, goes, is recreated or gains partitions. */
function viewOf(layouts: Layouts): string {
  return [...layouts].map(([topic, { id, leaders }]) => `${topic}:${id}:${leaders.length}`).join();
}

/** A member of a consumer group. It commits only what its handler has finished. */
export class Consumer {
  hasEnded = false;
  private readonly group: Group;
  private readonly questions: Channel;
  private readonly closing = new AbortController();
  private running?: Promise<void>;
  private joining = false;
  private missing = 0;
  private partitions: Partition[] = [];
  private committing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly cluster: Cluster,
    private readonly options: ConsumerOptions,
    private readonly log: Log,
  ) {
    this.group = new Group(cluster, options.group);
    this.questions = cluster.channel();
  }

  /** Resolves once the group is joined, however long Kafka is away, or when the consumer is closed. */
  start(): Promise<void> {
    return new Promise((resolve, reject) => {
      let fail = (error: Error): void => reject(error);
      this.running = this.run(() => {
        fail = (error) => this.options.onFatal(error);
        resolve();
      }).then(resolve, (error: Error) => fail(error));
    });
  }

  /** Records in its partitions that the handler has not finished. It asks the brokers, so a stuck handler shows. */
  async lag(): Promise<number> {
    const lags = this.partitions.map(async (partition) => {
      // One partition without a leader must not hide the others' lag.
      const end = await this.cluster.offset(this.questions, partition, 'end').catch(() => partition.end);
      return Math.max(0, end - partition.cursor.offset) + partition.holdback.count;
    });
    return (await Promise.all(lags)).reduce((sum, lag) => sum + lag, 0);
  }

  /** The part of the lag that cannot be read yet, because a producer's transaction before it is still open. */
  withheld(): number {
    return this.partitions.reduce((sum, partition) => sum + partition.withheld, 0);
  }

  /** How many of its topics are missing, or may not be read. */
  unreadableTopics(): number {
    const forbidden = this.partitions.filter(({ isForbidden }) => isForbidden).map(({ topic }) => topic);
    return this.hasEnded ? this.options.topics.length : this.missing + new Set(forbidden).size;
  }

  /** Waits for running handlers, commits, and leaves the group. */
  async close(): Promise<void> {
    this.closing.abort();
    this.questions.close();
    if (this.joining) this.group.interrupt();
    await this.running;
  }

  private async run(onJoined: () => void): Promise<void> {
    const { signal } = this.closing;
    const trouble = new Trouble(this.log, 'Joining the consumer group', 500, 5);
    try {
      while (!signal.aborted) {
        try {
          await this.serveGeneration(() => {
            trouble.over();
            onJoined();
          });
        } catch (error) {
          if (signal.aborted) break;
          const fromKafka = error instanceof KafkaUnavailableError || error instanceof BrokerError;
          if (!fromKafka || isBrokerError(error, ...HOPELESS)) throw error;
          if (!isBrokerError(error, 'REBALANCE_IN_PROGRESS')) this.options.onAssignment?.([]);
          await pause(trouble.failed(error), signal);
        }
      }
    } finally {
      await this.group.leave();
      this.questions.close();
      this.hasEnded = true;
      this.options.onAssignment?.([]);
    }
  }

  /** Joins, and works on the assignment until it has to be given up. Pauses end with it. */
  private async serveGeneration(onJoined: () => void): Promise<void> {
    const {
      topics,
      handler,
      lineage = false,
      gathers = false,
      maxWaitMs = DEFAULT_MAX_WAIT_MS,
    } = this.options;
    const layouts = await this.cluster.layouts(topics, 0);
    this.joining = true;
    const assignment = await this.group
      .join(topics, viewOf(layouts), this.closing.signal)
      .finally(() => (this.joining = false));
    // The partitions may have been dealt by a later layout than ours.
    if (viewOf(await this.cluster.layouts(topics, 0)) !== viewOf(layouts)) return;
    const missing = topics.filter((topic) => !layouts.has(topic));
    this.missing = missing.length;
    if (missing.length > 0)
      this.log.warn(
        { topics: missing },
        'Waiting for topics that do not exist, or that this user may not read',
      );

    const ending = new AbortController();
    const { signal } = ending;
    setMaxListeners(0, signal);
    const rereader = new Rereader(this.cluster, signal);
    await this.options.store?.open().catch(storeIsAway);
    const growths = await this.growthsOf(layouts, signal);
    const context: PartitionContext = {
      group: this.options.group,
      handler,
      wantsLineage: lineage,
      start: this.options.start,
      growths,
      commit: (topic) => this.commit(topic),
      readAgain: (partition, from) => rereader.read(partition, from),
      onMishap: (mishap, offsets) => this.options.onMishap?.(mishap, offsets),
      signal,
      log: this.log,
    };
    const offsets = await this.positionsOf(
      assignment.filter(({ topic }) => layouts.has(topic)),
      (details) =>
        this.log.warn(
          details,
          'The database is behind Kafka, as after a restore; reading again what it lacks',
        ),
    );
    this.partitions = offsets.map((offset) => new Partition(offset, layouts.get(offset.topic)!.id, context));
    for (const [topic, { leaders }] of layouts) this.options.onPartitionCount?.(topic, leaders.length);
    this.options.onAssignment?.(assignment);
    onJoined();

    const fetcher = new Fetcher(this.cluster, this.partitions, { maxWaitMs, gathers }, signal, this.log);
    const end = (): void => ending.abort();
    this.closing.signal.addEventListener('abort', end, { signal });
    if (this.closing.signal.aborted) end();
    else fetcher.follow(layouts);

    const drained = new AbortController();
    const beating = this.keepBeating(assignment, end, drained.signal);
    // It is awaited below. Until then, its failure must end the generation and not the process.
    beating.catch(end);
    await this.tend(fetcher, viewOf(layouts), context);
    end();
    await fetcher.handlersDone();
    await this.commit().catch((err: unknown) => this.log.debug({ err }, 'The last commit failed'));
    drained.abort();
    await beating;
  }

  private async positionsOf(
    partitions: TopicPartition[],
    onBehind?: (details: object) => void,
  ): Promise<CommittedOffset[]> {
    // Kafka first, since the store is written first.
    const committed = await this.group.committed(partitions);
    const stored = await this.options.store?.read().catch(storeIsAway);
    if (!stored) return committed;
    return committed.map((inKafka) => {
      const { topic, partition, offset: from } = inKafka;
      const position = resumePoint(
        inKafka,
        stored.find((one) => one.partition === partition),
      );
      if (Math.max(0, position.offset) < from) onBehind?.({ topic, partition, from, to: position.offset });
      return position;
    });
  }

  private async growthsOf(layouts: Layouts, signal: AbortSignal): Promise<Map<string, Growth>> {
    const { cluster, log } = this;
    const { order } = this.options;
    const growths = new Map<string, Growth>();
    if (!order) return growths;
    const browser = new Browser(cluster, signal);
    for (const [topic, { leaders }] of layouts) {
      const all = leaders.map((_, partition) => ({ topic, partition }));
      const committed = async (): Promise<CommittedOffset[]> =>
        (await this.positionsOf(all)).sort((a, b) => a.partition - b.partition);
      const context = { order, cluster, browser, committed, signal, log };
      growths.set(topic, new Growth(topic, await committed(), context));
    }
    return growths;
  }

  /** Commits about once a second, since each commit costs the broker a flush, and watches the topics. */
  private async tend(fetcher: Fetcher, view: string, { signal, growths }: PartitionContext): Promise<void> {
    const trouble = new Trouble(this.log, 'Committing offsets and checking topics');
    for (await pause(HEARTBEAT_MS, signal); !signal.aborted; await pause(HEARTBEAT_MS, signal)) {
      try {
        const layouts = await this.cluster.layouts(this.options.topics, LAYOUT_MAX_AGE_MS);
        if (viewOf(layouts) !== view || (await this.options.store?.isInDoubt())) return;
        fetcher.follow(layouts);
        await this.commit();
        for (const growth of growths.values()) await growth.tend();
        trouble.over();
      } catch (error) {
        trouble.failed(error);
      }
    }
  }

  /** Goes on while handlers finish after a rebalance began, so a slow one does not cost the membership. */
  private async keepBeating(
    assignment: TopicPartition[],
    end: () => void,
    signal: AbortSignal,
  ): Promise<void> {
    let heardAt = performance.now();
    for (await pause(HEARTBEAT_MS, signal); !signal.aborted; await pause(HEARTBEAT_MS, signal)) {
      const failure = await this.group.heartbeat().catch((error: Error) => error);
      if (!failure || isBrokerError(failure, 'REBALANCE_IN_PROGRESS')) {
        heardAt = performance.now();
        if (failure) end();
        else this.options.onAssignment?.(assignment);
      } else if (isBrokerError(failure, ...EVICTED) || performance.now() - heardAt > SESSION_TIMEOUT_MS) {
        this.log.warn({ err: failure }, 'Lost the place in the consumer group; joining again');
        this.options.onAssignment?.([]);
        return end();
      }
    }
  }

  /** One at a time, so an older position never overwrites a newer one. A topic that is refused fails alone. */
  private commit(only?: string): Promise<void> {
    const committed = this.committing.then(async () => {
      const due = this.partitions.flatMap((partition) => {
        const offset = only === undefined || partition.topic === only ? partition.uncommitted() : undefined;
        return offset ? [{ partition, offset }] : [];
      });
      if (due.length === 0) return;
      const [offsets, { store }] = [due.map(({ offset }) => offset), this.options];
      await store?.write(offsets);
      await this.group.commit(store ? offsets.map(markedAsStored) : offsets);
      for (const { partition, offset } of due) partition.markCommitted(offset);
    });
    this.committing = committed.catch(() => undefined);
    return committed;
  }
}
