import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import type { TopicLag } from '#contracts';
import { Directory, type Source } from '#directory';
import { Browser, Topics } from '#kafka';
import { Settings } from '#settings';
import { nextOffsets } from '#sources';
import { SECOND } from '#values';

/** The overview is most needed when Kafka is in trouble, so it does not wait long for it. */
const PATIENCE_MS = 120;
const FIRST_PATIENCE_MS = SECOND;
const STALE_MS = 30 * SECOND;

interface Reading {
  records: number | null;
  at: number;
  next?: Promise<unknown>;
}

/** How far the router and intake are behind, by their committed offsets. So it holds with none of them running. */
@Injectable()
export class Lag {
  readonly #readings = new Map<string, Reading>();

  constructor(
    private readonly browser: Browser,
    private readonly directory: Directory,
    private readonly topics: Topics,
    private readonly settings: Settings,
  ) {}

  async read(): Promise<TopicLag[]> {
    const { snapshot } = this.directory;
    const { events, deliveries } = this.topics;
    const sources = snapshot.sources().map(({ topic }) => topic);
    const topics = [...new Set([events, ...this.settings.eventTopics, ...sources, deliveries])];
    const readings = topics.map((topic) => this.#refreshed(topic, snapshot.source(topic)));
    const isKnown = ({ at }: Reading): boolean => performance.now() - at < STALE_MS;
    await Promise.race([
      Promise.all(readings.flatMap(({ next }) => next ?? [])),
      sleep(readings.every(isKnown) ? PATIENCE_MS : FIRST_PATIENCE_MS, undefined, { ref: false }),
    ]);
    return topics.map((topic, at) => ({
      topic,
      records: isKnown(readings[at]!) ? readings[at]!.records : null,
    }));
  }

  #refreshed(topic: string, source: Source | undefined): Reading {
    const reading = this.#readings.get(topic) ?? { records: null, at: 0 };
    this.#readings.set(topic, reading);
    reading.next ??= this.#ask(topic, source)
      .catch(() => null)
      .then((records) => Object.assign(reading, { records, at: performance.now(), next: undefined }));
    return reading;
  }

  async #ask(topic: string, source: Source | undefined): Promise<number | null> {
    const { groups, deliveries } = this.topics;
    const layout = await this.browser.layoutOf(topic);
    if (!layout) return null;
    const group = source
      ? this.topics.groupOf(source)
      : topic === deliveries
        ? groups.delivery
        : groups.router;
    const places = await nextOffsets(this.browser, { topic, topicId: layout.id, group }, source?.start);
    const ends = await this.browser.offsets(topic, 'end');
    return ends.reduce((sum, end, partition) => sum + Math.max(0, end - (places[partition] ?? 0)), 0);
  }
}
