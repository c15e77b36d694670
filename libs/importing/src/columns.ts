import { closest, distance } from 'fastest-levenshtein';
import { SUBSCRIPTION_FIELDS, TENANT_FIELDS } from '#directory';
import type { FieldDeclaration, Rule } from '#values';

/** An `id` is text that a spreadsheet may have taken for a number. A `credential` is taken byte for byte. */
export type CellType =
  'text' | 'id' | 'credential' | 'word' | 'whole' | 'decimal' | 'flag' | 'list' | 'json' | 'ignored';

export interface Column {
  /** A field, and perhaps a member of it. */
  path: [field: string, member?: string];
  type: CellType;
}

/** Those that the tables of fields lack, or that are read in a way of their own. */
const FIELDS: Partial<Record<CellType, string>> = {
  text: 'category topic startAt hint',
  id: 'id tenant externalId sha256',
  credential: 'secret key auth.username auth.password auth.clientId auth.clientSecret',
  word: 'kind status dialect format verification',
  whole: 'number',
  flag: 'readableSecret',
  list: 'permissions',
  json: 'schema example map svix oldSecrets',
  ignored: 'createdAt updatedAt',
};

const BY_JSON_TYPE: Record<string, CellType> = {
  string: 'text',
  integer: 'whole',
  number: 'decimal',
  boolean: 'flag',
  array: 'list',
};

/** What other senders' tables call them. */
const SYNONYMS: Record<string, string> = {
  tenant: 'tenantId storeId',
  url: 'endpointUrl webhookUrl targetUrl callbackUrl',
  eventTypes: 'events eventType filterTypes',
  secret: 'signingSecret hmacSecret webhookSecret',
  enabled: 'active isEnabled isActive',
  key: 'apiKey',
  id: 'subscriptionId webhookId endpointId',
};

const WITH_MEMBERS = /^\s*(headers|metadata|auth|tls|map|retry|disableAfter)\.(.+?)\s*$/i;
/**
 * The only unknown columns that may be left out. Any other could narrow what is sent or allowed, and no list could
 * name all of those: paused, on_hold, expires_at, scopes, country.
 */
const FOR_PEOPLE = [
  '(internal|admin)?(notes?|comments?|remarks?|memo)',
  '(account|technical)?(owner|manager|contact)(name|person|email|phone)?|email|phone',
  'company|(company|partner|customer|tenant|store|shop)name',
  '(created|added|updated|modified|lastupdated|lastmodified)(at|on|by|date)?|date(created|added|modified)',
  'last(used|seen|sent|triggered|delivery|delivered|success)(at|on)?',
  'row(number)?|index|unnamed0',
].map((names) => new RegExp(`^(${names})$`));

export function plain(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

function cellTypeOf({ rule: { schema } = {} as Rule }: FieldDeclaration): CellType {
  return schema?.enum ? 'word' : (BY_JSON_TYPE[schema?.type as string] ?? 'json');
}

const COLUMNS = new Map<string, Column>();
for (const [name, field] of Object.entries<FieldDeclaration>({ ...TENANT_FIELDS, ...SUBSCRIPTION_FIELDS })) {
  COLUMNS.set(plain(name), { path: [name], type: cellTypeOf(field) });
  for (const [member, each] of Object.entries(field.members ?? {}))
    if (cellTypeOf(each) !== 'text')
      COLUMNS.set(plain(name + member), { path: [name, member], type: cellTypeOf(each) });
}
for (const [type, names] of Object.entries(FIELDS))
  for (const name of names.split(' '))
    COLUMNS.set(plain(name), { path: name.split('.') as Column['path'], type: type as CellType });
for (const [field, names] of Object.entries(SYNONYMS))
  for (const name of names.split(' ')) COLUMNS.set(plain(name), COLUMNS.get(plain(field))!);

/** Letter case, spaces and underscores do not count. */
export function columnNamed(heading: string): Column | undefined {
  const [, field, member] = WITH_MEMBERS.exec(heading) ?? [];
  const ofMember: Column | undefined = field
    ? {
        path: [COLUMNS.get(plain(field))!.path[0], member],
        type: plain(field) === 'headers' ? 'credential' : 'text',
      }
    : undefined;
  return COLUMNS.get(plain(heading)) ?? ofMember;
}

/** The field that an unknown heading was likely meant to be. */
export function likelyMeant(heading: string): string | undefined {
  const given = plain(heading).slice(0, 40);
  const nearest = closest(given, [...COLUMNS.keys()]);
  const isNear = distance(given, nearest) <= (given.length > 5 ? 2 : given.length > 3 ? 1 : 0);
  return isNear ? COLUMNS.get(nearest)!.path.join('.') : undefined;
}

export function isForPeople(heading: string): boolean {
  return /^\s*(#\s*$|note:)/i.test(heading) || FOR_PEOPLE.some((names) => names.test(plain(heading)));
}
