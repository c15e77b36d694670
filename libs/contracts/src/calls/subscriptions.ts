import type {
  Policy,
  Provenance,
  ReceiverAuth,
  ReceiverTls,
  Subscription,
  SubscriptionSettings,
} from '#directory';
import type { JsonObject } from '#values';
import type { Page, PageRequest } from '../pages.js';
import type { By, Changes, InTenant, One, Reader, Tagged } from './requests.js';

/** Which of these are needed depends on the type. */
export type AuthFields = { type: ReceiverAuth['type'] } & Partial<
  Record<
    'username' | 'password' | 'tokenUrl' | 'clientId' | 'clientSecret' | 'scope' | 'audience' | 'resource',
    string | null
  >
>;

export type TlsFields = Changes<ReceiverTls<string>>;

export type SubscriptionFields = Omit<SubscriptionSettings, 'headers' | 'auth' | 'tls' | 'publicKey'> & {
  headers: Record<string, string>;
  auth: AuthFields | null;
  tls: TlsFields | null;
  secret: string;
  enabled: boolean;
};

export interface RotatedSecret {
  secret: string;
  /** If the subscription signs with ed25519. */
  publicKey?: string;
}

export type SubscriptionView = Omit<SubscriptionFields, 'secret' | 'auth' | 'tls' | 'svix' | keyof Policy> & {
  auth: ReceiverAuth<string> | null;
  tls: ReceiverTls<string> | null;
  publicKey: string | null;
  /** Where its `destination` is, in one line. */
  destinationAddress: string | null;
} & Omit<Policy, 'retry'> & { retry: Omit<Policy['retry'], 'from'> } & Pick<
    Subscription,
    | 'id'
    | 'tenant'
    | 'number'
    | 'externalId'
    | 'verification'
    | 'verificationError'
    | 'disabledReason'
    | 'createdAt'
    | 'updatedAt'
  >;

export interface DestinationFieldView {
  /** A member of a field follows a dot. */
  name: string;
  label: string;
  about: string | null;
  example: string | null;
  type: 'string' | 'array' | 'boolean';
  choices: string[] | null;
  required: boolean;
  secret: boolean;
}

export interface DestinationKind {
  type: string;
  title: string;
  about: string;
  /** Its subscriptions' defaults. It takes no batches if the second is null. */
  maxInFlight: number;
  batchEvents: number | null;
  fields: DestinationFieldView[];
}

export interface HistoryEntry {
  version: number;
  type: string;
  actor: string;
  /** Of the key or the person, if it has one. */
  actorName: string | null;
  at: string;
  changes: Record<string, unknown>;
}

export type HandshakeVerdict =
  /** `rateLimit` is what the receiver said it can take, in requests a second. */
  { passed: true; rateLimit?: number } | { passed: false; reason: string };

export interface SubscriptionsApi {
  /** `isSecretHeld` takes a secret of any length. */
  create(
    request: InTenant &
      By & { fields: Changes<SubscriptionFields>; provenance?: Provenance; isSecretHeld?: boolean },
  ): Promise<Tagged<SubscriptionView & { secret: string }>>;
  update(request: One & By & { fields: Changes<SubscriptionFields> }): Promise<Tagged<SubscriptionView>>;
  rotateSecret(request: One & By & { overlap: string; secret?: string }): Promise<Tagged<RotatedSecret>>;
  /** The whole URLs, by id. The directory's have their tokens hidden. */
  urls(request: InTenant & { ids: string[] }): Promise<Record<string, string>>;
  /** Refused unless it has a `readableSecret`. */
  reveal(request: One): Promise<{ secret: string; headers: Record<string, string> }>;
  delete(request: One & By): Promise<void>;
  get(request: One & Reader): Promise<Tagged<SubscriptionView>>;
  list(request: InTenant & Reader & PageRequest): Promise<Page<SubscriptionView>>;
  /** Of any tenants, in this order. */
  some(request: Reader & { ids: string[] }): Promise<SubscriptionView[]>;
  history(request: One & Reader & PageRequest): Promise<Page<HistoryEntry>>;
  /** From delivery. Changes nothing if the subscription was enabled again or moved since that activation. */
  disableFailing(request: One & { activation: number; reason: string }): Promise<void>;
  /** From delivery. Changes nothing if the handshake has started again since that round. */
  concludeHandshake(request: One & { round: number; verdict: HandshakeVerdict }): Promise<void>;
}

export type NotCollecting = 'not_verified' | 'never_enabled' | 'disabled_too_long';

/** What decides whether an event becomes a delivery for a subscription. */
export interface RoutingTerms extends Pick<Subscription, 'includeChildren' | 'dataVersions' | 'createdAt'> {
  eventTypes: string[];
  filter: JsonObject | null;
  notCollecting: NotCollecting | null;
}

export interface TermsOverTime {
  id: string;
  name: string | null;
  url: string | null;
  /** Null if the subscription did not exist yet. */
  past: RoutingTerms | null;
  present: RoutingTerms;
}

export interface RoutingTermsApi {
  /** Each of the tenant's subscriptions, as it was at that time and as it is now. */
  at(request: InTenant & { time: string; page: PageRequest }): Promise<Page<TermsOverTime>>;
  /** A subscription's URL, or its destination's address, at each of these times, also once it is deleted. */
  urlsAt(request: One & { times: string[] }): Promise<(string | null)[]>;
}
