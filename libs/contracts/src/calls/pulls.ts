import type { One } from './requests.js';

/** Far lighter than an AbortSignal, of which each waiting call would hold several. */
export class Cancellation {
  isCancelled = false;
  onCancel: (() => void) | undefined;

  cancel(): void {
    this.isCancelled = true;
    this.onCancel?.();
  }
}

/** The signed request that a URL would have got. */
export interface Pulled {
  /** To acknowledge it by. */
  receipt: string;
  headers: Record<string, string>;
  body: string;
}

export interface OwnersApi {
  /** By partition, where its owner takes pulls. */
  list(request: object): Promise<(string | null)[]>;
}

/** Only the subscription's owner answers. Any other refuses with the code `moved`. */
export interface PullsApi {
  pull(request: One & { max: number; waitMs: number }, gone: Cancellation): Promise<Pulled[]>;
  /** Gives the receipts that are not out with a consumer, once the others' results are stored. `untaken` spends no attempt. */
  settle(
    request: One & { receipts: string[]; kind: 'ack' | 'nack' | 'untaken'; delayMs?: number },
  ): Promise<string[]>;
}
