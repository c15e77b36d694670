import { randomUUID } from 'node:crypto';
import { compileDialect, type AttemptContext, type Dialect, type Message } from '#dialects';
import type { Subscription } from '#directory';
import { clock, randomId } from '#values';
import type { Answered, HttpRequest } from '../../sending/http/http-client.js';
import type { Reading } from './progress.js';

export interface Occasion extends Pick<AttemptContext, 'secrets' | 'privateKeys'> {
  subscription: Subscription;
  dialect: Dialect;
  /** From 1. */
  number: number;
  link: string;
  /** The name by which this installation introduces itself. */
  origin: string;
}

/** One try: what to ask, and how to read the answer. */
export interface Challenge extends Pick<HttpRequest, 'method' | 'headers' | 'body'> {
  read(answer: Answered): Reading;
}

const VALIDATION_EVENT = 'Microsoft.EventGrid.SubscriptionValidationEvent';
/** The lowest `rateLimit` that a subscription may have. */
const LEAST_RATE = 0.1;

/** A field of a JSON object, or of the first in an array, in any letter case. */
function fieldOf(json: Buffer, lowerCaseName: string): unknown {
  try {
    // Decoded so, a byte order mark is dropped: .NET receivers often write one.
    const [object] = [JSON.parse(new TextDecoder().decode(json)) as object].flat();
    return Object.entries(object as object).find(([name]) => name.toLowerCase() === lowerCaseName)?.[1];
  } catch {
    return undefined;
  }
}

function eventGrid({ subscription, dialect, secrets, privateKeys, number, link }: Occasion): Challenge {
  const format = compileDialect(dialect);
  const now = clock.wall();
  const [id, code, timestamp] = [randomUUID(), randomUUID().toUpperCase(), new Date(now).toISOString()];
  const event = {
    id,
    type: VALIDATION_EVENT,
    tenant: subscription.tenant,
    timestamp,
    dataVersion: '2',
    data: Buffer.from('{}'),
  };
  const messages: Message[] = [{ deliveryId: randomId('hsk'), event }];
  // The envelope is Event Grid's own, whatever the dialect renames. Only the topic and the time's form are the dialect's.
  const sample = format.body(messages, false);
  const envelope = {
    id,
    topic: fieldOf(sample, 'topic') ?? `/tenants/${subscription.tenant}`,
    subject: '',
    eventType: VALIDATION_EVENT,
    eventTime: (dialect.handshakeOnUpdate && fieldOf(sample, 'eventtime')) || timestamp,
    data: { validationCode: code, validationUrl: link },
    dataVersion: '2',
    metadataVersion: '1',
  };
  const body = Buffer.from(JSON.stringify([envelope]));
  const usual = format.headers(
    body,
    messages,
    { number, id: randomId('att'), now, subscription, secrets, privateKeys },
    false,
  );
  const others = Object.entries(usual).filter(([name]) => name.toLowerCase() !== 'aeg-event-type');
  return {
    method: 'POST',
    headers: {
      ...Object.fromEntries(others),
      'Content-Type': 'application/json',
      'aeg-event-type': 'SubscriptionValidation',
    },
    body,
    read({ status, body: reply }) {
      if (status !== 200)
        return { kind: 'refused', reason: `The receiver answered ${status}, and only 200 counts.` };
      return { kind: fieldOf(reply, 'validationresponse') === code ? 'consented' : 'deferred' };
    },
  };
}

/** The abuse protection of the CloudEvents webhook specification. */
function cloudEvents({ link, origin }: Occasion): Challenge {
  return {
    method: 'OPTIONS',
    headers: { 'WebHook-Request-Origin': origin, 'WebHook-Request-Callback': link },
    body: null,
    read({ status, headers }) {
      if (status >= 300) return { kind: 'refused', reason: `The receiver answered OPTIONS with ${status}.` };
      const allowed = headers['webhook-allowed-origin'];
      if (allowed === undefined) return { kind: 'deferred' };
      if (!['*', origin].includes(String(allowed).trim().toLowerCase())) {
        return {
          kind: 'refused',
          reason: `The receiver's WebHook-Allowed-Origin is neither ${origin} nor *.`,
        };
      }
      const perSecond = Number(headers['webhook-allowed-rate']) / 60;
      const isLimit = perSecond > 0 && perSecond <= 100_000;
      return { kind: 'consented', rateLimit: isLimit ? Math.max(LEAST_RATE, perSecond) : undefined };
    },
  };
}

export const PROTOCOLS: Record<Exclude<Dialect['handshake'], 'none'>, (occasion: Occasion) => Challenge> = {
  'event-grid': eventGrid,
  cloudevents: cloudEvents,
};
