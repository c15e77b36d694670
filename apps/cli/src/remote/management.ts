import type {
  Key,
  KeyInput,
  NewSubscriptionInput,
  Subscription,
  SubscriptionChangesInput,
  Tenant,
  TenantInput,
} from '#client';
import { invalidField, isJsonObject, JsonError, parseJson, type JsonObject } from '#values';
import { readDocuments, readText } from './documents.js';
import { pageFor, type Columns } from './output.js';
import { EXIT, type Session } from './session.js';

type Listed = { limit: number };
type Switch = { enable?: true; disable?: true };

interface SubscriptionOptions extends Switch {
  receiver?: string;
  events?: string[];
  filter?: string;
  name?: string;
  dialect?: string;
  method?: SubscriptionChangesInput['method'];
  signature?: SubscriptionChangesInput['signature'];
  /** These are paths. */
  transform?: string | false;
  auth?: string | false;
  ca?: string;
  clientCert?: string;
  clientKey?: string;
  alertEmails?: string[];
  set?: string;
}

type PreviewOptions = Pick<SubscriptionOptions, 'transform' | 'dialect'> & {
  event?: string;
  type?: string;
  dataVersion?: string;
};

type SearchOptions = Listed & {
  host?: string;
  type?: string;
  dataVersion?: string;
  health?: NonNullable<Subscription['health']>['status'];
};
type Removable = 'retention' | 'plan' | 'parent';

type TenantOptions = Omit<TenantInput, Removable | 'labels'> &
  Switch &
  Partial<Record<Removable, string | false>> & { labels?: string };

const TENANTS: Columns<Tenant> = {
  ID: ({ id }) => id,
  NAME: ({ name }) => name,
  DIALECT: ({ dialect }) => dialect,
  PLAN: ({ plan }) => plan,
  ENABLED: ({ enabled }) => enabled,
  CREATED: ({ createdAt }) => createdAt,
};

const KEYS: Columns<Key> = {
  ID: ({ id }) => id,
  NAME: ({ name }) => name,
  PERMISSIONS: ({ permissions }) => permissions,
  'ENDS IN': ({ hint }) => hint,
  CREATED: ({ createdAt }) => createdAt,
};

const SUBSCRIPTIONS: Columns<Subscription> = {
  ID: ({ id }) => id,
  HEALTH: ({ health }) => health?.status,
  DIALECT: ({ dialect }) => dialect,
  EVENTS: ({ eventTypes }) => eventTypes,
  RECEIVER: ({ url, module, destinationAddress }) => url ?? destinationAddress ?? `module:${module}`,
};

const enabledBy = ({ enable, disable }: Switch): boolean | undefined => (disable ? false : enable);

export function jsonOption(name: string, text: string): JsonObject | null {
  try {
    const value = parseJson(text);
    if (value === null || isJsonObject(value)) return value;
  } catch (error) {
    throw error instanceof JsonError ? invalidField(name, error.message) : error;
  }
  throw invalidField(name, 'Must be a JSON object.');
}

/** False stands for a `--no-` option, which removes the field. */
async function fromFile<Value>(
  path: string | false | undefined,
  read: (path: string) => Promise<Value>,
): Promise<Value | null | undefined> {
  return typeof path === 'string' ? read(path) : path === false ? null : undefined;
}

async function fieldsInFiles(options: SubscriptionOptions): Promise<SubscriptionChangesInput> {
  const pems = [options.ca, options.clientCert, options.clientKey];
  const [ca, clientCertificate, clientKey] = await Promise.all(pems.map((path) => fromFile(path, readText)));
  const auth = await fromFile(options.auth, async (path) => (await readDocuments(path))[0] ?? {});
  return {
    transform: await fromFile(options.transform, readText),
    auth: auth as SubscriptionChangesInput['auth'],
    tls: pems.some(Boolean) ? { ca, clientCertificate, clientKey } : undefined,
  };
}

async function targetOf(receiver: string | undefined): Promise<SubscriptionChangesInput> {
  if (receiver === 'pull') return { destination: { type: 'pull' } };
  // In a file, so that its credentials are in no shell's history.
  if (receiver?.startsWith('@'))
    return {
      destination: ((await readDocuments(receiver.slice(1)))[0] ??
        {}) as SubscriptionChangesInput['destination'],
    };
  return receiver?.startsWith('module:') ? { module: receiver.slice('module:'.length) } : { url: receiver };
}

async function subscriptionFields(options: SubscriptionOptions): Promise<SubscriptionChangesInput> {
  const { receiver, events: eventTypes, name, dialect, method, signature, alertEmails } = options;
  const filter = options.filter === undefined ? undefined : jsonOption('--filter', options.filter);
  // What `get` printed can be sent back.
  const { etag, ...others } = (options.set === undefined ? null : jsonOption('--set', options.set)) ?? {};
  const named = {
    eventTypes,
    filter,
    name,
    dialect,
    method,
    signature,
    alertEmails,
    enabled: enabledBy(options),
  };
  return { ...(await targetOf(receiver)), ...named, ...(await fieldsInFiles(options)), ...others };
}

