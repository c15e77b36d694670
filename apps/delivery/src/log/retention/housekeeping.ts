import { Injectable } from '@nestjs/common';
import { Services } from '#contracts';
import { Directory } from '#directory';
import { Database } from '#postgres';
import { Chore, Chores } from '#runtime';
import { Settings } from '#settings';
import { Log } from '#telemetry';
import { clock, firstIdAt, millis, pause, SECOND } from '#values';
import { eraseTenant } from '../../intake/erased.js';
import { Ownership } from '../../intake/ownership.js';
import { releasePayloadsBelow } from '../../queue/shared-payloads.js';
import { forgetStaleFailures } from '../overview/trouble.js';
import { foldStats } from '../stats/folding.js';
import { Periods } from './periods.js';
import { Purges } from './purges.js';
import { VACUUM_CHECK_MS, Vacuums } from './vacuums.js';

/** Time for writes that were under way at a tenant's deletion to land. */
const SETTLING_MS = SECOND;

/** The work that one process does for all: retention, deleted tenants' data, and keeping the queue compact. */
@Injectable()
export class Housekeeping {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly services: Services,
    private readonly settings: Settings,
    ownership: Ownership,
    private readonly log: Log,
    chores: Chores,
  ) {
    const asLeader = (
      name: string,
      intervalMs: number,
      work: (stopping: AbortSignal) => Promise<void>,
    ): Chore =>
      chores.add(name, intervalMs, (stopping) => (ownership.leads ? work(stopping) : Promise.resolve()));
    const removal = asLeader("Removing deleted tenants' data", settings.purgeInterval, (stopping) =>
      this.#removeTenants(stopping),
    );
    const vacuums = new Vacuums(database, log);
    const all = [
      removal,
      asLeader('Purging the log', settings.purgeInterval, (stopping) => this.#purge(stopping)),
      asLeader('Vacuuming the queue', VACUUM_CHECK_MS, (stopping) => vacuums.run(stopping)),
    ];
    ownership.on('gained', () => all.forEach((chore) => chore.wake()));
    directory.on('replaced', () => removal.wake());
    directory.on('changed', (kind, id) => {
      if (kind === 'tenant' && !directory.snapshot.tenant(id)) removal.wake();
    });
  }

  async #purge(stopping: AbortSignal): Promise<void> {
    const now = clock.now();
    const statements = this.database.longRunning(stopping);
    const periods = new Periods(this.database, this.settings.retention, stopping, this.log);
    await periods.open(now);
    const purges = new Purges(statements, stopping);
    await purges.before(new Date(now - this.settings.retention));
    await periods.dropBefore(now - this.settings.retention);
    await releasePayloadsBelow(statements, firstIdAt(now - this.settings.retention));
    await foldStats(statements, now);
    await forgetStaleFailures(this.database, () => this.directory.catchUp());
    for (const { id } of this.directory.snapshot.tenants().filter(({ retention }) => retention)) {
      // Asked again, since the tenants before may have taken long.
      const retention = (await this.directory.catchUp()).tenant(id)?.retention;
      if (retention) await purges.ofTenantBefore(id, new Date(now - millis(retention)));
    }
  }

  async #removeTenants(stopping: AbortSignal): Promise<void> {
    const purges = new Purges(this.database.longRunning(stopping), stopping);
    for (const { id, incarnation } of this.directory.snapshot
      .tenants()
      .filter(({ deletedAt }) => deletedAt)) {
      // The id may have been freed and taken again while this process was behind, or frozen.
      const stillDeleted = async (): Promise<boolean> =>
        (await this.directory.catchUp()).tenants().some((tenant) => tenant.incarnation === incarnation);
      do await pause(SETTLING_MS, stopping);
      while ((await stillDeleted()) && (await purges.tenant(id)));
      if (await stillDeleted()) await eraseTenant(this.database, id);
      await this.services.subscriptions('tenants').confirmPurged({ tenant: id, incarnation });
    }
  }
}
