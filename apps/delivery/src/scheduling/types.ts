/** What a subscription allows. */
export interface Limits {
  tenant: string;
  canSend: boolean;
  maxInFlight: number;
  /** Its consumers say how many they take, and `maxInFlight` follows that. */
  isPulled?: boolean;
  /** A later event may take the place of one that waits, so none is claimed before its turn. */
  coalesces?: boolean;
  /** Requests a second. */
  rateLimit: number | null;
  /** The most that one request holds, if it takes batches. */
  batchBytes: number | null;
  timeoutMs: number;
}

/** All that the scheduler asks of the world. */
export interface Surroundings {
  /** How many requests may be open at once: while receivers answer, and whatever they do. */
  slots: number;
  mostSlots: number;
  owns(subscription: string): boolean;
  /** Undefined once it has been deleted. */
  limitsOf(subscription: string): Limits | undefined;
  /** Whether those limits are recent enough to send by. */
  isInformed(): boolean;
}

/** Asks the queue for up to `count` due deliveries of one subscription. */
export interface ClaimRequest {
  subscription: string;
  count: number;
  /** Asks also for those that wait behind them: up to this many in all, divided evenly among their keys. */
  most?: number;
  /** When the claims lapse, and another process may take the deliveries. */
  until: number;
  /** No unclaimed delivery is due before this, so the search starts here, past the index entries of ended ones. */
  from: number;
  /** Asks for deliveries to give up instead: those queued before this time, due or not. */
  expiredBefore?: number;
}

/** A delivery that this process alone may send or end. */
export interface Claim {
  subscription: string;
  keyed: boolean;
  bytes: number;
  queuedAt: number;
  dueAt: number;
  claimedAt: number;
  /** In a run, which is some of one key's deliveries in a row: the one that may leave once this has ended. */
  next?: this;
  /** It was claimed behind another of its run. */
  isFollower?: boolean;
  /** Nothing waited behind it when it was claimed. Known only where runs were asked for. */
  isLast?: boolean | null;
}

/** What became of a claim. With neither field, the claim is only released. */
export interface Result {
  ending?: string;
  dueAt?: number;
}

export interface Report<C, R> {
  claim: C;
  result?: R;
}

/** A request that may leave. It holds its slots until it has ended. */
export interface Request<C> {
  readonly claim: C;
  /** The claim opens a batch, which is still to be filled. */
  readonly isBatch: boolean;
  readonly startedAt: number;
  slots: number;
}

/** The receiver asks for no requests before this time. */
export interface Deferral {
  notBefore: number;
}

/** What a request shows of its receiver. */
export type Answer = 'succeeded' | 'failed' | 'overloaded' | 'unsent' | Deferral;

/** Tells a subscription's new owner when to look at its queue. */
export interface Handover {
  subscription: string;
  at: number;
}

/** What one commit is to store and to claim. */
export interface Plan<C, R> {
  token: string;
  /** Tokens of commits whose answer was lost. Nothing was sent under them, so their claims are free. */
  unanswered: string[];
  reports: Report<C, R>[];
  handovers: Handover[];
  requests: ClaimRequest[];
}
