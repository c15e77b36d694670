import { once } from 'node:events';
import { Injectable } from '@nestjs/common';
import { Directory } from '#directory';
import { Database } from '#postgres';
import { Chore, Chores } from '#runtime';
import { Settings } from '#settings';
import { counterBy, Log } from '#telemetry';
import { clock, DAY, derivedId, HOUR, MINUTE, pause, SECOND } from '#values';
import { Ownership } from '../../intake/ownership.js';
import type { Alert } from '../../queue/outbox-messages.js';
import { publicBase } from '../../sending/identity.js';
import { askEach, confirmedAmong, isConfirmed, MOST_MAILS, type Question } from './addresses.js';
import { mailAbout, mailToConfirm } from './mail-text.js';
import { smtpSender, type Mail, type SmtpFailure } from './smtp.js';

const CHECK_MS = 2 * SECOND;
const KEPT_UNSENT_MS = DAY;
const UNCONFIRMED_FOR_MS = 7 * DAY;
const DEFERRED_FOR_MS = MINUTE;
const LONGEST_REST_MS = MINUTE;

const mails = counterBy('hookyard_mails_total', 'Tries to send an alert by mail.', 'outcome', [
  'sent',
  'refused',
  'deferred',
  'away',
]);

const QUEUE = `
  INSERT INTO delivery.mails (id, created_at, due_at, tenant, recipients, alert)
  SELECT $1, $2, $2, $3::text, $4, $5 WHERE (SELECT count(*) FROM delivery.mails WHERE tenant = $3) < ${MOST_MAILS}
  ON CONFLICT DO NOTHING`;

/** An alert waits until one of its addresses has confirmed. */
const CAN_GO = `sent_at IS NULL AND (
  alert ->> 'kind' = 'confirm' OR EXISTS (SELECT FROM unnest(recipients) r(address) WHERE ${isConfirmed('m.tenant', 'r.address')}))`;

/** An address may be asked again once its question has lapsed, or was never sent. */
const EXPIRE = `
  WITH gone AS (DELETE FROM delivery.mails WHERE sent_at < $1 OR sent_at IS NULL AND created_at < $2 RETURNING alert)
  DELETE FROM delivery.addresses WHERE confirmed_at IS NULL AND (asked_at < $3 OR token IN (SELECT alert ->> 'token' FROM gone))`;

const ASK_RECIPIENTS = askEach(
  'SELECT tenant, unnest(recipients) AS address FROM delivery.mails WHERE sent_at IS NULL',
);

/** The rows of one mail share their `sent_at`. */
const TENANTS_WITH_ROOM = `
  SELECT tenant, ($2 - count(DISTINCT sent_at))::int AS room FROM delivery.mails m GROUP BY tenant
  HAVING count(DISTINCT sent_at) < $2 AND bool_or(due_at <= $1 AND ${CAN_GO}) ORDER BY min(serial) FILTER (WHERE sent_at IS NULL)`;

/** The rows stay in their place for the addresses that are left, and the mail that went counts against the limit. */
const NARROW = `
  WITH counted AS (
    INSERT INTO delivery.mails (id, created_at, due_at, sent_at, tenant, recipients, alert)
    SELECT id || '+' || cardinality(recipients), $3, $3, $3, tenant, '{}', '{}' FROM delivery.mails WHERE id = ANY ($1) LIMIT 1
    ON CONFLICT DO NOTHING
  )
  UPDATE delivery.mails SET recipients = $2, due_at = $4 WHERE id = ANY ($1)`;

interface Unsent {
  id: string;
  recipients: string[];
  alert: Alert | Question;
  due_at: Date;
}

