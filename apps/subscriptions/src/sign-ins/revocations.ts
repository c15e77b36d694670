import { Injectable } from '@nestjs/common';
import { Browser, Producer, Topics } from '#kafka';
import { Database, serverMark } from '#postgres';
import { Chores, Withdrawals } from '#runtime';

const STATEMENTS = {
  link: 'DELETE FROM subscriptions.portal_links WHERE id = $1',
  links: `UPDATE subscriptions.portal_links SET expires_at = $2
    WHERE tenant = $1 AND created_at <= $4 AND expires_at > $2 AND ($3::text[] IS NULL OR session_id = ANY ($3))`,
  session: 'UPDATE subscriptions.sessions SET ends_at = created_at WHERE id = $1',
};

type Revocation =
  | { of: 'link' | 'session'; values: [id: string] }
  | { of: 'links'; values: [tenant: string, endAt: string, sessionIds: string[] | null, askedAt: string] };

/** Ends portal links and sessions in such a way that no restore brings them back. */
@Injectable()
export class Revocations {
  readonly #withdrawals: Withdrawals<Revocation>;

  constructor(
    private readonly database: Database,
    producer: Producer,
    browser: Browser,
    topics: Topics,
    chores: Chores,
  ) {
    const redo = async (pages: AsyncIterable<Revocation[]>): Promise<void> => {
      for await (const page of pages)
        for (const { of, values } of page) await database.change(STATEMENTS[of], values);
    };
    const service = { schema: 'subscriptions', mark: serverMark('subscriptions'), redo };
    this.#withdrawals = new Withdrawals(service, database, producer, browser, topics, chores);
  }

  /** Call it before looking a credential up. */
  inForce(): Promise<void> {
    return this.#withdrawals.catchUp();
  }

  /** The topic comes first, so that a call which fails half done can be made again. */
  async add(revocation: Revocation): Promise<void> {
    await this.#withdrawals.send([revocation]);
    await this.database.change(STATEMENTS[revocation.of], revocation.values);
  }
}
