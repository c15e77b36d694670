import { Injectable } from '@nestjs/common';
import { rejectedEvents, rejectionHeaders } from '#events';
import { reportSetAside, SET_ASIDE, type Stage } from '#fairness';
import { Producer, Topics, type IncomingRecord, type TopicPartition } from '#kafka';
import { Settings } from '#settings';
import { Log } from '#telemetry';

const MIB = 1024 * 1024;

export interface Suspect {
  tenant?: string;
  /** `topic/partition/offset`, or `table/id`. */
  origin: string;
  value: Buffer | object | null;
  headers?: Record<string, string>;
}

/** Puts what delivery cannot handle on the rejected topic, where the API lists it. */
@Injectable()
export class SetAside {
  constructor(
    private readonly producer: Producer,
    private readonly topics: Topics,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  /** Resolves once Kafka has it. */
  async add(stage: Stage, error: unknown, { tenant, origin, value, headers }: Suspect): Promise<void> {
    const reason = reportSetAside(this.log, stage, error, { tenant, origin });
    const bytes = value === null || Buffer.isBuffer(value) ? value : Buffer.from(JSON.stringify(value));
    await this.#reject(SET_ASIDE, reason, origin, bytes, headers);
  }

  /** For what stays in its table, so that nothing is lost if Kafka is away. */
  keep(stage: Stage, error: unknown, suspect: Suspect): void {
    this.add(stage, error, suspect).catch((err: unknown) =>
      this.log.debug({ err }, 'Could not list what was set aside'),
    );
  }

  /** For a record on one of delivery's own topics that cannot be decoded. */
  addUndecodable(stage: Stage, { topic, partition }: TopicPartition, record: IncomingRecord): Promise<void> {
    const { offset, value, unreadable } = record;
    const origin = `${topic}/${partition}/${offset}`;
    if (unreadable) return this.#reject('unreadable_batch', unreadable, origin, value);
    return this.add(stage, new Error('Hookyard did not write this record, or a later version did'), {
      origin,
      value,
    });
  }

  async #reject(
    code: string,
    reason: string,
    origin: string,
    value: Buffer | null,
    more?: Suspect['headers'],
  ): Promise<void> {
    // Any event fits whole.
    const kept = this.settings.maxEventBytes + MIB;
    const headers: Record<string, string> = {
      ...rejectionHeaders(code, reason),
      ...more,
      'hookyard-origin': origin,
    };
    if (value && value.length > kept) headers['hookyard-truncated-from'] = String(value.length);
    await this.producer.send([
      { topic: this.topics.rejected, value: value?.subarray(0, kept) ?? null, headers },
    ]);
    rejectedEvents.inc({ code });
  }
}
