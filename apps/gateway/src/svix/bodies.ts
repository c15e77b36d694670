import { MAX_SCRIPT_LENGTH } from '#directory';
import type { ApplicationFields, EndpointFields, SvixTypeFields } from '#importing';
import {
  flag,
  json,
  list,
  matching,
  name,
  object,
  source,
  string,
  stringValues,
  text,
  whole,
  type JsonObject,
} from '#values';
import { Field, Nested, time } from '../input/fields.js';

const uid = matching(/^[\w.-]{1,256}$/, 'up to 256 letters, digits and the signs - _ .');
const channels = list(
  matching(/^[\w.:/#+-]{1,128}$/, 'up to 128 letters, digits and the signs - _ . : / # +'),
  0,
  10,
);
const secret = matching(
  /^(wh(sec|sk)_)?[A-Za-z\d+/]{32,100}={0,2}$/,
  'whsec_ and then the base64 of 24 to 75 bytes',
);
export const VARIABLES = object((given) => stringValues(given) ?? json(16 * 1024)(given));
const types = list(string, 1, 1000);

/** Each version of Svix's clients sends fields of its own. */
export class Lenient {
  static readonly ignoresUnknown = true;
}

class Shared extends Lenient {
  @Field(uid) uid?: string | null;
  @Field(object(json(16 * 1024))) metadata?: JsonObject | null;
  @Field(whole(1, 65_535)) rateLimit?: number | null;
  @Field(whole(1, 65_535)) throttleRate?: number | null;
}

export class SvixApplicationPatchBody extends Shared implements ApplicationFields {
  @Field(name(255), { notNull: true }) name?: string;
}

export class SvixApplicationBody extends Shared implements ApplicationFields {
  @Field(name(255), { required: true }) name!: string;
}

class EndpointOptions extends Shared {
  @Field(text(2000, { lines: true })) description?: string | null;
  @Field(flag) disabled?: boolean | null;
  @Field(whole(1, 65_535)) version?: number | null;
  @Field(types) eventTypes?: string[] | null;
  @Field(types) filterTypes?: string[] | null;
  @Field(channels) channels?: string[] | null;
  @Field(secret) secret?: string | null;
}

export class SvixEndpointPatchBody extends EndpointOptions implements EndpointFields {
  @Field(string, { notNull: true }) url?: string;
}

export class SvixEndpointBody extends EndpointOptions implements EndpointFields {
  @Field(string, { required: true }) url!: string;
  @Field(object(stringValues)) headers?: Record<string, string> | null;
}

export class SvixRotationBody extends Lenient {
  @Field(secret) key?: string | null;
  @Field(whole(0, 30 * 86_400)) gracePeriodSeconds?: number | null;
}

export class SvixHeadersBody extends Lenient {
  @Field(
    object((headers) => stringValues(Object.values(headers as object).filter((value) => value !== null))),
    { required: true },
  )
  headers!: Record<string, string | null>;
  @Field(list(string, 0, 1000)) deleteHeaders?: string[] | null;
}

export class SvixTransformationBody extends Lenient {
  @Field(source(MAX_SCRIPT_LENGTH)) code?: string | null;
  @Field(flag) enabled?: boolean | null;
  @Field(VARIABLES) variables?: Record<string, string> | null;
}

export class SvixPeriodBody extends Lenient {
  @Field(time, { required: true }) since!: string;
  @Field(time) until?: string | null;
}

export class SvixExampleBody extends Lenient {
  @Field(whole(0, 65_535)) exampleIndex?: number | null;
  @Field(object(json(256 * 1024))) payload?: JsonObject | null;
  @Field(string, { required: true }) eventType!: string;
}

export class SvixEventTypePatchBody extends Lenient implements SvixTypeFields {
  @Field(text(2000, { lines: true })) description?: string | null;
  @Field(text(255)) groupName?: string | null;
  @Field(flag) deprecated?: boolean | null;
  @Field(flag) archived?: boolean | null;
  @Field(object(json(512 * 1024))) schemas?: JsonObject | null;
  @Field(text(256)) featureFlag?: string | null;
  @Field(list(text(256), 0, 100)) featureFlags?: string[] | null;
}

export class SvixEventTypeBody extends SvixEventTypePatchBody {
  @Field(name(256), { required: true }) name!: string;
}

export class SvixPortalAccessBody extends Lenient {
  @Field(whole(1, 30 * 86_400)) expiry?: number | null;
  @Field(flag) readOnly?: boolean | null;
  @Field(text(256)) sessionId?: string | null;
  @Field(list(text(256), 0, 100)) featureFlags?: string[] | null;
  @Field(list(string, 0, 100)) capabilities?: string[] | null;
  @Nested(SvixApplicationBody) application?: SvixApplicationBody | null;
}

export class SvixExpiryBody extends Lenient {
  @Field(whole(0, 30 * 86_400)) expiry?: number | null;
  @Field(list(text(256), 0, 1000)) sessionIds?: string[] | null;
}

/** Without its payload, which stays bytes. */
export class SvixMessageBody extends Lenient {
  @Field(string, { required: true }) eventType!: string;
  @Field(uid) eventId?: string | null;
  @Field(channels) channels?: string[] | null;
  @Field(time) deliverAt?: string | null;
  @Field(whole(0, 1e6)) payloadRetentionPeriod?: number | null;
  @Field(whole(0, 1e6)) payloadRetentionHours?: number | null;
  @Nested(SvixApplicationBody) application?: SvixApplicationBody | null;
  @Field(list(text(128), 0, 100)) tags?: string[] | null;
  @Field(object(() => undefined)) transformationsParams?: JsonObject | null;
}
