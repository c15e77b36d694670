import type { HashedKey, ImportLine, SubscriptionLine } from '#contracts';
import {
  hashApiKey,
  MAX_SCRIPT_LENGTH,
  PERMISSIONS,
  type Permission,
  type SvixApplication,
  type SvixEndpoint,
  type SvixEventType,
} from '#directory';
import { isTimestamp } from '#events';
import {
  flag,
  invalidField,
  isJsonObject,
  json,
  list,
  name,
  number,
  object,
  oneOf,
  source,
  string,
  text,
  whole,
  type JsonObject,
  type Rule,
} from '#values';
import { isPortalToken } from '../access/portal-tokens.js';
import { EventTypeBody } from '../catalog/catalog.controller.js';
import { PlanBody, planFieldsIn } from '../catalog/plans.controller.js';
import { DefinitionBody } from '../dialects/definition-body.js';
import { Field, Nested } from '../input/fields.js';
import { checked } from '../input/reading.js';
import { keyTermsIn, OperatorKeyBody } from '../operators/key-body.js';
import { SourceBody } from '../sources/sources.controller.js';
import { NewSubscriptionBody } from '../subscriptions/bodies.js';
import { VARIABLES } from '../svix/bodies.js';
import { TenantBody } from '../tenants/tenants.controller.js';

/** A number ends its deliveries' ids, and six digits of base 32 are what a ULID has room for. */
const HIGHEST_NUMBER = 999_999_999;
const [SHORTEST_KEY, SHORTEST_HINTED_KEY] = [8, 20];
const ownId = (prefix: string): RegExp => new RegExp(`^${prefix}_[0-9a-v]{20}$`);

const subscriptionNumber: Rule = Object.assign(
  (value: unknown) =>
    whole(1, HIGHEST_NUMBER)(value) &&
    `Must be a whole number from 1 to ${HIGHEST_NUMBER}. Give any other id as externalId.`,
  { read: (value: unknown) => (typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value) },
);

const oldSecret: Rule = (value) =>
  isJsonObject(value) &&
  typeof value.secret === 'string' &&
  typeof value.until === 'string' &&
  isTimestamp(value.until)
    ? undefined
    : 'Must have a secret, and the time until which it signs.';

class SvixApplicationBody implements SvixApplication {
  @Field(name(256), { required: true }) id!: string;
  @Field(name(256)) uid: string | null = null;
  @Field(object(json(16 * 1024)), { notNull: true }) metadata: JsonObject = {};
  @Field(number(0.1, 100_000)) rateLimit: number | null = null;
}

class SvixEndpointBody implements SvixEndpoint {
  @Field(name(256)) uid: string | null = null;
  @Field(whole(1, 65_535), { notNull: true }) version: number = 1;
  @Field(source(MAX_SCRIPT_LENGTH)) disabledTransform?: string | null;
  @Field(VARIABLES) variables?: Record<string, string> | null;
}

class SvixTypeBody implements SvixEventType {
  @Field(object(json(512 * 1024))) schemas: JsonObject | null = null;
  @Field(flag, { notNull: true }) archived: boolean = false;
  @Field(list(text(256), 0, 100)) featureFlags: string[] | null = null;
}

class DialectLineBody extends DefinitionBody {
  @Field(name(100), { required: true }) name!: string;
}

class EventTypeLineBody extends EventTypeBody {
  @Field(name(500), { required: true }) name!: string;
  @Nested(SvixTypeBody) svix?: SvixTypeBody | null;
}

class PlanLineBody extends PlanBody {
  @Field(name(100), { required: true }) name!: string;
}

class SourceLineBody extends SourceBody {
  @Field(name(500), { required: true }) topic!: string;
}

class TenantLineBody extends TenantBody {
  @Field(name(500), { required: true }) id!: string;
  @Nested(SvixApplicationBody) svix?: SvixApplicationBody | null;
}

class KeyLineBody {
  static readonly readOnly = ['createdAt', 'updatedAt'];
  @Field(name(500), { required: true }) tenant!: string;
  @Field(text(500)) id?: string | null;
  @Field(text(4096)) key?: string | null;
  @Field(string) sha256?: string | null;
  @Field(text(8)) hint?: string | null;
  @Field(text(255)) name?: string | null;
  @Field(list(oneOf(PERMISSIONS), 1, PERMISSIONS.length), { required: true }) permissions!: Permission[];
}

class OperatorKeyLineBody extends OperatorKeyBody {
  static readonly readOnly = ['createdAt', 'lastUsedAt'];
  @Field(text(500)) id?: string | null;
  @Field(text(4096)) key?: string | null;
  @Field(string) sha256?: string | null;
  @Field(text(8)) hint?: string | null;
}

