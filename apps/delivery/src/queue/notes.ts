import type { DeadReason, HandshakeVerdict } from '#contracts';
import type { SystemNotice, Ticket } from '#events';

export interface DeadNote {
  kind: 'dead';
  tenant: string;
  subscription: string;
  delivery: string;
  eventId: string;
  reason: DeadReason;
  attemptCount: number;
  at: number;
}

export interface DisableNote {
  kind: 'disable';
  tenant: string;
  subscription: string;
  activation: number;
  reason: string;
}

export interface HandshakeNote {
  kind: 'handshake';
  tenant: string;
  subscription: string;
  round: number;
  verdict: HandshakeVerdict;
}

/** An attempt that is to go on the attempts topic. */
export interface AttemptNote {
  tenant: string;
  subscription: string;
  delivery: string;
  attemptCount: number;
  eventId: string;
  eventType: string;
  outcome: 'succeeded' | 'failed' | 'deferred';
}

/** Something to be told to Kafka or another service. It is stored with the change that calls for it. */
export type Note = Ticket | DeadNote | DisableNote | HandshakeNote | { kind: 'notice'; notice: SystemNotice };