/** Mails alerts from a table of their own, so that a mail server which is down or slow holds up nothing else. */
@Injectable()
export class Mailer {
  readonly #chore: Chore | undefined;
  readonly #send: ReturnType<typeof smtpSender> | undefined;
  #restMs = 0;

  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly settings: Settings,
    private readonly log: Log,
    ownership: Ownership,
    chores: Chores,
  ) {
    if (settings.smtpUrl === undefined) return;
    this.#send = smtpSender(settings);
    const work = (stopping: AbortSignal): Promise<void> =>
      ownership.leads ? this.#round(stopping) : Promise.resolve();
    this.#chore = chores.add('Mailing alerts', CHECK_MS, work);
  }

  async queue(alert: Alert, recipients: string[]): Promise<void> {
    if (!this.#send || recipients.length === 0) return;
    const occasion =
      alert.kind === 'disable'
        ? alert.activation
        : alert.kind === 'sunset'
          ? `${alert.eventType} ${alert.dataVersion} ${alert.sunsetAt}`
          : alert.at;
    const id = derivedId('alert', alert.subscription, alert.kind, String(occasion));
    const values = [id, clock.date(), alert.tenant, [...new Set(recipients)].sort(), JSON.stringify(alert)];
    await this.database.change(QUEUE, values);
    this.wake();
  }

  wake(): void {
    this.#chore?.wake();
  }

  /** One mail for each tenant. */
  async #round(stopping: AbortSignal): Promise<void> {
    const now = clock.now();
    await this.database.change(
      EXPIRE,
      [HOUR, KEPT_UNSENT_MS, UNCONFIRMED_FOR_MS].map((ms) => new Date(now - ms)),
    );
    await this.database.change(ASK_RECIPIENTS, [new Date(now)]);
    const values = [new Date(now), this.settings.mailRateLimit];
    for (const { tenant, room } of await this.database.rows<{ tenant: string; room: number }>(
      TENANTS_WITH_ROOM,
      values,
    )) {
      const failure = await this.#mailNext(tenant, room, stopping);
      if (stopping.aborted) return;
      if (failure?.kind === 'away') return this.#rest(failure, stopping);
      if (failure)
        this.log.warn({ tenant, reason: failure.message }, `The mail server ${failure.kind} an alert`);
      if (this.#restMs > 0) this.log.info('Alerts can be mailed again');
      this.#restMs = 0;
      this.wake();
    }
  }

  /** Each alert has a mail to itself while the tenant's limit has room for that. */
  async #mailNext(tenant: string, room: number, stopping: AbortSignal): Promise<SmtpFailure | undefined> {
    const query = `SELECT id, recipients, alert, due_at FROM delivery.mails m WHERE tenant = $1 AND ${CAN_GO} ORDER BY serial`;
    const unsent = await this.database.rows<Unsent>(query, [tenant]);
    const next = unsent.find(({ due_at }) => due_at.getTime() <= clock.now());
    if (!next) return undefined;
    const isLike = ({ alert, recipients }: Unsent): boolean =>
      recipients.join() === next.recipients.join() &&
      (alert.kind === 'confirm') === (next.alert.kind === 'confirm');
    const theirs = unsent.filter(isLike);
    const rows = unsent.length > room ? theirs : theirs.slice(0, 1);
    const ids = rows.map(({ id }) => id);
    const mail = await this.#mailOf(tenant, rows);
    if (!mail)
      return void (await this.database.change('DELETE FROM delivery.mails WHERE id = ANY ($1)', [ids]));
    const failure = await unlessStopped(this.#send!(mail), stopping);
    mails.inc({ outcome: failure?.kind ?? 'sent' });
    const later = new Date(clock.now() + DEFERRED_FOR_MS);
    if (failure?.only)
      await this.database.change(NARROW, [ids, failure.only.toSorted(), clock.date(), later]);
    else if (failure?.kind === 'deferred') {
      const values = [theirs.map(({ id }) => id), later];
      await this.database.change('UPDATE delivery.mails SET due_at = $2 WHERE id = ANY ($1)', values);
    } else if (failure?.kind !== 'away')
      await this.database.change(`UPDATE delivery.mails SET sent_at = $2, alert = '{}' WHERE id = ANY ($1)`, [
        ids,
        clock.date(),
      ]);
    return failure;
  }

  /** Nothing if its subscriptions have been deleted. */
  async #mailOf(tenant: string, rows: Unsent[]): Promise<Mail | undefined> {
    const { id, recipients, alert } = rows.at(-1)!;
    const letterhead = { company: this.settings.portalName, publicBase: publicBase(this.settings) };
    if (alert.kind === 'confirm')
      return { id, to: recipients, ...mailToConfirm(tenant, alert.token, letterhead) };
    const told = rows.flatMap(({ alert }) => {
      const subscription =
        alert.kind !== 'confirm' && this.directory.snapshot.subscription(alert.subscription);
      return subscription ? { alert, subscription } : [];
    });
    const to = [...(await confirmedAmong(this.database, tenant, recipients))];
    return told.length > 0 ? { id, to, ...mailAbout(told, letterhead) } : undefined;
  }

  async #rest({ message }: SmtpFailure, stopping: AbortSignal): Promise<void> {
    if (this.#restMs === 0)
      this.log.warn(
        { reason: message },
        'Alerts cannot be mailed; check HOOKYARD_SMTP_URL. They wait for a day',
      );
    this.#restMs = Math.min(LONGEST_REST_MS, 2 * this.#restMs || SECOND);
    await pause(this.#restMs, stopping);
  }
}

async function unlessStopped(
  sending: Promise<SmtpFailure | undefined>,
  stopping: AbortSignal,
): Promise<SmtpFailure | undefined> {
  const ended = new AbortController();
  const stopped = once(stopping, 'abort', { signal: ended.signal }).then(
    (): SmtpFailure => ({ kind: 'away', message: 'The process is stopping.' }),
    () => undefined,
  );
  return Promise.race([sending, stopped]).finally(() => ended.abort());
}
