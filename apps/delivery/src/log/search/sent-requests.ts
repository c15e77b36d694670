import { Injectable } from '@nestjs/common';
import { Services, type AttemptView, type DeliveryDetail } from '#contracts';
import { compileDialect, PRESETS, type Dialect } from '#dialects';
import { Directory } from '#directory';
import { encodeEvent, shape, VERSION_HEADER, type WebhookEvent } from '#events';
import { Database } from '#postgres';
import { Settings } from '#settings';
import { Sandbox } from '#transforms';
import { noneIfAway } from '#values';
import { attemptId, publicId } from '../../delivery-ids.js';
import { attemptsOf, attemptSummary, readAttempts, type AttemptRow } from '../../queue/attempts.js';
import {
  decodeDetails,
  MOST_BODY_BYTES,
  replyHeadersOf,
  shownHeaders,
  timingsOf,
} from '../../sending/details.js';
import { readForm, storedForm } from '../../sending/forms.js';
import { requestOrigin } from '../../sending/identity.js';
import type { DeliveryRow } from './delivery-rows.js';

/** Of a delivery's latest attempts, this many show their requests. */
const DETAILED = 20;
const NO_REQUEST = {
  responseTruncated: false,
  responseHeaders: null,
  requestMethod: null,
  subscriptionUrl: null,
  requestUrl: null,
  requestHeaders: null,
  requestBody: null,
  batched: false,
  timings: null,
};

type Decoded = ReturnType<typeof decodeDetails>;

