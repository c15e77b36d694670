import { Injectable } from '@nestjs/common';
import { Services } from '#contracts';
import { Directory, hiddenUrl, type Subscription } from '#directory';
import type { SystemNotice } from '#events';
import { Producer, Topics } from '#kafka';
import { Database } from '#postgres';
import { markDisabled } from '../../queue/alerts.js';
import type { Alert } from '../../queue/outbox-messages.js';
import { systemRecords } from '../../recovery/dead-letters.js';
import { Outbox } from '../../recovery/outbox.js';
import { Mailer } from './mailer.js';

function noticeOf(alert: Alert, { id, tenant, name, url: whole }: Subscription): SystemNotice {
  const url = hiddenUrl(whole);
  const about = { tenant, subscriptionId: id, timestamp: new Date(alert.at).toISOString() };
  if (alert.kind === 'sunset') {
    const { eventType, dataVersion, sunsetAt } = alert;
    const occasion = `${eventType} ${dataVersion} ${sunsetAt}`;
    return {
      ...about,
      type: 'webhook.version_sunset',
      occasion,
      details: { eventType, dataVersion, sunsetAt },
    };
  }
  if (alert.kind === 'absent') {
    const details = {
      name,
      url,
      consecutiveFailures: 0,
      waitingSince: new Date(alert.waitingSince).toISOString(),
    };
    return { ...about, type: 'webhook.endpoint_unhealthy', occasion: String(alert.at), details };
  }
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
export class Alerts {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly producer: Producer,
    private readonly topics: Topics,
    private readonly services: Services,
    private readonly mailer: Mailer,
    outbox: Outbox,
  ) {
    outbox.handle('alerts', ['failing', 'disable', 'recovered'], (alerts) => this.#pass(alerts));
    outbox.handle('deliveries', ['sunset', 'absent'], (alerts) => this.#pass(alerts), 50);
  }

  async #pass(alerts: Alert[]): Promise<void> {
    for (const alert of alerts) {
      if (alert.kind !== 'disable') continue;
      await markDisabled(this.database, alert);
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
      if (alert.kind === 'failing' && !subscription.enabled && subscription.activation === alert.activation)
        return [];
      return { alert, subscription, tenant };
    });
    const notices = told.flatMap(({ alert, subscription }) =>
      alert.kind === 'disable' ? [] : noticeOf(alert, subscription),
    );
    await this.producer.send(systemRecords(notices, directory, this.topics));
    for (const { alert, subscription, tenant } of told)
      await this.mailer.queue(alert, subscription.alertEmails ?? tenant.alertEmails);
  }
}
