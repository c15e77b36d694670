import type { Settings } from '#settings';
import { DAY, HOUR, millis } from '#values';
import type { TopicSpec } from './topic-creation.js';

export interface RetryTier {
  topic: string;
  delayMs: number;
}

const TIER_DELAYS = ['1s', '10s', '1m', '5m', '30m', '2h', '24h'];
const DEFAULT_PARTITIONS = 12;
const MIB = 1024 * 1024;

/** Each is set, because a cluster's own default may lose records that were acknowledged. */
const CLEAN_ELECTIONS = { 'unclean.leader.election.enable': 'false' };
const keptFor = (retentionMs: number): Record<string, string> => ({
  'retention.ms': String(retentionMs),
  'retention.bytes': '-1',
  ...CLEAN_ELECTIONS,
});

/** The names of Hookyard's topics and consumer groups, and how the topics are made. */
export class Topics {
  readonly events: string;
  readonly rejected: string;
  readonly deliveries: string;
  readonly deadLetter: string;
  readonly attempts: string;
  readonly directory: string;
  readonly withdrawals: string;
  readonly audit: string;
  /** Shortest delay first. */
  readonly retryTiers: RetryTier[];
  /** Every consumer group. `hookyard doctor` checks that each may be used. */
  readonly groups: Record<'router' | 'delivery' | 'retry' | 'rejections', string>;

  constructor(private readonly settings: Settings) {
    this.events = this.named('events');
    this.rejected = this.named('events.rejected');
    this.deliveries = this.named('deliveries');
    this.deadLetter = this.named('dead-letter');
    this.attempts = this.named('attempts');
    this.directory = this.named('directory');
    this.withdrawals = this.named('withdrawals');
    this.audit = this.named('audit');
    this.retryTiers = TIER_DELAYS.map((delay) => ({
      topic: this.named(`retry.${delay}`),
      delayMs: millis(delay),
    }));
    this.groups = {
      router: this.named('router'),
      delivery: this.named('delivery'),
      retry: this.named('retry'),
      rejections: this.named('rejections'),
    };
  }

  /** The full name of a topic or consumer group. */
  named(name: string): string {
    return this.settings.topicPrefix + name;
  }

  /** Where the subscriptions that name this module deliver to. */
  module(name: string): string {
    return this.named(`module.${name}`);
  }

  /** A source has a group of its own, so that nothing which befalls it stops another. */
  groupOf({ topic, reading }: { topic: string; reading: string }): string {
    return this.isAlwaysRead(topic)
      ? this.groups.router
      : this.named(`source.${topic.slice(0, 150)}.${reading}`);
  }

  /** Whether the router reads the topic with or without a source. */
  isAlwaysRead(topic: string): boolean {
    return topic === this.events || this.settings.eventTopics.includes(topic);
  }

  /** Those that events, or replies to them, pass through. */
  carryingEvents(): string[] {
    const { eventTopics, modules } = this.settings;
    return [
      this.events,
      ...eventTopics,
      this.deliveries,
      this.attempts,
      ...modules.map((name) => this.module(name)),
    ];
  }

  specs(): TopicSpec[] {
    const partitions = this.settings.partitions ?? DEFAULT_PARTITIONS;
    // Each hop wraps the event in more, so each topic takes more than the one before: what was accepted fits to the end.
    // By default the largest stays under 8 MiB, the most that some hosted clusters allow.
    const holdingEvents = (headroom: number, retentionMs: number): Record<string, string> => ({
      'max.message.bytes': String(this.settings.maxEventBytes + headroom),
      ...keptFor(retentionMs),
    });
    return [
      { name: this.events, partitions, config: holdingEvents(MIB, 7 * DAY) },
      { name: this.deliveries, partitions, config: holdingEvents(4 * MIB, 7 * DAY) },
      { name: this.rejected, partitions: 1, config: holdingEvents(4 * MIB, 30 * DAY) },
      { name: this.deadLetter, partitions: 1, config: holdingEvents(6 * MIB, 30 * DAY) },
      ...(this.settings.publishAttempts
        ? [{ name: this.attempts, partitions, config: holdingEvents(MIB, 7 * DAY) }]
        : []),
      ...[...new Set(this.settings.modules)].map((name) => ({
        name: this.module(name),
        partitions,
        config: holdingEvents(4 * MIB, 7 * DAY),
      })),
      ...this.retryTiers.map(({ topic }) => ({
        name: topic,
        partitions: 1,
        config: keptFor(3 * DAY),
      })),
      { name: this.audit, partitions: 1, config: keptFor(30 * DAY) },
      // It outlasts what an older backup could bring back: the log, and the longest portal link.
      {
        name: this.withdrawals,
        partitions: 1,
        config: keptFor(Math.max(this.settings.retention, 30 * DAY) + 7 * DAY),
      },
      {
        name: this.directory,
        partitions: 1,
        config: {
          ...CLEAN_ELECTIONS,
          'cleanup.policy': 'compact',
          'max.message.bytes': String(4 * MIB),
          'segment.ms': String(DAY),
          // Time for the publisher to write again over a stale record before compaction keeps only that one.
          'min.compaction.lag.ms': String(HOUR),
        },
      },
    ];
  }
}
