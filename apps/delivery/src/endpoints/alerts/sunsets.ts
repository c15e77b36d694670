import { setImmediate as nextTurn } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { Directory } from '#directory';
import { isInPlan } from '#events';
import { matchesType, versionFor } from '#filter';
import { Database } from '#postgres';
import { Chores } from '#runtime';
import { clock, HOUR } from '#values';
import { Ownership } from '../../intake/ownership.js';
import { Outbox } from '../../recovery/outbox.js';

const AT_ONCE = 500;

const TELL = `
  WITH told AS (
    INSERT INTO delivery.sunsets_told (sunset, subscription_id, tenant) SELECT $1, * FROM unnest($2::text[], $3::text[])
    ON CONFLICT DO NOTHING RETURNING subscription_id, tenant
  )
  INSERT INTO delivery.outbox (message) SELECT $4::jsonb || jsonb_build_object('subscription', subscription_id, 'tenant', tenant) FROM told`;

/** Tells each subscription that gets a version of its sunset: once for each date, and also one that comes to it later. */
@Injectable()
export class Sunsets {
  /** The subscriptions that have changed. Without it, all are looked at. */
  #changed: Set<string> | undefined;

  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly outbox: Outbox,
    ownership: Ownership,
    chores: Chores,
  ) {
    const chore = chores.add('Announcing sunsets', HOUR, async () => {
      const changed = this.#changed;
      this.#changed = new Set();
      try {
        if (ownership.leads) await this.#announce(changed);
      } catch (error) {
        this.#changed = undefined;
        throw error;
      }
    });
    const lookAtAll = (): void => {
      this.#changed = undefined;
      chore.wake();
    };
    ownership.on('gained', lookAtAll);
    directory.on('replaced', lookAtAll);
    directory.on('changed', (kind, id) => {
      if (kind === 'type' || kind === 'plan') return lookAtAll();
      const ids =
        kind === 'tenant'
          ? directory.snapshot.subscriptionsOf(id).map((one) => one.id)
          : kind === 'subscription'
            ? [id]
            : [];
      for (const one of ids) this.#changed?.add(one);
      chore.wake();
    });
  }

  async #announce(changed: Set<string> | undefined): Promise<void> {
    const { snapshot } = this.directory;
    const ending = snapshot.eventTypes().filter(({ versions }) => versions?.some(({ sunsetAt }) => sunsetAt));
    for (
      const left = ending.length > 0 ? [...(changed ?? snapshot.entries('subscription').keys())] : [];
      left.length > 0;
      await nextTurn()
    ) {
      const some = left.splice(0, AT_ONCE).flatMap((id) => snapshot.subscription(id) ?? []);
      for (const type of ending) {
        const taking = some.filter(
          ({ tenant, eventTypes }) =>
            eventTypes.some((pattern) => matchesType(pattern, type.name)) &&
            isInPlan(snapshot.planOf(tenant), type.name, snapshot),
        );
        for (const [place, { dataVersion, sunsetAt }] of type.versions!.entries()) {
          const on = sunsetAt ? taking.filter((one) => versionFor(type, one) === place) : [];
          if (on.length === 0) continue;
          const alert = {
            kind: 'sunset',
            eventType: type.name,
            dataVersion,
            sunsetAt,
            activation: 0,
            at: clock.now(),
          };
          const values = [
            JSON.stringify([type.name, dataVersion, sunsetAt]),
            on.map(({ id }) => id),
            on.map(({ tenant }) => tenant),
            JSON.stringify(alert),
          ];
          if ((await this.database.change(TELL, values)) > 0) this.outbox.wake();
        }
      }
    }
  }
}
