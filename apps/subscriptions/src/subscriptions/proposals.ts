import { Injectable } from '@nestjs/common';
import { AddressGuard, ofServer, urlOfServer } from '#addresses';
import type { Changes, SubscriptionFields } from '#contracts';
import { readDestination, serversOf, type Destination } from '#destinations';
import { privateKeyOf, publicKeyOf, type Dialect } from '#dialects';
import {
  declaredIn,
  Directory,
  Keyring,
  ownTopics,
  SUBSCRIPTION_DEFAULTS,
  SUBSCRIPTION_FIELDS,
  subscriptionDefaults,
  type DataKey,
  type Sealed,
  type Subscription,
  type Tenant,
} from '#directory';
import { isInPlan } from '#events';
import { Topics } from '#kafka';
import { Settings } from '#settings';
import { describeScriptError, Sandbox } from '#transforms';
import { clock, invalidFields, type FieldError } from '#values';
import { dialectNamed } from '../dialects/lookup.js';
import { differences, withDefaults } from '../event-store/aggregate.js';
import type { States } from '../event-store/projection.js';
import { changedHeaders, type Sealing } from './custom-headers.js';
import type { Proposal } from './decisions.js';
import { changedDestination } from './destination-rules.js';
import { entitlementErrors } from './entitlements.js';
import {
  eventTypeErrors,
  fieldErrorsOf,
  filterErrors,
  headerErrors,
  reachErrors,
  secretErrors,
  targetErrors,
} from './field-rules.js';
import { changedAuth } from './receiver-auth.js';
import { changedTls } from './receiver-tls.js';
import { aliasKey, twinLabel, urlLabel } from './subscription.js';
import { followingErrors, withStoredUrls } from './url-rules.js';

/** Those that are stored as they are given. */
type PlainSettings = Omit<typeof SUBSCRIPTION_DEFAULTS, 'headers' | 'auth' | 'tls'>;

function defaultsFor(tenant: Tenant, destination?: Destination | null): PlainSettings {
  const { headers, auth, tls, ...plain } = subscriptionDefaults(destination);
  return { ...plain, dialect: tenant.dialect ?? plain.dialect };
}

/** Its settings before the request's own. A new target replaces the old one, and brings its kind's defaults. */
function settingsBefore(current: Subscription, fields: Changes<SubscriptionFields>): PlainSettings {
  const stored = declaredIn(SUBSCRIPTION_FIELDS, current);
  if (!(fields.url ?? fields.module ?? fields.destination)) return stored;
  const [before, after] = [
    subscriptionDefaults(current.destination),
    subscriptionDefaults(fields.destination),
  ];
  const untouched = Object.entries(differences(before, after)).filter(
    ([name]) => !(name in differences(before, stored)),
  );
  return { ...stored, ...Object.fromEntries(untouched), url: null, module: null, destination: null };
}

export function dialectNameIn(
  { dialect }: Changes<SubscriptionFields>,
  current: Subscription | null,
  tenant: Tenant,
): string {
  return (dialect === undefined ? current?.dialect : dialect) ?? defaultsFor(tenant).dialect;
}

export function publicKeyFor(secret: Sealed, dataKey: DataKey, id: string): string {
  return publicKeyOf(privateKeyOf(dataKey.open(secret, id), () => dataKey.seedOf(secret, id)));
}

/** A request's fields after the address guard has seen its URLs, and the sandbox its script. */
export interface Screened {
  fields: Changes<SubscriptionFields>;
  errors: FieldError[];
  /** Its partner has the secret already, so it is taken at any length. */
  isSecretHeld?: boolean;
}

/** Turns what a user sent into a checked proposal, with its secrets sealed. */
@Injectable()
export class Proposals {
  constructor(
    private readonly directory: Directory,
    private readonly guard: AddressGuard,
    private readonly keyring: Keyring,
    private readonly sandbox: Sandbox,
    private readonly topics: Topics,
    private readonly settings: Settings,
  ) {}

  /** It may wait for DNS and for the sandbox, so it runs before the command takes its turn. */
  async screen(tenant: string, given: Changes<SubscriptionFields>, inBulk = false): Promise<Screened> {
    const fields = { ...given };
    const errors: FieldError[] = [];
    const checkUrl = (url: string, field: string, reword = (message: string) => message): Promise<string> =>
      this.guard.checkUrl(url, this.settings.maxUrlLength, inBulk).catch((error: unknown) => {
        errors.push(...fieldErrorsOf(error).map(({ message }) => ({ field, message: reword(message) })));
        return url;
      });
    if (typeof fields.url === 'string') fields.url = await checkUrl(fields.url, 'url');
    if (fields.auth?.type === 'oauth2' && fields.auth.tokenUrl)
      fields.auth = { ...fields.auth, tokenUrl: await checkUrl(fields.auth.tokenUrl, 'auth.tokenUrl') };
    if (fields.destination) {
      const read = readDestination(fields.destination, ownTopics(this.topics, this.directory, this.settings));
      if (Array.isArray(read)) throw invalidFields([...errors, ...read]);
      fields.destination = read;
      for (const { host, isSecure = true, field } of serversOf(read))
        await checkUrl(urlOfServer(host, isSecure), `destination.${field}`, ofServer);
    }
    if (fields.transform?.trim() === '') fields.transform = null;
    const run = fields.transform
      ? await this.sandbox.runOrRefuse(tenant, { script: fields.transform })
      : undefined;
    if (run && 'error' in run) errors.push({ field: 'transform', message: describeScriptError(run.error) });
    return { fields, errors };
  }

