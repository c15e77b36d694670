import { Injectable } from '@nestjs/common';
import type { PreviewedEvent, PreviewedRecord, SourcePreview } from '#contracts';
import { Directory, type SourceRules } from '#directory';
import type { WebhookEvent } from '#events';
import { Shares } from '#fairness';
import { Browser, isForbidden, type IncomingRecord } from '#kafka';
import { Settings } from '#settings';
import { judge, nameOf, Registry, Schemas, type AdmissionTerms, type Admitted } from '#sources';
import { clock, parseJson, Refusal } from '#values';
import { forbiddenTopic, missingTopic } from './progress.js';

const SHOWN_RECORDS = 20;
const SHOWN_BYTES = 16 * 1024;
const SHOWN_HEADERS = 50;
const READ_PARTITIONS = 24;

type Placed = { partition: number; record: IncomingRecord };

function eventView({ id, type, tenant, timestamp, data, ...others }: WebhookEvent): PreviewedEvent {
  const { key = null, module = null, subject = null, dataVersion = null } = others;
  const shown = data.length > SHOWN_BYTES ? null : parseJson(data);
  const { tenants, labels, deliverAt } = others;
  return {
    id,
    type,
    tenant,
    key,
    module,
    subject,
    dataVersion,
    timestamp,
    tenants: tenants?.slice(0, 100),
    labels,
    deliverAt,
    data: shown,
  };
}

/** Shows what a topic's latest records would become. It stores and sends nothing. */
@Injectable()
export class Previews {
  constructor(
    private readonly browser: Browser,
    private readonly registry: Registry,
    private readonly directory: Directory,
    private readonly shares: Shares,
    private readonly settings: Settings,
  ) {}

  async of(topic: string, source: SourceRules): Promise<SourcePreview> {
    const latest = await this.#latest(topic).catch((error: unknown) => {
      throw isForbidden(error) ? new Refusal('conflict', 'topic_forbidden', forbiddenTopic(topic)) : error;
    });
    const directory = await this.directory.catchUp();
    const terms = {
      topic,
      source,
      directory,
      schemas: new Schemas(this.registry, topic),
      limits: this.settings,
      now: clock.now(),
    };
    const data: PreviewedRecord[] = [];
    for (const { partition, record } of latest) data.push(await this.#show(record, { ...terms, partition }));
    return { data };
  }

  async #latest(topic: string): Promise<Placed[]> {
    if (!(await this.browser.layoutOf(topic)))
      throw new Refusal('not_found', 'topic_not_found', missingTopic(topic));
    const [starts, ends] = [
      await this.browser.offsets(topic, 'start'),
      await this.browser.offsets(topic, 'end'),
    ];
    const filled = [...ends.keys()].filter((partition) => ends[partition]! > (starts[partition] ?? 0));
    let latest: Placed[] = [];
    for (const partition of filled.slice(0, READ_PARTITIONS)) {
      const end = ends[partition]!;
      // Twice as far back, since a transaction's marker takes an offset too.
      for (let offset = Math.max(starts[partition] ?? 0, end - 2 * SHOWN_RECORDS); offset < end;) {
        const { records, nextOffset } = await this.browser.read({ topic, partition }, offset);
        latest = [...latest, ...records.slice(-SHOWN_RECORDS).map((record) => ({ partition, record }))]
          .sort(({ record: a }, { record: b }) => b.timestamp - a.timestamp || b.offset - a.offset)
          .slice(0, SHOWN_RECORDS);
        offset = nextOffset > offset ? nextOffset : end;
      }
    }
    return latest;
  }

  async #show(record: IncomingRecord, terms: AdmissionTerms): Promise<PreviewedRecord> {
    const { verdict, findings } = await judge(record, terms, this.shares);
    const value = findings.value ?? record.value;
    const refusal = verdict instanceof Refusal ? verdict : undefined;
    const problem = refusal ?? (verdict as Admitted).missing;
    const event = typeof verdict === 'object' && 'event' in verdict ? verdict.event : undefined;
    const headers = Object.entries(record.headers).slice(0, SHOWN_HEADERS);
    return {
      partition: terms.partition,
      offset: record.offset,
      writtenAt:
        record.timestamp > 0 && record.timestamp < 1e14 ? new Date(record.timestamp).toISOString() : null,
      key: record.key && nameOf(record.key, 500),
      headers: Object.fromEntries(
        headers.map(([name, given]) => [name.slice(0, 200), nameOf([given].flat().at(-1)!, 500)]),
      ),
      value: value?.toString('utf8', 0, SHOWN_BYTES) ?? null,
      truncated: Math.max(value?.length ?? 0, event?.data.length ?? 0) > SHOWN_BYTES,
      outcome: typeof verdict === 'string' ? verdict : refusal ? 'rejected' : 'event',
      event: event ? eventView(event) : null,
      defaulted: findings.defaulted ?? [],
      code: problem?.code ?? null,
      reason: problem?.message ?? null,
    };
  }
}