export const MANAGEMENT_ACTIONS = {
  async 'tenants list'(session: Session, { limit }: Listed): Promise<void> {
    await session.output.list(
      (await session.client()).list('listTenants', {}, pageFor(limit)),
      limit,
      TENANTS,
    );
  },

  async 'tenants get'(session: Session, _: unknown, tenant: string): Promise<void> {
    session.output.one(await (await session.client()).call('getTenant', { tenant }));
  },

  async 'tenants put'(session: Session, options: TenantOptions, tenant: string): Promise<void> {
    const { name, dialect, maxSubscriptions, alertEmails } = options;
    const [retention, plan, parent] = [options.retention, options.plan, options.parent].map((given) =>
      given === false ? null : given,
    );
    const labels =
      options.labels === undefined
        ? undefined
        : (jsonOption('--labels', options.labels) as TenantInput['labels']);
    const body = {
      name,
      dialect,
      maxSubscriptions,
      retention,
      plan,
      parent,
      labels,
      alertEmails,
      enabled: enabledBy(options),
    };
    session.output.one(
      await (await session.client()).call('putTenant', { tenant }, { ...session.conditions, body }),
    );
  },

  async 'tenants delete'(session: Session, _: unknown, tenant: string): Promise<void> {
    await (await session.client()).call('deleteTenant', { tenant }, session.conditions);
    session.output.note(`Deleted ${tenant}. Its data is being removed.`);
  },

  async 'keys list'(session: Session, { limit }: Listed): Promise<void> {
    const { client, tenant } = await session.inTenant();
    await session.output.list(client.list('listKeys', { tenant }, pageFor(limit)), limit, KEYS);
  },

  async 'keys create'(session: Session, { name, permissions }: KeyInput): Promise<void> {
    const { client, tenant } = await session.inTenant();
    session.output.one(await client.call('createKey', { tenant }, { body: { name, permissions } }));
    session.output.note('Keep the key now: it is not shown again.');
  },

  async 'keys revoke'(session: Session, _: unknown, id: string): Promise<void> {
    const { client, tenant } = await session.inTenant();
    await client.call('revokeKey', { tenant, id });
    session.output.note(`Revoked ${id}.`);
  },

  async 'subscriptions list'(session: Session, { limit }: Listed): Promise<void> {
    const { client, tenant } = await session.inTenant();
    await session.output.list(
      client.list('listSubscriptions', { tenant }, pageFor(limit)),
      limit,
      SUBSCRIPTIONS,
    );
  },

  async 'subscriptions search'(
    session: Session,
    { limit, host, type, dataVersion, health }: SearchOptions,
  ): Promise<void> {
    const found = (await session.client()).list(
      'searchSubscriptions',
      {},
      { ...pageFor(limit), host, eventType: type, dataVersion, health },
    );
    await session.output.list(found, limit, { TENANT: ({ tenant }) => tenant, ...SUBSCRIPTIONS });
  },

  async 'subscriptions get'(session: Session, _: unknown, id: string): Promise<void> {
    const { client, tenant } = await session.inTenant();
    session.output.one(await client.call('getSubscription', { tenant, id }));
  },

  async 'subscriptions create'(
    session: Session,
    options: SubscriptionOptions,
    receiver: string,
  ): Promise<void> {
    const body = (await subscriptionFields({ ...options, receiver })) as NewSubscriptionInput;
    const { client, tenant } = await session.inTenant();
    session.output.one(await client.call('createSubscription', { tenant }, { body }));
    session.output.note('Keep the secret now: it is not shown again.');
  },

  async 'subscriptions update'(session: Session, options: SubscriptionOptions, id: string): Promise<void> {
    const body = await subscriptionFields(options);
    const { client, tenant } = await session.inTenant();
    session.output.one(
      await client.call('updateSubscription', { tenant, id }, { ...session.conditions, body }),
    );
  },

  async 'subscriptions delete'(session: Session, _: unknown, id: string): Promise<void> {
    const { client, tenant } = await session.inTenant();
    await client.webhooks.delete(tenant, id, session.conditions);
    session.output.note(`Deleted ${id}.`);
  },

  async 'subscriptions test'(session: Session, { type }: { type?: string }, id: string): Promise<void> {
    const { client, tenant } = await session.inTenant();
    const result = await client.call('testSubscription', { tenant, id }, { body: { eventType: type } });
    session.output.one(result);
    if (!result.ok) process.exitCode = EXIT.receiverFailed;
  },

  async 'subscriptions preview'(session: Session, options: PreviewOptions, id: string): Promise<void> {
    const { event: eventId, type, dialect, dataVersion } = options;
    const transform = await fromFile(options.transform, readText);
    const { client, tenant } = await session.inTenant();
    const preview = await client.webhooks.preview(tenant, id, {
      transform,
      dialect,
      dataVersion,
      eventId,
      event: type ? { type } : undefined,
    });
    session.output.one(preview);
    if (preview.error) process.exitCode = EXIT.refused;
  },

  async 'subscriptions rotate-secret'(
    session: Session,
    { overlap }: { overlap?: string },
    id: string,
  ): Promise<void> {
    const { client, tenant } = await session.inTenant();
    session.output.one(await client.webhooks.rotateSecret(tenant, id, { overlap }, session.conditions));
  },
};
