import type { Browser, Producer, Topics } from '#kafka';
import type { Statements } from '#postgres';
import { coalesced, MINUTE } from '#values';
import type { Chores } from './chore.js';

const FORMAT = 1;

interface Position {
  topic_id: string;
  position: number;
}

export interface WithdrawalsOf<Withdrawal> {
  schema: string;
  /** The SQL for its `serverMark`. */
  mark: string;
  /** Gets those that the database may have lost, oldest first. Most are in force already, and must then change nothing. */
  redo(pages: AsyncIterable<Withdrawal[]>): Promise<void>;
}

/** Keeps what a service's users have taken back on a topic, so that a restored database cannot undo it. */
export class Withdrawals<Withdrawal extends object> {
  /** Resolves once the database has them all. That takes one query, unless its server has a new mark. */
  readonly catchUp = coalesced(() => this.#catchUp());
  readonly #topic: string;

  constructor(
    private readonly service: WithdrawalsOf<Withdrawal>,
    private readonly database: Statements,
    private readonly producer: Producer,
    private readonly browser: Browser,
    topics: Topics,
    chores: Chores,
  ) {
    this.#topic = topics.withdrawals;
    const { schema, mark } = service;
    const advance = `UPDATE ${schema}.withdrawals SET topic_id = $1, position = $2 WHERE read_on = ${mark} AND position <> $2`;
    // An end is stored a round later, by when the transactions that wrote before it have ended.
    let earlier: Position | undefined;
    chores.add('Following the withdrawals', MINUTE, async () => {
      await this.catchUp();
      if (earlier) await database.change(advance, [earlier.topic_id, earlier.position]);
      earlier = await this.#end();
    });
  }

  async send(withdrawals: Withdrawal[]): Promise<void> {
    const [topic, key] = [this.#topic, this.service.schema];
    await this.producer.send(
      withdrawals.map((one) => ({ topic, key, value: Buffer.from(JSON.stringify({ v: FORMAT, ...one })) })),
    );
  }

  async #catchUp(): Promise<void> {
    const { schema, mark } = this.service;
    const [behind] = await this.database.rows<Position & { mark: string }>(
      `SELECT topic_id, position::float8, ${mark} AS mark FROM ${schema}.withdrawals WHERE read_on <> ${mark}`,
    );
    if (!behind) return;
    const end = await this.#end();
    const [start = 0] = await this.browser.offsets(this.#topic, 'start');
    const isSameLog = behind.topic_id === end.topic_id && behind.position <= end.position;
    await this.service.redo(this.#pages(Math.max(start, isSameLog ? behind.position : 0), end.position));
    await this.database.change(`UPDATE ${schema}.withdrawals SET read_on = $1 WHERE ${mark} = $1`, [
      behind.mark,
    ]);
  }

  async #end(): Promise<Position> {
    const [position = 0] = await this.browser.offsets(this.#topic, 'end');
    return { position, topic_id: (await this.browser.layoutOf(this.#topic))?.id ?? '' };
  }

  async *#pages(start: number, end: number): AsyncGenerator<Withdrawal[]> {
    for (let offset = start; offset < end;) {
      const { records, nextOffset } = await this.browser.read({ topic: this.#topic, partition: 0 }, offset);
      if (nextOffset <= offset) throw new Error(`${this.#topic} no longer has the offset ${offset}.`);
      yield records.flatMap(({ key, value }) =>
        String(key) === this.service.schema ? read<Withdrawal>(value) : [],
      );
      offset = nextOffset;
    }
  }
}

/** A record that is not ours is passed over. */
function read<Withdrawal>(value: Buffer | null): Withdrawal[] {
  try {
    const record = JSON.parse(String(value)) as Withdrawal & { v: unknown };
    return record.v === FORMAT ? [record] : [];
  } catch {
    return [];
  }
}
