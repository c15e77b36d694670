import { setTimeout as sleep } from 'node:timers/promises';
import type { PreviewedRecord, RedriveInput, RejectedEvent, Source, SourceInput } from '#client';
import { isJsonObject, SECOND, SetupError } from '#values';
import { timeOf } from './deliveries.js';
import { readDocuments } from './documents.js';
import { jsonOption } from './management.js';
import { pageFor, printable, type Columns } from './output.js';
import type { Session } from './session.js';

type Listed = { limit: number };

interface SourceOptions extends Pick<SourceInput, 'format'> {
  file?: string;
  map?: string;
  filter?: string;
  startAt?: string;
}

const SOURCES: Columns<Source> = {
  TOPIC: ({ topic }) => topic,
  FORMAT: ({ format }) => format,
  TYPE: ({ map }) => map?.type,
  TENANT: ({ map }) => map?.tenant,
  CREATED: ({ createdAt }) => createdAt,
};

const PREVIEW: Columns<PreviewedRecord> = {
  RECORD: ({ partition, offset }) => `${partition}/${offset}`,
  OUTCOME: ({ outcome }) => outcome,
  TENANT: ({ event }) => event?.tenant,
  TYPE: ({ event }) => event?.type,
  ID: ({ event }) => event?.id,
  KEY: ({ event }) => event?.key,
  NOTE: ({ reason, defaulted }) =>
    reason ?? (defaulted.length > 0 ? `No value for ${defaulted.join(', ')}.` : ''),
};

const REJECTIONS: Columns<RejectedEvent> = {
  ID: ({ id }) => id,
  ORIGIN: ({ origin }) => origin,
  TENANT: ({ tenant }) => tenant,
  CODE: ({ code, redrivenAt }) => (redrivenAt ? `${code} (redriven)` : code),
  REASON: ({ reason }) => reason,
};

async function sourceFields({ file, map, filter, format, startAt }: SourceOptions): Promise<SourceInput> {
  const [document = null, ...more] = file === undefined ? [{}] : await readDocuments(file);
  if (!isJsonObject(document) || more.length > 0)
    throw new SetupError(
      `${file} is not a source. Write one object, such as {"map": {"type": "order.shipped"}}.`,
    );
  const { etag, ...fields } = document;
  return {
    ...fields,
    ...(map !== undefined && { map: jsonOption('--map', map) }),
    ...(filter !== undefined && { filter: jsonOption('--filter', filter) }),
    ...(format && { format }),
    ...(startAt !== undefined && { startAt: timeOf(startAt) }),
  };
}

export const SOURCE_ACTIONS = {
  async 'sources list'(session: Session, { limit }: Listed): Promise<void> {
    await session.output.list(
      (await session.client()).list('listSources', {}, pageFor(limit)),
      limit,
      SOURCES,
    );
  },

  async 'sources get'(session: Session, _: unknown, topic: string): Promise<void> {
    session.output.one(await (await session.client()).sources.get(topic));
  },

  async 'sources put'(session: Session, options: SourceOptions, topic: string): Promise<void> {
    session.output.one(
      await (await session.client()).sources.put(topic, await sourceFields(options), session.conditions),
    );
  },

  async 'sources preview'(session: Session, options: SourceOptions, topic: string): Promise<void> {
    const records = await (await session.client()).sources.preview(topic, await sourceFields(options));
    session.output.table(records, PREVIEW);
    const newest = records.find(({ value }) => value !== null);
    if (!newest) return session.output.note('The topic has no records to show.');
    session.output.note(
      printable(
        `The newest has the headers ${JSON.stringify(newest.headers)} and the value ${newest.value!.slice(0, 2000)}`,
      ),
    );
  },

  async 'sources delete'(session: Session, _: unknown, topic: string): Promise<void> {
    await (await session.client()).sources.delete(topic, session.conditions);
    session.output.one({ topic, deleted: true }, `${topic} is no longer read.`);
  },

  async 'rejected list'(
    session: Session,
    { limit, tenant, topic }: Listed & { tenant?: string; topic?: string },
  ): Promise<void> {
    const query = { tenant, topic, ...pageFor(limit) };
    await session.output.list(
      (await session.client()).list('listRejectedEvents', {}, query),
      limit,
      REJECTIONS,
    );
  },

  async 'rejected delete'(session: Session, _: unknown, id: string): Promise<void> {
    await (await session.client()).call('deleteRejectedEvent', { id });
    session.output.one({ id, deleted: true }, `Erased ${id}.`);
  },

  async 'rejected redrive'(
    session: Session,
    { tenant, code, topic, since, wait }: RedriveInput & { since?: string; wait: boolean },
    ...ids: string[]
  ): Promise<void> {
    const client = await session.client();
    const body = { tenant, code, topic, since: timeOf(since), ids: ids.length > 0 ? ids : undefined };
    let job = await client.call('startRedrive', {}, { body });
    const counts = (): string =>
      `${job.redriven} redriven, ${job.skipped} skipped, ${job.rejected} still rejected, ${job.gone} no longer on Kafka`;
    try {
      for (let ms = 50; wait && job.status === 'running'; ms = Math.min(2 * ms, SECOND)) {
        session.output.progress(job.problem ?? counts());
        await sleep(ms);
        job = await client.call('getRedrive', { id: job.id });
      }
    } finally {
      session.output.one(job, `Redrive ${job.id} is ${job.status}: ${counts()}.`);
    }
  },
};
