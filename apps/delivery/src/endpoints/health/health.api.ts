import { RpcApi, type Answer, type Ask, type HealthApi, type HealthView } from '#contracts';
import { isPulled } from '#destinations';
import { Directory } from '#directory';
import { Database } from '#postgres';
import { Settings } from '#settings';
import { clock, MINUTE } from '#values';
import { IS_ABSENT } from '../../queue/alerts.js';
import { confirmedAmong } from '../alerts/addresses.js';
import { healthStatus } from './rules.js';

interface HealthRow {
  subscription_id: string;
  activation: number;
  failures: number;
  delivery_count: string;
  last_delivery_at: Date | null;
  last_success_at: Date | null;
  last_failure_at: Date | null;
  paced_until: Date | null;
  is_absent: boolean;
}

/** About as long as requests stay spaced out after a wait. */
const PACED_FOR_MS = 2 * MINUTE;

@RpcApi('health')
export class Health implements HealthApi {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly settings: Settings,
  ) {}

  async failing(): Answer<HealthApi['failing']> {
    const directory = await this.directory.catchUp();
    const rows = await this.database.rows<HealthRow>(
      `SELECT subscription_id, activation, failures, ${IS_ABSENT} AS is_absent FROM delivery.health WHERE failures > 0 OR ${IS_ABSENT}`,
    );
    const present = rows.filter(
      (row) => row.activation === directory.subscription(row.subscription_id)?.activation,
    );
    return Object.fromEntries(
      present.map((row) => [row.subscription_id, healthStatus(true, row.failures, row.is_absent)]),
    );
  }

  async of({ ids }: Ask<HealthApi['of']>): Promise<HealthView[]> {
    const [directory, rows] = await Promise.all([
      this.directory.catchUp(),
      this.database.rows<HealthRow>(
        `SELECT *, greatest(last_success_at, last_failure_at) AS last_delivery_at, ${IS_ABSENT} AS is_absent
         FROM delivery.health WHERE subscription_id = ANY ($1)`,
        [ids],
      ),
    ]);
    const byId = new Map(rows.map((row) => [row.subscription_id, row]));
    const tenantOf = (id: string): string => directory.subscription(id)?.tenant ?? '';
    const addressesOf = (id: string): string[] =>
      (this.settings.smtpUrl &&
        (directory.subscription(id)?.alertEmails ?? directory.tenant(tenantOf(id))?.alertEmails)) ||
      [];
    const confirmed = new Map<string, Set<string>>();
    for (const tenant of new Set(ids.map(tenantOf))) {
      const addresses = new Set(ids.filter((id) => tenantOf(id) === tenant).flatMap(addressesOf));
      confirmed.set(tenant, await confirmedAmong(this.database, tenant, [...addresses]));
    }

    return ids.map((id) => {
      const unconfirmed = addressesOf(id).filter((address) => !confirmed.get(tenantOf(id))!.has(address));
      const row = byId.get(id);
      const subscription = directory.subscription(id);
      // Failures of an earlier activation no longer count: that is how enabling resets them.
      const failures = row && row.activation === subscription?.activation ? row.failures : 0;
      const isAbsent = row?.is_absent && subscription && isPulled(subscription);
      const waitMs = (row?.paced_until?.getTime() ?? 0) - clock.now();
      return {
        status: healthStatus(subscription?.enabled ?? false, failures, isAbsent),
        consumerAbsent: isAbsent || undefined,
        consecutiveFailures: failures,
        deliveryCount: Number(row?.delivery_count ?? 0),
        lastDeliveryAt: row?.last_delivery_at?.toISOString() ?? null,
        lastSuccessAt: row?.last_success_at?.toISOString() ?? null,
        lastFailureAt: row?.last_failure_at?.toISOString() ?? null,
        paced: waitMs > -PACED_FOR_MS,
        pacedUntil: waitMs > 0 ? row!.paced_until!.toISOString() : null,
        unconfirmedEmails: unconfirmed.length > 0 ? unconfirmed : undefined,
      };
    });
  }
}
