import { ValidateBy } from 'class-validator';
import type { Changes, PreviewFields, SampleEvent, SubscriptionFields } from '#contracts';
import { MAX_SCRIPT_LENGTH, SUBSCRIPTION_FIELDS } from '#directory';
import { DAY, duration, flag, json, name, source, string, text, type Json } from '#values';
import { Field, Nested, shapeOf, time } from '../input/fields.js';

export const eventTypes = SUBSCRIPTION_FIELDS.eventTypes.rule!;

const SECRET = {
  about: 'Signs each request. Shown only on creation and rotation.',
  example: 'whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=',
};

export class SubscriptionChangesBody extends shapeOf<
  Changes<Omit<SubscriptionFields, 'svix' | 'secret' | 'enabled'>>
>(SUBSCRIPTION_FIELDS) {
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
    'destinationAddress',
  ];
  @Field(text(1024), SECRET) secret?: string | null;
  @Field(flag) enabled?: boolean | null;
}

/** Checked with the shapes, so that one answer names every field that is missing. */
const UnlessElsewhere = ValidateBy({
  name: 'unlessElsewhere',
  validator: {
    validate(url: unknown, given) {
      const { module, destination } = given?.object as SubscriptionChangesBody;
      return (url ?? module ?? destination ?? null) !== null;
    },
    defaultMessage: () => "Is required. Give the receiver's URL, or a destination or a module in its place.",
  },
});

export class NewSubscriptionBody extends SubscriptionChangesBody {
  // A field's decorators take the place of those that it inherits.
  @UnlessElsewhere @Field(SUBSCRIPTION_FIELDS.url.rule!, SUBSCRIPTION_FIELDS.url) declare url?: string | null;
  @Field(eventTypes, { ...SUBSCRIPTION_FIELDS.eventTypes, required: true }) declare eventTypes: string[];
}

export class RotationBody {
  @Field(duration(0, 30 * DAY), {
    notNull: true,
    about: 'How long the old secret still signs. `0s` ends it at once.',
  })
  overlap: string = '24h';
  @Field(text(1024), { notNull: true, ...SECRET }) secret?: string;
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
  @Field(name(64), { notNull: true, about: "Default: the subscription's version of the event's type." })
  dataVersion?: string;
  @Field(text(1024), { notNull: true }) eventId?: string;
  @Nested(SampleEventBody) event?: SampleEventBody;
}
