import type { DeadReason, HandshakeVerdict } from '#contracts';
import type { Ticket } from '#events';

export interface DeadLetterMessage {
  kind: 'dead';
  tenant: string;
  subscription: string;
  delivery: string;
  eventId: string;
  reason: DeadReason;
  attemptCount: number;
  at: number;
}

/** What a subscription's owner is told of: a turn in its receiver's health, or the end of a version that it gets. */
export type Alert = {
  tenant: string;
  subscription: string;
  activation: number;
  at: number;
  lastError?: string;
} & (
  | { kind: 'disable'; reason: string }
  | { kind: 'failing'; failures: number; failingSince: number }
  | { kind: 'absent'; waitingSince: number }
  | { kind: 'recovered' }
  | { kind: 'sunset'; eventType: string; dataVersion: string; sunsetAt: string }
);

export interface HandshakeMessage {
  kind: 'handshake';
  tenant: string;
  subscription: string;
  round: number;
  verdict: HandshakeVerdict;
}

/** An attempt that is to go on the attempts topic. */
export interface AttemptMessage {
  tenant: string;
  subscription: string;
  delivery: string;
  attemptCount: number;
  eventId: string;
  eventType: string;
  outcome: 'succeeded' | 'failed' | 'deferred';
}

/** Those of one commit. */
export interface AttemptsMessage {
  kind: 'attempts';
  at: number;
  attempts: AttemptMessage[];
}

export function attemptsMessage(attempts: AttemptMessage[], at: number): AttemptsMessage {
  return { kind: 'attempts', at, attempts };
}

/** What a restored database must not undo. `withdrawn` names events, and the next two name deliveries. Of a delivery's `cancelled` and `resumed`, the later holds. */
export type Withdrawal =
  | { kind: 'cancelled' | 'resumed' | 'withdrawn'; at: number; tenant: string; ids: string[] }
  /** The hashes of scheduled events that have left. */
  | { kind: 'released'; at: number; tenant: string; ids: string[] }
  /** Rows of `delivery.erased`, which hold only hashes. */
  | { kind: 'erased'; at: number; rows: { tenant: string }[] };

/** Something to be told to Kafka or another service. It is stored in the outbox with the change that calls for it. */
export type OutboxMessage =
  Ticket | DeadLetterMessage | Alert | HandshakeMessage | AttemptsMessage | Withdrawal;
