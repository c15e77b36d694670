import { retryPlan, type Dialect, type RetrySettings } from '#dialects';
import { invalidField, stringifyJson } from '#values';
import type { Subscription } from '../../api/queries.js';
import { HIDDEN } from '../../api/saving.js';
import { jsonField, listField, numberField } from '../../widgets/form.js';
import { editable } from '../../words/json-text.js';

export interface Header {
  name: string;
  value: string;
  /** The name under which its value is stored. */
  storedAs?: string;
}

/** The API keeps a stored value only under its own name. */
export function keepsValue({ name, storedAs }: Omit<Header, 'value'>): boolean {
  return name.trim() === storedAs;
}

/** What is typed in the form. A blank field takes its default. */
export const BLANK = {
  name: '',
  description: '',
  alertEmails: '',
  url: '',
  module: '',
  /** By the name of each field, a member's after a dot. */
  destination: {} as Record<string, string | boolean>,
  eventTypes: [] as string[],
  filter: '',
  dataVersions: {} as Record<string, string>,
  includeChildren: false,
  coalesce: false,
  signed: true,
  secret: '',
  headers: [] as Header[],
  dialect: '',
  method: 'POST',
  signature: 'hmac',
  'auth.type': '',
  'auth.username': '',
  'auth.password': '',
  'auth.tokenUrl': '',
  'auth.clientId': '',
  'auth.clientSecret': '',
  'auth.scope': '',
  'auth.audience': '',
  'auth.resource': '',
  'tls.ca': '',
  'tls.clientCertificate': '',
  'tls.clientKey': '',
  'retry.schedule': '',
  'retry.maxAttempts': '',
  'retry.maxAge': '',
  timeout: '',
  ordered: '',
  maxInFlight: '',
  rateLimit: '',
  'batch.maxEvents': '',
};
export type Draft = typeof BLANK;
export type Target = Pick<Draft, 'url' | 'module' | 'destination'>;

export function hasUrl({ module, destination }: Target): boolean {
  return !module && !destination.type;
}

function flattened(fields: object, path = ''): Draft['destination'] {
  const entries = Object.entries(fields).flatMap(([name, value]: [string, string | boolean | object]) => {
    if (Array.isArray(value)) return [[path + name, value.join(', ')] as const];
    return typeof value === 'object'
      ? Object.entries(flattened(value, `${name}.`))
      : [[path + name, value] as const];
  });
  return Object.fromEntries(entries);
}

export function targetIn(draft: Target): Record<string, unknown> {
  const destination: Record<string, unknown> = {};
  for (const [path, value] of Object.entries(draft.destination)) {
    const [name, member] = path.split('.') as [string, string?];
    if (value !== '')
      destination[name] = member ? { ...(destination[name] as object), [member]: value } : value;
  }
  return {
    url: hasUrl(draft) ? draft.url : null,
    module: draft.module || null,
    destination: destination.type ? destination : null,
  };
}

/** The API answers with the dialect's defaults filled in. Here they are blank again, so that they go on following the dialect. */
export function draftOf(subscription: Subscription, dialect: Dialect): Draft {
  const { retry, eventTypes, signed } = subscription;
  const unless = (inherited: string | number | boolean, value: typeof inherited): string =>
    value === inherited ? '' : String(value);
  const schedule = unless(dialect.retry.schedule.join(', '), retry.schedule.join(', '));
  const implied = retryPlan(schedule ? { schedule: retry.schedule } : {}, dialect.retry);
  const parts = (['auth', 'tls'] as const).flatMap((field) =>
    Object.entries(subscription[field] ?? {}).map(([name, value]) => [`${field}.${name}`, value] as const),
  );
  return {
    ...BLANK,
    ...Object.fromEntries(parts),
    method: subscription.method,
    signature: subscription.signature,
    name: subscription.name ?? '',
    description: subscription.description ?? '',
    alertEmails: subscription.alertEmails?.join(', ') ?? '',
    url: subscription.url ?? '',
    module: subscription.module ?? '',
    destination: flattened(subscription.destination ?? {}),
    eventTypes,
    filter: editable(subscription.filter),
    dataVersions: subscription.dataVersions ?? {},
    includeChildren: subscription.includeChildren,
    coalesce: subscription.coalesce,
    signed,
    secret: '',
    headers: Object.entries(subscription.headers).map(([name, value]) => ({ name, value, storedAs: name })),
    dialect: dialect.name,
    'retry.schedule': schedule,
    'retry.maxAttempts': unless(implied.maxAttempts, retry.maxAttempts),
    'retry.maxAge': unless(implied.maxAge, retry.maxAge),
    timeout: unless(dialect.timeout, subscription.timeout),
    ordered: unless(subscription.url === null || dialect.ordered, subscription.ordered),
    maxInFlight: String(subscription.maxInFlight),
    rateLimit: String(subscription.rateLimit ?? ''),
    'batch.maxEvents': String(subscription.batch?.maxEvents ?? ''),
  };
}

