import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Services } from '#contracts';
import type { Subscription } from '#directory';
import { Database, epochMs } from '#postgres';
import { clock } from '#values';
import type { HandshakeMessage } from '../../queue/outbox-messages.js';
import { Outbox } from '../../recovery/outbox.js';
import { advance, type News, type Progress } from './progress.js';

export interface Round extends Progress {
  subscription: string;
  tenant: string;
  round: number;
  token: string;
}

const COLUMNS = `subscription_id AS subscription, tenant, round, token, stage, tries, opened, ${epochMs('due_at')} AS "dueAt"`;

/** Handshakes' progress, kept in PostgreSQL so that tries and links outlast a restart. */
@Injectable()
export class Rounds {
  constructor(
    private readonly database: Database,
    private readonly outbox: Outbox,
    services: Services,
  ) {
    outbox.handle('alerts', ['handshake'], async (messages) => {
      for (const { tenant, subscription: id, round, verdict } of messages)
        await services.subscriptions('subscriptions').concludeHandshake({ tenant, id, round, verdict });
    });
  }

  /** The subscription's present round, begun now if it is new. Undefined if a later one has begun. */
  async of({ id, tenant, handshakeRound }: Subscription): Promise<Round | undefined> {
    await this.database.change(
      `INSERT INTO delivery.handshakes AS h (subscription_id, tenant, round, token, stage, tries, opened, due_at)
       VALUES ($1, $2, $3, $4, 'trying', 0, false, $5)
       ON CONFLICT (subscription_id) DO UPDATE SET (round, token, stage, tries, opened, due_at) =
         (excluded.round, excluded.token, 'trying', 0, false, excluded.due_at)
       WHERE h.round < excluded.round`,
      [id, tenant, handshakeRound, randomBytes(24).toString('hex'), clock.date()],
    );
    const query = `SELECT ${COLUMNS} FROM delivery.handshakes WHERE subscription_id = $1 AND round = $2`;
    return (await this.database.rows<Round>(query, [id, handshakeRound]))[0];
  }

  /** Moves a round on, and stores its verdict in the same commit. Undefined if the token is of no present round. */
  async record(token: string, news: News): Promise<Round | undefined> {
    const after = await this.database.transaction('delivery.handshakes', async (manager) => {
      const query = `SELECT ${COLUMNS} FROM delivery.handshakes WHERE token = $1 FOR UPDATE`;
      const [before] = await manager.query<Round[]>(query, [token]);
      if (!before) return undefined;
      const { progress, verdict } = advance(before, news, clock.now());
      await manager.query(
        'UPDATE delivery.handshakes SET stage = $2, tries = $3, opened = $4, due_at = $5 WHERE token = $1',
        [token, progress.stage, progress.tries, progress.opened, new Date(progress.dueAt)],
      );
      if (verdict) {
        const { tenant, subscription, round } = before;
        const message: HandshakeMessage = { kind: 'handshake', tenant, subscription, round, verdict };
        await manager.query('INSERT INTO delivery.outbox (message) VALUES ($1)', [JSON.stringify(message)]);
      }
      return { ...before, ...progress };
    });
    if (after) this.outbox.wake();
    return after;
  }
}
