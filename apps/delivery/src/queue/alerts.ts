import type { Statements } from '#postgres';
import type { DisableNote } from './notes.js';

interface About {
  tenant: string;
  subscription: string;
  activation: number;
}

/** A turn in a receiver's health that its owner is told of. */
export type Alert = { at: number; lastError?: string } & (
  | DisableNote
  | (About & { kind: 'failing'; failures: number; failingSince: number })
  | (About & { kind: 'recovered' })
);

type Timeless<Each> = Each extends unknown ? Omit<Each, 'at'> : never;

/** Each alert changes the health that calls for it, so it is raised once, and none follows a disabling. */
const CHANGES: Record<Alert['kind'], [change: string, condition: string]> = {
  failing: [
    'announced = true, alerted = true',
    'activation = $2 AND failures > 0 AND NOT announced AND NOT disable_requested',
  ],
  disable: [
    'disable_requested = true, alerted = true, mended = false',
    'activation = $2 AND NOT disable_requested',
  ],
  recovered: ['alerted = false, mended = false', 'activation >= $2 AND mended'],
};

export async function raiseAlert(database: Statements, alert: Timeless<Alert>): Promise<void> {
  const [change, condition] = CHANGES[alert.kind];
  await database.change(
    `WITH changed AS (UPDATE delivery.health SET ${change} WHERE subscription_id = $1 AND ${condition} RETURNING 1)
     INSERT INTO delivery.alerts (subscription_id, alert) SELECT $1, $3 FROM changed`,
    [alert.subscription, alert.activation, JSON.stringify({ ...alert, at: Date.now() })],
  );
}

/** For a note from the outbox, where format version 1 has marked the health already. Passing one on twice does no harm. */
export async function raiseDisabling(database: Statements, note: DisableNote): Promise<void> {
  await database.change(
    `WITH changed AS (UPDATE delivery.health SET ${CHANGES.disable[0]} WHERE subscription_id = $1 AND activation = $2)
     INSERT INTO delivery.alerts (subscription_id, alert) VALUES ($1, $3)`,
    [note.subscription, note.activation, JSON.stringify({ ...note, at: Date.now() })],
  );
}
