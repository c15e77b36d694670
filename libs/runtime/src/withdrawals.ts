import { Journal, journalRecord, type Bookmark } from './journal.js';
import type { Browser, Producer, Topics } from '#kafka';
import type { Statements } from '#postgres';
import { coalesced, MINUTE } from '#values';
import type { Chores } from './chore.js';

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
  readonly #journal: Journal;

  constructor(
    private readonly service: WithdrawalsOf<Withdrawal>,
    private readonly database: Statements,
    private readonly producer: Producer,
    browser: Browser,
    topics: Topics,
    chores: Chores,
  ) {
    this.#topic = topics.withdrawals;
    this.#journal = new Journal(browser, this.#topic);
    const { schema, mark } = service;
    const advance = `UPDATE ${schema}.withdrawals SET topic_id = $1, position = $2 WHERE read_on = ${mark} AND position <> $2`;
    // An end is stored a round later, by when the transactions that wrote before it have ended.
    let earlier: Bookmark | undefined;
    chores.add('Following the withdrawals', MINUTE, async () => {
      await this.catchUp();
      if (earlier) await database.change(advance, [earlier.topic_id, earlier.position]);
      earlier = await this.#journal.end();
    });
  }

  send(withdrawals: Withdrawal[]): Promise<void> {
    const service = this.service.schema;
    return this.producer.send(withdrawals.map((one) => journalRecord(this.#topic, { service, ...one })));
  }

  async #catchUp(): Promise<void> {
    const { schema, mark } = this.service;
    const [behind] = await this.database.rows<Bookmark & { mark: string }>(
      `SELECT topic_id, position::float8, ${mark} AS mark FROM ${schema}.withdrawals WHERE read_on <> ${mark}`,
    );
    if (!behind) return;
    await this.service.redo(this.#since(behind));
    await this.database.change(`UPDATE ${schema}.withdrawals SET read_on = $1 WHERE ${mark} = $1`, [
      behind.mark,
    ]);
  }

  async *#since(bookmark: Bookmark): AsyncGenerator<Withdrawal[]> {
    for await (const [page] of this.#journal.between(bookmark, await this.#journal.end()))
      yield page.filter(({ service }) => service === this.service.schema) as Withdrawal[];
  }
}
