import type { OwnKafka } from '#destinations';
import type { Topics } from '#kafka';
import type { Settings } from '#settings';
import type { Directory } from './directory.js';

/** Whoever can write to one of these can forge any tenant's events. */
export function ownTopics(
  topics: Topics,
  directory: Directory,
  settings: Settings,
): Pick<OwnKafka, 'topics' | 'brokers' | 'isRead'> {
  return {
    topics,
    brokers: settings.kafkaBrokers ?? [],
    isRead: (topic) => topics.isAlwaysRead(topic) || directory.snapshot.source(topic) !== undefined,
  };
}
