// Published as `@hookyard/client`, and as `hookyard/client`. It imports only Node, so that using it loads nothing of the server.
export { Hookyard, type Conditions, type Enveloped, type TestOutcome, type Webhook } from './client.js';
export type { ConsumeOptions, Handler, PulledWebhook } from './consumer.js';
export type * from './generated/api.js';
export { KafkaPublisher, type KafkaProducer } from './kafka-publisher.js';
export { Listing, type Page } from './listing.js';
export { OUTBOX_SQL } from './outbox.js';
export type { Audience, Catalog, EventData, IncomingEvent, OutgoingEvent } from './outgoing-events.js';
export { HookyardError, type ClientOptions, type Tagged } from './transport.js';
export {
  PRESET_NAMES,
  verify,
  VerificationError,
  type PresetName,
  type SigningDialect,
  type VerifyOptions,
} from './verify.js';
