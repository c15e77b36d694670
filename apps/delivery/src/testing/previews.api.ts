import { RpcApi, type Ask, type RequestPreview, type RequestPreviewsApi } from '#contracts';
import { addressOf } from '#destinations';
import { compileDialect } from '#dialects';
import { assertMayChoose, Directory, type Snapshot, type Subscription } from '#directory';
import type { WebhookEvent } from '#events';
import { Shares } from '#fairness';
import { Database } from '#postgres';
import { Settings } from '#settings';
import { clock, invalidField, notFound, oneStep, Refusal, sortableId } from '#values';
import { attemptId, idSuffix, publicId } from '../delivery-ids.js';
import { eventOf, type EventRow } from '../event-rows.js';
import { erasedRefusal, isErased } from '../intake/erased.js';
import { eventWithId, WHOLE_EVENT } from '../log-tables.js';
import { Credentials } from '../sending/credentials.js';
import { shownHeaders, standingOf } from '../sending/details.js';
import { isBatched } from '../sending/forms.js';
import { withSecretsHidden } from '../sending/headers.js';
import { requestOrigin } from '../sending/identity.js';
import { Shapes } from '../sending/shapes.js';
import { Transformations, type Transformed } from '../sending/transformations.js';
import { sampleOf } from './test-sends.api.js';

type Asked = Ask<RequestPreviewsApi['of']>;

const NOTHING = { method: null, url: null, headers: null, body: null, cancelled: false, error: null };

function inVersion(
  directory: Snapshot,
  subscription: Subscription,
  type: string,
  dataVersion: string | undefined,
): Subscription {
  if (dataVersion === undefined) return subscription;
  if (directory.eventType(type)?.versions?.some((one) => one.dataVersion === dataVersion))
    return { ...subscription, dataVersions: { [type]: dataVersion } };
  throw invalidField('dataVersion', `Is not a version of ${JSON.stringify(type)}. The catalog lists them.`);
}

/** Shows the request that an event would become. It signs nothing: the caller may not be one who knows the secret. */
@RpcApi('previews')
export class RequestPreviews implements RequestPreviewsApi {
  constructor(
    private readonly directory: Directory,
    private readonly database: Database,
    private readonly shapes: Shapes,
    private readonly transformations: Transformations,
    private readonly credentials: Credentials,
    private readonly shares: Shares,
    private readonly settings: Settings,
  ) {}

  async of(asked: Asked): Promise<RequestPreview> {
    const directory = await this.directory.catchUp();
    if (asked.dialect !== undefined) assertMayChoose(directory, asked, asked.dialect);
    const subscription = this.#subscription(directory, asked);
    const dialect = directory.dialect(subscription.dialect);
    if (!dialect)
      throw invalidField('dialect', `There is no dialect ${JSON.stringify(subscription.dialect)}.`);
    const { event: stored, ref } = await this.#event(directory, subscription, asked);
    const { event, headers: flags } = await this.shapes.orRefuse(
      inVersion(directory, subscription, stored.type, asked.dataVersion),
      stored,
    );
    const delivery = ref + idSuffix(subscription.number);
    const messages = [{ deliveryId: publicId(delivery), event }];
    const batched = isBatched(subscription, dialect);
    const render = oneStep(() => compileDialect(dialect).body(messages, batched));
    const rendered = {
      dialect,
      messages,
      batched,
      body: await this.shares.run(asked.tenant, 'sending', render),
    };

    const transformed: Transformed = subscription.transform?.trim()
      ? await this.transformations.apply(subscription, rendered, true)
      : { kind: 'reshaped', reshaping: {} };
    const { logs = [] } = transformed;
    if (transformed.kind === 'busy')
      throw new Refusal('unavailable', 'unavailable', 'The script did not get its turn. Try again shortly.');
    if (transformed.kind === 'failed') return { ...NOTHING, error: transformed.error, logs };
    if (transformed.kind === 'cancelled') return { ...NOTHING, cancelled: true, logs };

    const {
      method = subscription.method,
      url = this.credentials.of(subscription, clock.now()).url,
      body = rendered.body,
      headers = {},
    } = transformed.reshaping;
    const attempt = { number: 1, id: attemptId(delivery, 1), now: clock.now(), subscription, secrets: [] };
    const details = {
      ...standingOf(subscription, dialect).standing,
      headers: { ...withSecretsHidden(headers), ...flags },
    };
    const shown = shownHeaders(details, { ...rendered, attempt, origin: requestOrigin(this.settings) });
    return {
      ...NOTHING,
      method: details.bare ? null : method,
      url: url ?? addressOf(subscription),
      headers: shown,
      body: body.toString(),
      logs,
    };
  }

  #subscription(directory: Snapshot, { tenant, id, transform, dialect }: Asked): Subscription {
    const stored = directory.subscription(id);
    if (stored?.tenant !== tenant) throw notFound('subscription', id);
    if (stored.module !== null)
      throw new Refusal(
        'conflict',
        'subscription_has_no_url',
        'The subscription names a module, which gets each event as it is.',
      );
    return {
      ...stored,
      transform: transform === undefined ? stored.transform : transform,
      dialect: dialect ?? stored.dialect,
    };
  }

  async #event(
    directory: Snapshot,
    subscription: Subscription,
    { tenant, eventId, event }: Asked,
  ): Promise<{ event: WebhookEvent; ref: string }> {
    if (eventId !== undefined) {
      if (event) throw invalidField('event', 'Cannot be given together with eventId. Keep one of the two.');
      const [row] = await this.database.rows<EventRow>(eventWithId(WHOLE_EVENT, '$1', '$2'), [
        tenant,
        eventId,
      ]);
      if (!row) throw notFound('event', eventId);
      if (isErased(row)) throw erasedRefusal();
      return { event: eventOf(tenant, eventId, row, row.data), ref: row.ref };
    }
    const ref = sortableId(clock.now());
    const type = event?.type ?? 'webhook.test';
    const { data, dataVersion } = sampleOf(directory, type, subscription, event?.data);
    const timestamp = event?.timestamp ?? clock.date().toISOString();
    return {
      event: {
        ...event,
        dataVersion: event?.dataVersion ?? dataVersion,
        id: event?.id ?? `evt_${ref}`,
        type,
        tenant,
        timestamp,
        data,
      },
      ref,
    };
  }
}
