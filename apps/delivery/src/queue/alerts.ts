import type { Statements } from '#postgres';
import { clock } from '#values';
import type { Alert } from './outbox-messages.js';

type Timeless<Each> = Each extends unknown ? Omit<Each, 'at'> : never;

type HealthAlert = Exclude<Alert, { kind: 'sunset' | 'absent' }>;

/** Each alert changes the health that calls for it, so it is raised once, and none follows a disabling. */
const CHANGES: Record<HealthAlert['kind'], [change: string, condition: string]> = {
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

export async function raiseAlert(database: Statements, alert: Timeless<HealthAlert>): Promise<void> {
  const [change, condition] = CHANGES[alert.kind];
  await database.change(
    `WITH changed AS (UPDATE delivery.health SET ${change} WHERE subscription_id = $1 AND ${condition} RETURNING 1)
     INSERT INTO delivery.outbox (message) SELECT $3 FROM changed`,
    [alert.subscription, alert.activation, JSON.stringify({ ...alert, at: clock.now() })],
  );
}

/** Of a row of `health`: its owner was told that nobody pulls, and nothing has been acknowledged since. */
export const IS_ABSENT = `coalesce(absent_at > coalesce(last_success_at, '-infinity'), false)`;

/** Once for each absence, and not if a consumer has acknowledged something since `quietSince`. */
export async function raiseAbsence(
  database: Statements,
  alert: Timeless<Extract<Alert, { kind: 'absent' }>>,
  quietSince: number,
): Promise<void> {
  const at = clock.now();
  await database.change(
    `WITH changed AS (
       INSERT INTO delivery.health AS h (subscription_id, tenant, activation, woken_activation, failures, delivery_count, alerted, absent_at)
       VALUES ($1, $2, $3, $3, 0, 0, true, $4) ON CONFLICT (subscription_id) DO UPDATE SET alerted = true, absent_at = $4
       WHERE (SELECT NOT ${IS_ABSENT} AND (last_success_at > $5) IS NOT TRUE FROM (SELECT h.*) known) RETURNING 1
     ) INSERT INTO delivery.outbox (message) SELECT $6 FROM changed`,
    [
      alert.subscription,
      alert.tenant,
      alert.activation,
      new Date(at),
      new Date(quietSince),
      JSON.stringify({ ...alert, at }),
    ],
  );
}

/** For a disabling that a receiver asked for, whose alert was stored with its answer. */
export async function markDisabled(database: Statements, { subscription, activation }: Alert): Promise<void> {
  const [change, condition] = CHANGES.disable;
  await database.change(`UPDATE delivery.health SET ${change} WHERE subscription_id = $1 AND ${condition}`, [
    subscription,
    activation,
  ]);
}
