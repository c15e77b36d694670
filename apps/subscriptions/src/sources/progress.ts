import { Injectable } from '@nestjs/common';
import type { SourceProgress } from '#contracts';
import type { Source, SourceStart } from '#directory';
import { Browser, isForbidden, KafkaUnavailableError, Topics, type IncomingRecord } from '#kafka';
import { nextOffsets, Registry, RegistryUnavailable, valueFrame } from '#sources';
import { clock, invalidField, randomId } from '#values';
import type { Beginning } from './source.js';

/** A stalled source has many partitions stalled, or few that lag. */
const PROBED_PARTITIONS = 4;

export function missingTopic(topic: string): string {
  return `The topic ${topic} does not exist. Check its name, or create it.`;
}

export function forbiddenTopic(topic: string): string {
  return `Hookyard's Kafka user may not read the topic ${topic}. Allow Read on it.`;
}

/** Asks Kafka where a source's topic stands. Routers are not asked, so the answer is the same with none running. */
@Injectable()
export class Progress {
  constructor(
    private readonly browser: Browser,
    private readonly registry: Registry,
    private readonly topics: Topics,
  ) {}

  async beginningAt(topic: string, startAt: string): Promise<Beginning> {
    if (Date.parse(startAt) > clock.now())
      throw invalidField('startAt', 'Is in the future. Give a past time, or "now".');
    return { startAt, start: await this.#startOf(topic, startAt), reading: randomId('r').slice(-8) };
  }

  async #startOf(topic: string, startAt: string): Promise<SourceStart> {
    const time = startAt === 'now' ? clock.now() : startAt === 'earliest' ? null : Date.parse(startAt);
    const unasked = { topicId: '', offsets: [], time: startAt === 'now' ? null : time };
    if (startAt !== 'now') return unasked;
    try {
      const layout = await this.browser.layoutOf(topic);
      // All of a topic that is made later is written after now.
      return layout
        ? { topicId: layout.id, offsets: await this.browser.offsets(topic, 'end'), time: null }
        : unasked;
    } catch (error) {
      if (isForbidden(error)) return { ...unasked, time };
      throw error;
    }
  }

  async of(source: Source): Promise<SourceProgress> {
    const { topic } = source;
    let lag: number | null = null;
    try {
      const layout = await this.browser.layoutOf(topic);
      if (!layout) return { state: 'topic_missing', problem: missingTopic(topic), lag };
      const ends = await this.browser.offsets(topic, 'end');
      const places = await nextOffsets(
        this.browser,
        { topic, topicId: layout.id, group: this.topics.groupOf(source) },
        source.start,
      );
      const lags = ends.map((end, partition) => Math.max(0, end - (places[partition] ?? 0)));
      lag = lags.reduce((sum, each) => sum + each, 0);
      const worst = [...lags.keys()].sort((a, b) => lags[b]! - lags[a]!).slice(0, PROBED_PARTITIONS);
      for (const partition of worst.filter((each, rank) => rank === 0 || lags[each]! > 0)) {
        const { records } = await this.browser.read({ topic, partition }, places[partition] ?? 0);
        await this.#askRegistry(records[0], source);
      }
      return { state: 'reading', problem: null, lag };
    } catch (error) {
      const { message } = error as Error;
      if (error instanceof RegistryUnavailable)
        return { state: 'waiting_for_registry', problem: message, lag };
      if (error instanceof KafkaUnavailableError) return { state: 'unknown', problem: message, lag };
      if (!isForbidden(error)) throw error;
      const ofGroup = `Hookyard's Kafka user may not use the consumer group ${this.topics.groupOf(source)}. Allow Read on it.`;
      return {
        state: 'forbidden',
        problem: message.startsWith('GROUP') ? ofGroup : forbiddenTopic(topic),
        lag,
      };
    }
  }

  async #askRegistry(next: IncomingRecord | undefined, { topic, format }: Source): Promise<void> {
    const frame = next && this.registry.isConfigured ? valueFrame(next, format) : undefined;
    if (!frame) return;
    await this.registry.fetch(frame, topic).catch((error: unknown) => {
      if (error instanceof RegistryUnavailable) throw error;
    });
  }
}