  async of(
    states: States,
    tenant: Tenant,
    id: string,
    current: Subscription | null,
    screened: Screened,
  ): Promise<Proposal> {
    const { fields } = screened;
    const dialect = await dialectNamed(states, dialectNameIn(fields, current, tenant));
    const directory =
      tenant.plan || fields.dataVersions ? await this.directory.catchUp() : this.directory.snapshot;
    const errors = entitlementErrors(fields, current, tenant.id, directory);
    if (errors.length > 0) throw invalidFields(errors);
    // A suggestion must not name a type of another plan.
    const plan = directory.planOf(tenant.id);
    const catalog = (fields.eventTypes ? await states.ids('type') : []).filter((type) =>
      isInPlan(plan, type, directory),
    );
    const settled = this.settle(tenant, id, current, screened, { dialect, catalog });
    const siblingWith = async (label: string): Promise<string | undefined> =>
      (await states.ids('subscription', { tenant: tenant.id, label })).find((other) => other !== id);
    const siblings = {
      twin: await siblingWith(twinLabel(settled.settings)),
      atSameUrl: await siblingWith(urlLabel(settled.settings)),
      namesake: fields.svix?.uid ? await siblingWith(aliasKey(tenant.id, fields.svix.uid)) : undefined,
    };
    return { ...settled, siblings };
  }

  /** All of a proposal that needs no look at the tenant's other subscriptions. */
  settle(
    tenant: Tenant,
    id: string,
    current: Subscription | null,
    screened: Screened,
    { dialect, catalog }: { dialect: Dialect; catalog: string[] },
  ): Omit<Proposal, 'siblings'> {
    const { fields, errors: urlErrors } = withStoredUrls(screened.fields, current);
    const defaults = defaultsFor(
      tenant,
      fields.destination ?? ((fields.url ?? fields.module) ? null : current?.destination),
    );
    const plain = {
      ...(current ? settingsBefore(current, fields) : defaults),
      ...withDefaults<PlainSettings>(fields, defaults),
    };
    const dataKey = this.keyring.dataKeyOf(tenant);
    const sealing: Sealing = {
      seal: (plain) => dataKey.seal(plain, id),
      open: (sealed) => dataKey.open(sealed, id),
    };
    const headers = changedHeaders(current?.headers ?? {}, fields.headers, sealing);
    const auth = changedAuth(current?.auth ?? null, fields.auth, sealing);
    const tls = changedTls(current?.tls ?? null, fields.tls, sealing, clock.now());
    const destination = changedDestination(
      current?.destination ?? null,
      plain.destination,
      sealing,
      this.settings,
    );
    const reaching = { ...plain, auth: auth.value, tls: tls.value, destination: destination.value };
    const modules = [...this.settings.modules, ...(current?.module ? [current.module] : [])];
    const errors = [
      ...screened.errors,
      ...urlErrors,
      ...(screened.errors.length > 0 ? [] : followingErrors(current, plain, fields)),
      ...destination.errors,
      ...targetErrors(plain, Object.keys(headers.plain).length > 0, dialect, modules),
      ...eventTypeErrors(fields.eventTypes ?? [], current?.eventTypes ?? [], catalog, this.settings),
      ...(fields.filter ? filterErrors(fields.filter, this.settings) : []),
      ...headers.errors,
      ...headerErrors(headers.plain, dialect, this.settings),
      ...secretErrors(fields.secret, dialect, plain.signature, screened.isSecretHeld),
      ...auth.errors,
      ...tls.errors,
      ...reachErrors(reaching, Object.keys(headers.plain), dialect),
    ];
    if (errors.length > 0) throw invalidFields(errors);

    const isNewSecret =
      typeof fields.secret === 'string' && !(current && dataKey.open(current.secret, id) === fields.secret);
    const secret = isNewSecret ? sealing.seal(fields.secret!) : undefined;
    const publicKey =
      plain.signature === 'ed25519' ? publicKeyFor(secret ?? current!.secret, dataKey, id) : null;
    // A file that was exported without secrets has no variables.
    const { variables = current?.svix?.variables } = fields.svix ?? {};
    const svix = fields.svix ? { ...fields.svix, ...(variables && { variables }) } : current?.svix;
    const settings = { ...reaching, headers: headers.sealed(), publicKey, ...(svix && { svix }) };
    return {
      settings,
      dialect,
      secret,
      enabled: fields.enabled === null ? true : fields.enabled,
    };
  }
}