/** Renders a delivery's requests again: the dialect, as it was at each attempt, gives the same bytes. */
@Injectable()
export class SentRequests {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly sandbox: Sandbox,
    private readonly services: Services,
    private readonly settings: Settings,
  ) {}

  async of(
    row: DeliveryRow,
    stored: WebhookEvent,
  ): Promise<Pick<DeliveryDetail, 'payload' | 'payloadTruncated' | 'attempts'>> {
    const wanted = { tenant: stored.tenant, delivery: row.id, attemptCount: row.attempt_count };
    const rows = await attemptsOf(this.database, wanted, DETAILED);
    const details = await this.#detailsOf(stored.tenant, rows);
    const shown = row.is_erased ? undefined : await this.#asSent(row, stored, details.at(-1));
    const event = shown ?? { ...stored, data: Buffer.alloc(0) };
    const attempts: AttemptView[] = [];
    for (const [index, attempt] of rows.entries())
      attempts.push(await this.#view(row, event, attempt, details[index]));
    await this.#addUrls(stored.tenant, row.subscription_id, attempts);
    if (!shown) return { payload: '', payloadTruncated: false, attempts };

    const { body, truncated = false } = details.at(-1) ?? {};
    const payload = body ?? (await this.#bodyOf(row, event, row.dialect, rows.at(-1)?.at)).toString();
    for (const [index, { dialect, at }] of rows.entries()) {
      const own = details[index];
      if (!own || (own.body === body && dialect === row.dialect)) continue;
      const sent =
        own.body ?? (await this.#bodyOf(row, event, dialect, at)).toString('utf8', 0, MOST_BODY_BYTES);
      attempts[index]!.requestBody = sent;
    }
    return { payload, payloadTruncated: truncated, attempts };
  }

  /** They come from the subscription's history, so the log need not store them. */
  async #addUrls(tenant: string, id: string, attempts: AttemptView[]): Promise<void> {
    const requests = attempts.filter(({ requestHeaders }) => requestHeaders);
    if (requests.length === 0) return;
    const times = requests.map(({ at }) => at);
    const urls = await this.services
      .subscriptions('routingTerms')
      .urlsAt({ tenant, id, times })
      .catch(noneIfAway);
    for (const [index, attempt] of requests.entries()) attempt.subscriptionUrl = urls[index] ?? null;
  }

  /** Under the present plan, and in the version that it was sent in. Nothing if the plan lacks it, or its downgrade fails. */
  async #asSent(
    row: DeliveryRow,
    event: WebhookEvent,
    last: Decoded | undefined,
  ): Promise<WebhookEvent | undefined> {
    const { snapshot } = this.directory;
    const [, sent] =
      Object.entries(last?.headers ?? {}).find(
        ([name]) => name.toLowerCase() === VERSION_HEADER.toLowerCase(),
      ) ?? [];
    const { createdAt = '', dataVersions = null } = snapshot.subscription(row.subscription_id) ?? {};
    const shaping = await shape(
      snapshot,
      this.sandbox,
      { createdAt, dataVersions: sent ? { [event.type]: sent } : dataVersions },
      event,
    );
    return typeof shaping === 'object' && 'event' in shaping ? shaping.event : undefined;
  }

  async #detailsOf(tenant: string, rows: AttemptRow[]): Promise<(Decoded | undefined)[]> {
    const decode = (row?: AttemptRow): Decoded | undefined =>
      row?.details ? decodeDetails(row.details) : undefined;
    const own = rows.map(decode);
    const wanted = own.flatMap((one) =>
      one?.sameAs ? { tenant, delivery: one.sameAs[0], attemptCount: one.sameAs[1] } : [],
    );
    const leads = wanted.length > 0 ? await readAttempts(this.database, wanted) : [];
    return own.map((one) => {
      const lead = one?.sameAs ? decode(leads.shift()) : one;
      // A line has a body of its own.
      return lead?.bare && one ? { ...lead, body: one.body, truncated: one.truncated } : lead;
    });
  }

  async #view(
    row: DeliveryRow,
    event: WebhookEvent,
    sent: AttemptRow,
    details?: Decoded,
  ): Promise<AttemptView> {
    const form = readForm(sent.dialect ?? '');
    if (!details || form.kind === 'module') return { ...attemptSummary(sent), ...NO_REQUEST };
    const { number, at } = sent;
    const subscription = { id: row.subscription_id, name: details.name ?? null };
    return {
      ...attemptSummary(sent),
      responseTruncated: details.reply?.isCut ?? false,
      responseHeaders: replyHeadersOf(details),
      subscriptionUrl: null,
      requestBody: null,
      batched: form.kind === 'batch' || details.batch === true,
      requestMethod: details.bare ? null : (details.method ?? 'POST'),
      requestUrl: details.url ?? null,
      requestHeaders: shownHeaders(details, {
        dialect: await this.#dialect(form.dialect, at),
        messages: [{ deliveryId: publicId(row.id), event }],
        batched: false,
        attempt: { number, id: attemptId(row.id, number), now: at.getTime(), subscription, secrets: [] },
        origin: requestOrigin(this.settings),
      }),
      timings: timingsOf(details, sent.duration_ms),
    };
  }

  /** Before any transformation. Of a batch, this is the delivery's own share. */
  async #bodyOf(
    row: DeliveryRow,
    event: WebhookEvent,
    sentAs: string | null,
    sentAt: Date | undefined,
  ): Promise<Buffer> {
    const { snapshot } = this.directory;
    const subscription = snapshot.subscription(row.subscription_id);
    const upcoming = subscription && storedForm(subscription, snapshot.dialectOf(subscription));
    const form = readForm(sentAs ?? upcoming ?? 'standard');
    if (form.kind === 'module') return encodeEvent(event);
    const dialect = await this.#dialect(form.dialect, sentAt);
    return compileDialect(dialect).body(
      [{ deliveryId: publicId(row.id), event }],
      form.kind === 'batch' && !!dialect.batch,
    );
  }

  async #dialect(name: string, at: Date | undefined): Promise<Dialect> {
    const asSent =
      at && name !== 'standard'
        ? await this.services.subscriptions('dialects').asOf({ name, at: at.toISOString() })
        : null;
    return asSent ?? this.directory.snapshot.dialect(name) ?? PRESETS.get('standard')!;
  }
}
