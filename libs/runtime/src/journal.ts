import type { Browser, IncomingRecord } from '#kafka';

/** How far a journal has been read, as a table holds it. */
export interface Bookmark {
  topic_id: string;
  position: number;
}

/** A topic of one partition that holds JSON, and is read from a bookmark in the database. A restore sets that back too. */
export class Journal {
  constructor(
    private readonly browser: Browser,
    private readonly topic: string,
  ) {}

  async end(): Promise<Bookmark> {
    const [position = 0] = await this.browser.offsets(this.topic, 'end');
    return { position, topic_id: (await this.browser.layoutOf(this.topic))?.id ?? '' };
  }

  /** Each page comes with the bookmark after it. A topic that was made anew, or lost its end, is read from its start. */
  async *between(from: Bookmark, end: Bookmark): AsyncGenerator<[Entry[], Bookmark]> {
    const { browser, topic } = this;
    let offset = from.topic_id === end.topic_id && from.position <= end.position ? from.position : 0;
    if (offset < end.position) offset = Math.max(offset, ...(await browser.offsets(topic, 'start')));
    while (offset < end.position) {
      const { records, nextOffset } = await browser.read({ topic, partition: 0 }, offset);
      if (nextOffset <= offset) throw new Error(`${topic} no longer has the offset ${offset}.`);
      offset = nextOffset;
      yield [records.flatMap(entryIn), { ...end, position: offset }];
    }
  }
}

type Entry = Record<string, unknown>;

const VERSION = 1;

export function journalRecord(topic: string, entry: object): { topic: string; value: Buffer } {
  return { topic, value: Buffer.from(JSON.stringify({ version: VERSION, ...entry })) };
}

/** A record that is not ours is passed over. */
function entryIn({ value }: IncomingRecord): Entry[] {
  try {
    const { version, ...entry } = JSON.parse(String(value)) as Entry;
    return version === VERSION ? [entry] : [];
  } catch {
    return [];
  }
}