class SubscriptionLineBody extends NewSubscriptionBody {
  @Field(name(500), { required: true }) tenant!: string;
  @Field(name(255)) id?: string | null;
  @Field(subscriptionNumber) number?: number | null;
  @Field(name(255)) externalId?: string | null;
  @Field(flag) readableSecret?: boolean | null;
  @Field(oneOf(['none', 'pending', 'verified', 'failed'])) verification?: string | null;
  @Field(list(oldSecret, 0, 5)) oldSecrets?: SubscriptionLine['oldSecrets'] | null;
  @Nested(SvixEndpointBody) svix?: SvixEndpointBody | null;
}

function hashIn({ key, sha256 }: KeyLineBody | OperatorKeyLineBody): string {
  if (!key === !sha256) throw invalidField('key', 'Give the key, or its sha256, and not both.');
  if (sha256) {
    const bytes = Buffer.from(
      sha256.replace(/^\\x/, ''),
      /^(\\x)?[\da-f]+$/i.test(sha256) ? 'hex' : 'base64',
    );
    if (bytes.length === 32 && /^(\\x)?[\da-f]{64}$|^[\w+/-]{43}=?$/i.test(sha256))
      return bytes.toString('hex');
    throw invalidField(
      'sha256',
      "Must be the key's SHA-256, as 64 hex digits or in base64. No other hash can be used.",
    );
  }
  if (key!.length < SHORTEST_KEY || !/^[!-~]([ -~]*[!-~])?$/.test(key!))
    throw invalidField(
      'key',
      `Must be ${SHORTEST_KEY} or more printable ASCII characters, with no space at an end.`,
    );
  if (isPortalToken(key!))
    throw invalidField('key', 'Starts as a portal token does. Issue this partner a new key.');
  return hashApiKey(key!);
}

function hashedKey(body: KeyLineBody | OperatorKeyLineBody, prefix: string): HashedKey {
  const { id, key } = body;
  const hint = body.hint ?? (key && key.length >= SHORTEST_HINTED_KEY ? key.slice(-4) : undefined);
  return { id: ownId(prefix).exec(id ?? '')?.[0], hash: hashIn(body), hint };
}

/** An `id` that is not one of ours is the partner's: its `externalId`, and its `number` too if it can be one. */
function subscriptionLine(body: SubscriptionLineBody): SubscriptionLine {
  const { tenant, id, number, externalId, readableSecret, verification, oldSecrets, ...fields } = body;
  const foreign = id && !ownId('sub').test(id) ? id : undefined;
  if (foreign && (externalId ?? foreign) !== foreign)
    throw invalidField(
      'id',
      "Is not one of Hookyard's, so it stands for externalId, which differs. Keep one.",
    );
  if (/^\.{1,2}$/.test(externalId ?? foreign ?? ''))
    throw invalidField('externalId', 'Cannot be part of a path.');
  return {
    kind: 'subscription',
    tenant,
    id: foreign ? undefined : (id ?? undefined),
    number: number ?? (/^[1-9]\d{0,8}$/.test(foreign ?? '') ? Number(foreign) : undefined),
    externalId: externalId ?? foreign,
    readableSecret: readableSecret || undefined,
    verification: verification === 'pending' || verification === 'failed' ? 'failed' : 'verified',
    oldSecrets: oldSecrets ?? [],
    fields,
  };
}

/** Throws a Refusal that names each bad field. */
export function checkedLine({ kind, ...given }: JsonObject): ImportLine {
  switch (kind) {
    case 'dialect': {
      const { name, ...fields } = checked(DialectLineBody, given);
      const definition = Object.fromEntries(
        Object.entries(fields).filter(([, value]) => value !== undefined),
      );
      return { kind, name, definition: definition as JsonObject };
    }
    case 'eventType': {
      const { name, ...fields } = checked(EventTypeLineBody, given);
      return { kind, name, fields };
    }
    case 'plan': {
      const body = checked(PlanLineBody, given);
      return { kind, name: body.name, fields: planFieldsIn(body) };
    }
    case 'source': {
      const { topic, ...fields } = checked(SourceLineBody, given);
      return { kind, topic, fields };
    }
    case 'tenant': {
      const { id, ...fields } = checked(TenantLineBody, given);
      return { kind, id, fields };
    }
    case 'key': {
      const body = checked(KeyLineBody, given);
      return {
        kind,
        tenant: body.tenant,
        name: body.name,
        permissions: body.permissions,
        ...hashedKey(body, 'key'),
      };
    }
    case 'operatorKey': {
      const body = checked(OperatorKeyLineBody, given);
      if ((body.key?.length ?? Infinity) < 32)
        throw invalidField('key', 'Must be 32 characters or more, and random.');
      return { kind, terms: keyTermsIn(body), ...hashedKey(body, 'opk') };
    }
    default:
      return subscriptionLine(checked(SubscriptionLineBody, given));
  }
}
