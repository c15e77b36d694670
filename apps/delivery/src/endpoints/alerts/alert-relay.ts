import { Injectable } from '@nestjs/common';
import { Services } from '#contracts';
import { Directory, hiddenUrl, type Subscription } from '#directory';
import { acceptedRecord, systemEvent, type SystemNotice } from '#events';
import { isolating } from '#fairness';
import { Producer, Topics } from '#kafka';
import { Database } from '#postgres';
import { Chore } from '#runtime';
import { Log } from '#telemetry';
import { SECOND } from '#values';
import { SetAside } from '../../intake/set-aside.js';
import type { Alert } from '../../queue/alerts.js';
import { isOwnFault, OutboxRelay } from '../../recovery/outbox-relay.js';
import { Mailer } from './mailer.js';

const PAGE = 50;

/** Only each subscription's oldest, so that its alerts stay in order whichever processes pass them on. */
const LEASE = `
  UPDATE delivery.alerts SET leased_until = now() + interval '10 seconds'
  WHERE serial = ANY (ARRAY(
    SELECT serial FROM delivery.alerts a WHERE leased_until < now()
      AND NOT EXISTS (SELECT FROM delivery.alerts b WHERE b.subscription_id = a.subscription_id AND b.serial < a.serial OFFSET 0)
    ORDER BY serial LIMIT ${PAGE} FOR UPDATE SKIP LOCKED
  )) RETURNING serial, alert`;

function noticeOf(alert: Alert, { id, tenant, name, url: whole }: Subscription): SystemNotice {
  const url = hiddenUrl(whole);
  const about = { tenant, subscriptionId: id, timestamp: new Date(alert.at).toISOString() };
  if (alert.kind !== 'failing')
    return {
      ...about,
      type: 'webhook.endpoint_recovered',
      occasion: String(alert.at),
      details: { name, url },
    };
  const details = { name, url, consecutiveFailures: alert.failures };
  return { ...about, type: 'webhook.endpoint_unhealthy', occasion: String(alert.failingSince), details };
}

/** Turns alerts into system events and mail. Repeating one gives the same event, and no second mail. */
@Injectable()
export class AlertRelay {
  readonly chore: Chore;

  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly producer: Producer,
    private readonly topics: Topics,
    private readonly services: Services,
    private readonly mailer: Mailer,
    private readonly setAside: SetAside,
    outbox: OutboxRelay,
    log: Log,
  ) {
    this.chore = new Chore('Passing on alerts', 3 * SECOND, log, async (stopping) => {
      while ((await this.#relayPage()) > 0 && !stopping.aborted);
    });
    outbox.on('alerted', () => this.chore.wake());
  }

  async #relayPage(): Promise<number> {
    const rows = await this.database.rows<{ serial: string; alert: Alert }>(LEASE);
    if (rows.length === 0) return 0;
    await isolating(rows, {
      isOwnFault,
      attempt: (some) => this.#pass(some.map(({ alert }) => alert)),
      setAside: ({ serial, alert }, error) =>
        this.setAside.add('outbox', error, {
          tenant: alert.tenant,
          origin: `delivery.alerts/${serial}`,
          value: alert,
        }),
    });
    await this.database.change('DELETE FROM delivery.alerts WHERE serial = ANY ($1)', [
      rows.map(({ serial }) => serial),
    ]);
    return rows.length;
  }

  async #pass(alerts: Alert[]): Promise<void> {
    for (const alert of alerts) {
      if (alert.kind !== 'disable') continue;
      // The subscriptions service writes this system event, before it answers.
      const { tenant, subscription: id, activation, reason } = alert;
      await this.services.subscriptions('subscriptions').disableFailing({ tenant, id, activation, reason });
    }
    const directory = await this.directory.catchUp();
    const told = alerts.flatMap((alert) => {
      const [subscription, tenant] = [
        directory.subscription(alert.subscription),
        directory.tenant(alert.tenant),
      ];
      if (!subscription || !tenant) return [];
      // It was mended, or disabled by its owner, before this came.
      if (alert.kind === 'disable' && subscription.disabledReason !== alert.reason) return [];
      return { alert, subscription, tenant };
    });
    await this.producer.send(
      told
        .filter(({ alert }) => alert.kind !== 'disable')
        .map(({ alert, subscription, tenant }) =>
          acceptedRecord(this.topics.events, systemEvent(noticeOf(alert, subscription)), tenant.incarnation),
        ),
    );
    for (const { alert, subscription, tenant } of told)
      await this.mailer.queue(alert, subscription.alertEmails ?? tenant.alertEmails ?? []);
  }
}
