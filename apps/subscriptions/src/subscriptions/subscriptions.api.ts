import {
  assertGranted,
  RpcApi,
  type Answer,
  type Ask,
  type By,
  type One,
  type Reader,
  type SubscriptionsApi,
  type SubscriptionView,
} from '#contracts';
import { generateSecret, PRESETS } from '#dialects';
import {
  assertMayChoose,
  Directory,
  Keyring,
  SUBSCRIPTION_DEFAULTS,
  type Subscription,
  type Tenant,
} from '#directory';
import { Producer, Topics } from '#kafka';
import { Settings } from '#settings';
import { HIDDEN, invalidFields, millis, notFound, Refusal } from '#values';
import { dialectNamed, dialectsOf } from '../dialects/lookup.js';
import { Database } from '#postgres';
import { actorNames } from '../audit/actor-names.js';
import { differences } from '../event-store/aggregate.js';
import { EventStore } from '../event-store/event-store.js';
import { assertPreconditions } from '../event-store/preconditions.js';
import type { Stream, UnitOfWork } from '../event-store/unit-of-work.js';
import { liveTenant } from '../tenants/tenant.js';
import {
  concludeHandshake,
  createSubscription,
  disableFailing,
  rotateSecret,
  updateSubscription,
} from './decisions.js';
import { secretErrors } from './field-rules.js';
import { placedId } from './placement.js';
import { Proposals, publicKeyFor } from './proposals.js';
import { subscriptionAggregate, type SubscriptionEvent } from './subscription.js';
import { historyEntry, shownTo, subscriptionView } from './views.js';

type Api = SubscriptionsApi;

interface Loaded {
  tenant: Tenant;
  state: Subscription;
  stream: Stream<'subscription', SubscriptionEvent>;
}

async function loadExisting(work: UnitOfWork, request: One & By): Promise<Loaded> {
  const { tenant, id } = request;
  const stream = await work.load(subscriptionAggregate, id);
  if (!stream.state) throw notFound('subscription', id);
  assertPreconditions(request, stream.etag);
  return { tenant: liveTenant(await work.states.get('tenant', tenant), tenant), state: stream.state, stream };
}

@RpcApi('subscriptions')
export class Subscriptions implements Api {
  constructor(
    private readonly store: EventStore,
    private readonly database: Database,
    private readonly proposals: Proposals,
    private readonly directory: Directory,
    private readonly keyring: Keyring,
    private readonly producer: Producer,
    private readonly topics: Topics,
    private readonly settings: Settings,
  ) {}

  async create(request: Ask<Api['create']>): Answer<Api['create']> {
    await this.#assertAllowed(request, null);
    const secret = request.fields.secret ?? generateSecret();
    const { provenance, isSecretHeld } = request;
    const screened = {
      ...(await this.proposals.screen(request.tenant, { ...request.fields, secret })),
      isSecretHeld,
    };
    const partitions = await this.producer.partitionCount(this.topics.deliveries);
    return this.store.command(request, async (work) => {
      const tenant = liveTenant(await work.states.get('tenant', request.tenant), request.tenant);
      const count = await work.states.count('subscription', tenant.id);
      const id = placedId(
        tenant.id,
        Math.floor(count.live / this.settings.subscriptionsPerPartition),
        partitions,
      );
      const proposal = await this.proposals.of(work.states, tenant, id, null, screened);
      const plan = tenant.plan ? await work.states.get('plan', tenant.plan) : null;
      const events = createSubscription({
        ...proposal,
        tenant: tenant.id,
        secret: proposal.secret!,
        count,
        skippedNumbers: tenant.skippedNumbers,
        provenance,
        limit: tenant.maxSubscriptions ?? plan?.maxSubscriptions ?? this.settings.maxSubscriptions,
      });
      const stream = await work.load(subscriptionAggregate, id);
      const view = subscriptionView((await stream.append(events))!, proposal.dialect);
      const isShown = !request.withheld?.includes('ViewEndpointSecret');
      return { ...view, secret: isShown ? secret : HIDDEN, etag: stream.etag };
    });
  }

  async update(request: Ask<Api['update']>): Answer<Api['update']> {
    const screened = await this.proposals.screen(request.tenant, request.fields);
    return this.store.command(request, async (work) => {
      const { tenant, state, stream } = await loadExisting(work, request);
      await this.#assertAllowed(request, state);
      const proposal = await this.proposals.of(work.states, tenant, state.id, state, screened);
      const changed = await stream.append(updateSubscription(state, proposal));
      return { ...subscriptionView(changed!, proposal.dialect), etag: stream.etag };
    });
  }

