import type { InTenant } from './requests.js';

export interface CountersApi {
  /** Adds one to a counter, whose window begins with its first use. */
  count(request: { counter: string; windowMs: number }): Promise<{ used: number; resetMs: number }>;
  /** Adds to tenants' debts of publishing time what each began to spend `agoMs` ago. Gives what they owe now. */
  spend(request: {
    spent: { tenant: string; costMs: number; agoMs: number }[];
  }): Promise<{ tenant: string; debtMs: number }[]>;
}

export type Claim =
  | { state: 'claimed'; seed: string }
  | { state: 'answered'; answer: string }
  | { state: 'running' }
  | { state: 'other request' };

/** The answers to requests that had an `Idempotency-Key`. One that is no tenant's must hold no secret. */
export interface AnswersApi {
  claim(request: Partial<InTenant> & { key: string; fingerprint: string }): Promise<Claim>;
  /** Ends a claim. With no answer the request failed, and the key may be tried again. */
  settle(
    request: Partial<InTenant> & { key: string; seed: string; answer: string | null; eventId?: string },
  ): Promise<void>;
  /** From an erasure. A request whose answer told of one of these events runs again. */
  forget(request: InTenant & { eventIds: string[] }): Promise<void>;
}