export function retryOf(
  draft: Draft,
): Omit<RetrySettings, 'maxAttempts'> & { maxAttempts?: number | string } {
  const schedule = draft['retry.schedule'].split(/[\s,]+/).filter(Boolean);
  return {
    schedule: schedule.length > 0 ? schedule : undefined,
    maxAttempts: numberField(draft['retry.maxAttempts']) ?? undefined,
    maxAge: draft['retry.maxAge'].trim() || undefined,
  };
}

function headersOf(rows: Header[]): Record<string, string> {
  const emptied = rows.find(
    (row) => row.storedAs && (row.value === '' || (row.value === HIDDEN && !keepsValue(row))),
  );
  if (emptied) throw invalidField(`headers.${emptied.name.trim()}`, 'Type its value, or remove the header.');
  const entries = rows
    .filter(({ name, value }) => name || value)
    .map(({ name, value }) => [name.trim(), value] as const);
  const repeated = entries.find(([name], index) => entries.findIndex(([other]) => other === name) < index);
  if (repeated) throw invalidField(`headers.${repeated[0]}`, 'Is given twice. Keep one.');
  return Object.fromEntries(entries);
}

function authOf(draft: Draft): object | null {
  const type = draft['auth.type'];
  if (type === 'basic') return { type, username: draft['auth.username'], password: draft['auth.password'] };
  const names = ['tokenUrl', 'clientId', 'clientSecret', 'scope', 'audience', 'resource'] as const;
  return type
    ? { type, ...Object.fromEntries(names.map((name) => [name, draft[`auth.${name}`].trim()])) }
    : null;
}

/** A module takes none of these, and a destination only some. */
function reachOf(draft: Draft): Record<string, unknown> {
  const names = (['ca', 'clientCertificate', 'clientKey'] as const).filter((name) =>
    draft[`tls.${name}`].trim(),
  );
  const tls = names.length > 0 ? Object.fromEntries(names.map((name) => [name, draft[`tls.${name}`]])) : null;
  const own = hasUrl(draft) ? draft : BLANK;
  return {
    method: own.method,
    signature: draft.signature,
    auth: authOf(own),
    tls: draft.destination.type === 'pull' ? null : tls,
  };
}

function fieldsOf(draft: Draft, stored?: Subscription): Record<string, unknown> {
  const maxEvents = numberField(draft['batch.maxEvents']);
  return {
    name: draft.name.trim() || null,
    description: draft.description.trim() || null,
    alertEmails: listField(draft.alertEmails),
    ...targetIn(draft),
    eventTypes: draft.eventTypes,
    filter: jsonField('filter', draft.filter),
    dataVersions: draft.dataVersions,
    includeChildren: draft.includeChildren,
    coalesce: draft.coalesce,
    signed: draft.signed,
    secret: draft.secret || null,
    headers: headersOf(draft.headers),
    dialect: draft.dialect || null,
    ...reachOf(draft.module ? BLANK : draft),
    retry: retryOf(draft),
    timeout: draft.timeout.trim() || null,
    ordered: draft.ordered ? draft.ordered === 'true' : null,
    maxInFlight: numberField(draft.maxInFlight),
    rateLimit: numberField(draft.rateLimit),
    batch: maxEvents === null ? null : { ...stored?.batch, maxEvents },
  };
}

/** Only what was changed, so that saving does not undo what someone else changed meanwhile. */
export function changesIn(draft: Draft, initial: Draft, stored?: Subscription): Record<string, unknown> {
  if (draft.eventTypes.length === 0) throw invalidField('eventTypes', 'Choose at least one event type.');
  const before = fieldsOf(initial, stored);
  const changed = Object.entries(fieldsOf(draft, stored)).filter(
    ([name, value]) => stringifyJson(value) !== stringifyJson(before[name]),
  );
  return Object.fromEntries(changed);
}