  /** What not everyone who may edit may change. */
  async #assertAllowed(request: Ask<Api['create']>, stored: Subscription | null): Promise<void> {
    const changed = differences<object>(
      stored ?? { ...SUBSCRIPTION_DEFAULTS, dialect: null },
      request.fields,
    ) as typeof request.fields;
    if (changed.transform !== undefined) assertGranted(request, 'ManageTransformations');
    if (stored && (changed.secret ?? changed.signature ?? changed.signed) != null)
      assertGranted(request, 'ManageEndpointSecret');
    if (changed.dialect && !PRESETS.has(changed.dialect))
      assertMayChoose(await this.directory.catchUp(), request, changed.dialect);
  }

  rotateSecret(request: Ask<Api['rotateSecret']>): Answer<Api['rotateSecret']> {
    assertGranted(request, 'ManageEndpointSecret');
    const { secret = generateSecret(), overlap } = request;
    return this.store.command(request, async (work) => {
      const { tenant, state, stream } = await loadExisting(work, request);
      const errors = secretErrors(secret, await dialectNamed(work.states, state.dialect), state.signature);
      if (errors.length > 0) throw invalidFields(errors);
      const dataKey = this.keyring.dataKeyOf(tenant);
      const sealed = dataKey.seal(secret, state.id);
      const publicKey = state.signature === 'ed25519' ? publicKeyFor(sealed, dataKey, state.id) : undefined;
      await stream.append(rotateSecret(sealed, millis(overlap), work.now.getTime(), publicKey));
      return { secret, publicKey, etag: stream.etag };
    });
  }

  async urls({ tenant, ids }: Ask<Api['urls']>): Answer<Api['urls']> {
    const found = await this.store.states.all('subscription', { tenant, ids });
    return Object.fromEntries(found.flatMap(({ id, url }) => (url ? [[id, url]] : [])));
  }

  async reveal({ tenant, id }: One): Answer<Api['reveal']> {
    const { states } = this.store;
    const subscription = await states.get('subscription', id);
    if (subscription?.tenant !== tenant) throw notFound('subscription', id);
    if (!subscription.readableSecret) {
      const message =
        "Only an endpoint that came through Svix's API has a secret that can be read back. Rotate this one to a secret of your own.";
      throw new Refusal('forbidden', 'secret_not_readable', message);
    }
    const dataKey = this.keyring.dataKeyOf(liveTenant(await states.get('tenant', tenant), tenant));
    const headers = Object.entries(subscription.headers).map(
      ([name, value]) => [name, dataKey.open(value, id)] as const,
    );
    return { secret: dataKey.open(subscription.secret, id), headers: Object.fromEntries(headers) };
  }

  delete(request: Ask<Api['delete']>): Promise<void> {
    return this.store.command(request, async (work) => {
      const { stream } = await loadExisting(work, request);
      await stream.append([{ type: 'SubscriptionDeleted', data: {} }]);
    });
  }

  disableFailing({ tenant, id, activation, reason }: Ask<Api['disableFailing']>): Promise<void> {
    return this.store.command({ tenant, actor: 'hookyard' }, async (work) => {
      const stream = await work.load(subscriptionAggregate, id);
      await stream.append(disableFailing(stream.state, activation, reason));
    });
  }

  concludeHandshake({ tenant, id, round, verdict }: Ask<Api['concludeHandshake']>): Promise<void> {
    return this.store.command({ tenant, actor: 'hookyard' }, async (work) => {
      const stream = await work.load(subscriptionAggregate, id);
      await stream.append(concludeHandshake(stream.state, round, verdict));
    });
  }

  async get({ tenant, id, ...reader }: Ask<Api['get']>): Answer<Api['get']> {
    const { states } = this.store;
    const { state: subscription, etag } = await states.tagged('subscription', id);
    if (subscription?.tenant !== tenant) throw notFound('subscription', id);
    await this.#verdictsInForce([subscription]);
    const view = subscriptionView(subscription, await dialectNamed(states, subscription.dialect));
    return { ...shownTo(reader, view), etag };
  }

  async list({ tenant, ...request }: Ask<Api['list']>): Answer<Api['list']> {
    const { states } = this.store;
    const page = await states.page('subscription', { tenant }, request, (subscription) => subscription);
    return { ...page, data: await this.#views(page.data, request) };
  }

  async some({ ids, ...reader }: Ask<Api['some']>): Answer<Api['some']> {
    const found = await this.store.states.all('subscription', { ids });
    return this.#views(
      found.sort((a, b) => ids.indexOf(a.id) - ids.indexOf(b.id)),
      reader,
    );
  }

  async #views(subscriptions: Subscription[], reader: Reader): Promise<SubscriptionView[]> {
    await this.#verdictsInForce(subscriptions);
    const dialects = await dialectsOf(this.store.states, subscriptions);
    return subscriptions.map((one) => shownTo(reader, subscriptionView(one, dialects.get(one.dialect)!)));
  }

  /** A deleted subscription's history stays readable. */
  async history({ tenant, id, ...request }: Ask<Api['history']>): Answer<Api['history']> {
    const page = await this.store.history({ kind: 'subscription', id, tenant }, request, (event) =>
      historyEntry(event, request),
    );
    if (page.data.length === 0 && request.cursor === undefined) throw notFound('subscription', id);
    const names = await actorNames(
      this.database,
      page.data.map(({ actor }) => actor),
    );
    return {
      ...page,
      data: page.data.map((entry) => ({ ...entry, actorName: names.get(entry.actor) ?? null })),
    };
  }

  /** A client polls for `verified` and then publishes. The router must know by then, or it would collect nothing. */
  #verdictsInForce(subscriptions: Subscription[]): Promise<void> {
    const verified = subscriptions.filter(({ verification }) => verification === 'verified');
    return this.store.published(
      'subscription',
      verified.map(({ id }) => id),
    );
  }
}
