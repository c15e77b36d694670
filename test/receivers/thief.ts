/** Reads all that an installation stores, and tries keys on it, with none of Hookyard's code. */
import { createDecipheriv, hkdfSync, randomUUID } from 'node:crypto';
import kafkajs from 'kafkajs';
import { eventually } from '../harness/eventually.js';
import { servers } from '../harness/servers.js';

export interface Find {
  /** A table or a topic. */
  place: string;
  sealed: string;
  /** The id or key of its row or record. */
  owner: string;
}

function findsIn(place: string, text: string, owner: string): Find[] {
  return (text.match(/\bv\d\.[\w-]{38,}/g) ?? []).map((sealed) => ({ place, sealed, owner }));
}

async function inTables(hookyard): Promise<Find[]> {
  const tables = await hookyard.sql(
    `SELECT schemaname || '.' || tablename AS name FROM pg_tables WHERE schemaname NOT IN ('pg_catalog', 'information_schema')`,
  );
  const rows = await hookyard.sql(
    tables
      .map(({ name }) => `SELECT '${name}' AS place, to_json(t) AS row FROM ${name} t`)
      .join(' UNION ALL '),
  );
  const plain = (value) =>
    /^\\x/.test(value) ? Buffer.from(value.slice(2), 'hex').toString() : JSON.stringify(value);
  return rows.flatMap(({ place, row }) =>
    findsIn(place, Object.values(row).map(plain).join(), row.id ?? row.key),
  );
}

async function onTopics({ prefix }): Promise<Find[]> {
  const kafka = new kafkajs.Kafka({ brokers: servers.brokers, logLevel: kafkajs.logLevel.NOTHING });
  const [admin, consumer] = [kafka.admin(), kafka.consumer({ groupId: randomUUID(), maxWaitTimeInMs: 50 })];
  const finds: Find[] = [];
  try {
    await Promise.all([admin.connect(), consumer.connect()]);
    const topics = (await admin.listTopics()).filter((topic) => topic.startsWith(prefix));
    const unread = new Map<string, number>();
    for (const topic of topics) {
      for (const { partition, low, high } of await admin.fetchTopicOffsets(topic))
        if (low !== high) unread.set(`${topic} ${partition}`, Number(high) - 1);
    }
    await consumer.subscribe({ topics, fromBeginning: true });
    await consumer.run({
      autoCommit: false,
      async eachMessage({ topic, partition, message: { key, value, headers = {}, offset } }) {
        const text = [key, value, ...Object.values(headers)].join();
        finds.push(...findsIn(topic.slice(prefix.length), text, String(key).replace(/^\w+\//, '')));
        if (Number(offset) >= unread.get(`${topic} ${partition}`)!) unread.delete(`${topic} ${partition}`);
      },
    });
    await eventually(() => {
      if (unread.size > 0) throw new Error(`Not read to the end: ${[...unread.keys()].join(', ')}`);
    });
    return finds;
  } finally {
    await Promise.all([admin.disconnect(), consumer.disconnect()]);
  }
}

export async function sealedValuesOf(hookyard): Promise<Find[]> {
  return (await Promise.all([inTables(hookyard), onTopics(hookyard)])).flat();
}

function open(key: Buffer, { sealed, owner }: Find): Buffer | undefined {
  const bytes = Buffer.from(sealed.slice(3), 'base64url');
  const decipher = createDecipheriv('aes-256-gcm', key, bytes.subarray(0, 12));
  decipher.setAuthTag(bytes.subarray(12, 28));
  decipher.setAAD(Buffer.from(sealed.startsWith('v1.') ? String(owner) : sealed.slice(0, 3) + owner));
  try {
    return Buffer.concat([decipher.update(bytes.subarray(28)), decipher.final()]);
  } catch {
    return undefined;
  }
}

/** Holds a master key, and every data key that it has ever unwrapped. */
export class Thief {
  readonly #wrappingKey: Buffer;
  readonly #dataKeys = new Map<string, Buffer>();

  constructor(masterKey: string) {
    this.#wrappingKey = Buffer.from(hkdfSync('sha256', masterKey, 'hookyard', 'data keys', 32));
  }

  opens(finds: Find[]): Find[] {
    const wrapped = finds.filter((find) => {
      const dataKey = open(this.#wrappingKey, find);
      return dataKey && this.#dataKeys.set(dataKey.toString('hex'), dataKey);
    });
    const keys = [...this.#dataKeys.values()];
    const verdicts = new Map(wrapped.map(({ sealed }) => [sealed, true]));
    return finds.filter((find) => {
      if (!verdicts.has(find.sealed))
        verdicts.set(
          find.sealed,
          keys.some((key) => open(key, find)),
        );
      return verdicts.get(find.sealed);
    });
  }
}
