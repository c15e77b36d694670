import { ValidateBy } from 'class-validator';
import type {
  AuthFields,
  Changes,
  PreviewFields,
  SampleEvent,
  SubscriptionFields,
  TlsFields,
} from '#contracts';
import {
  METHODS,
  MOST_ATTEMPTS,
  SIGNATURES,
  type BatchSettings,
  type Method,
  type Reach,
  type RetrySettings,
} from '#directory';
import { MAX_SCRIPT_LENGTH } from '#transforms';
import { DAY, MINUTE, SECOND, type Json, type JsonObject } from '#values';
import {
  alertEmails,
  duration,
  Field,
  flag,
  json,
  list,
  Nested,
  number,
  object,
  oneOf,
  source,
  string,
  stringValues,
  text,
  time,
  whole,
} from '../input/fields.js';

const YEAR = 365 * DAY;
export const eventTypes = list(string, 1, 1000);

class RetryBody implements RetrySettings {
  @Field(list(duration(0, 30 * DAY), 0, 100), { notNull: true }) schedule?: string[];
  @Field(whole(1, MOST_ATTEMPTS), { notNull: true }) maxAttempts?: number;
  @Field(duration(SECOND, YEAR), { notNull: true }) maxAge?: string;
}

class BatchBody implements BatchSettings {
  @Field(whole(1, 5000), { required: true }) maxEvents!: number;
  @Field(whole(1, 8 * 1024 * 1024), { notNull: true }) maxBytes?: number;
}

class DisableAfterBody {
  @Field(whole(1, 1_000_000_000), { notNull: true }) failures?: number;
  @Field(duration(0, YEAR), { notNull: true }) duration?: string;
}

class AuthBody implements AuthFields {
  @Field(oneOf(['oauth2', 'basic']), { required: true }) type!: AuthFields['type'];
  @Field(string) tokenUrl?: string | null;
  @Field(text(1024)) clientId?: string | null;
  @Field(text(4096)) clientSecret?: string | null;
  @Field(text(2048)) scope?: string | null;
  @Field(text(2048)) audience?: string | null;
  @Field(text(1024)) username?: string | null;
  @Field(text(4096)) password?: string | null;
}

class TlsBody implements TlsFields {
  @Field(source(32_768)) ca?: string | null;
  @Field(source(32_768)) clientCertificate?: string | null;
  @Field(source(32_768)) clientKey?: string | null;
}

/** The shapes only. What a URL, type, filter, header or secret may be is for the subscriptions service to say. */
class OptionalFields implements Changes<SubscriptionFields> {
  static readonly readOnly = [
    'id',
    'tenant',
    'createdAt',
    'updatedAt',
    'number',
    'externalId',
    'verification',
    'verificationError',
    'disabledReason',
    'health',
    'owed',
    'publicKey',
  ];
  @Field(text(100)) module?: string | null;
  @Field(object()) filter?: JsonObject | null;
  @Field(text(255)) name?: string | null;
  @Field(text(2000, { lines: true })) description?: string | null;
  @Field(object(json(16 * 1024))) metadata?: JsonObject | null;
  @Field(text(1024)) secret?: string | null;
  @Field(flag) signed?: boolean | null;
  @Field(object(stringValues)) headers?: Record<string, string> | null;
  @Field(oneOf(SIGNATURES)) signature?: Reach['signature'] | null;
  @Field(oneOf(METHODS)) method?: Method | null;
  @Field(source(MAX_SCRIPT_LENGTH)) transform?: string | null;
  @Nested(AuthBody) auth?: AuthBody | null;
  @Nested(TlsBody) tls?: TlsBody | null;
  @Field(text(100)) dialect?: string | null;
  @Nested(RetryBody) retry?: RetryBody | null;
  @Field(duration(10, MINUTE)) timeout?: string | null;
  @Field(flag) ordered?: boolean | null;
  @Field(whole(1, 1000)) maxInFlight?: number | null;
  @Field(number(0.1, 100_000)) rateLimit?: number | null;
  @Nested(BatchBody) batch?: BatchBody | null;
  @Nested(DisableAfterBody) disableAfter?: DisableAfterBody | null;
  @Field(alertEmails) alertEmails?: string[] | null;
  @Field(flag) enabled?: boolean | null;
}

/** Checked with the shapes, so that one answer names every field that is missing. */
const UnlessModule = ValidateBy({
  name: 'field',
  validator: {
    validate: (url: unknown, given) => (url ?? (given?.object as OptionalFields).module ?? null) !== null,
    defaultMessage: () => "Is required. Give the receiver's URL, or a module in its place.",
  },
});

export class NewSubscriptionBody extends OptionalFields {
  @Field(string) @UnlessModule url?: string | null;
  @Field(eventTypes, { required: true }) eventTypes!: string[];
}

export class SubscriptionChangesBody extends OptionalFields {
  @Field(string) url?: string | null;
  @Field(eventTypes, { notNull: true }) eventTypes?: string[];
}

export class RotationBody {
  @Field(duration(0, 30 * DAY), { notNull: true }) overlap: string = '24h';
  @Field(text(1024), { notNull: true }) secret?: string;
}

export class TestBody {
  @Field(string, { notNull: true }) eventType: string = 'webhook.test';
}

class SampleEventBody implements SampleEvent {
  static readonly readOnly = ['tenant', 'receivedAt', 'erased', 'deliveries'];
  @Field(text(255), { required: true }) type!: string;
  @Field(json(1024 * 1024)) data?: Json;
  @Field(text(255)) id?: string;
  @Field(text(1024)) key?: string;
  @Field(text(255)) module?: string;
  @Field(text(1024)) subject?: string;
  @Field(text(255)) dataVersion?: string;
  @Field(time) timestamp?: string;
}

export class PreviewBody implements PreviewFields {
  @Field(source(MAX_SCRIPT_LENGTH)) transform?: string | null;
  @Field(text(100), { notNull: true }) dialect?: string;
  @Field(text(1024), { notNull: true }) eventId?: string;
  @Nested(SampleEventBody) event?: SampleEventBody;
}
