import type { DeadReason, DeliveryView } from '#contracts';
import type { Tone } from '../widgets/marks.js';
import { fullTime } from '../words/time.js';

/** How a delivery stands, in the words of every list and page. */
export interface Standing {
  label: string;
  tone: Tone;
  /** Why it waits or has ended. */
  title?: string;
  detail?: string;
  /** Where to mend it, below the tenant's path. */
  link?: [path: string, label: string];
}

const DEAD_REASONS: Record<DeadReason, string> = {
  attempts_exhausted: 'Its attempts were used up.',
  max_age_reached: 'It grew too old to be sent.',
  refused_by_receiver: 'The receiver answered with a status that is not retried.',
  subscription_deleted: 'Its subscription was deleted.',
  cancelled: 'It was cancelled: on request, by an erasure or by its transformation.',
  superseded: 'A newer event with the same key and type superseded it.',
  not_in_plan: 'Its type is no longer in the plan.',
  set_aside: 'The result of its last attempt could not be stored.',
};

const WANTED: Partial<Record<DeadReason, string>> = {
  cancelled: 'cancelled',
  superseded: 'superseded',
  not_in_plan: 'dropped',
  subscription_deleted: 'dropped',
};

export function isScriptError(error: string | null | undefined): boolean {
  return error?.startsWith('The transformation') ?? false;
}

function ending({ deadReason, erased, lastError }: DeliveryView): Standing {
  const label = WANTED[deadReason!];
  const reason = erased && deadReason === 'cancelled' ? 'Its event was erased.' : DEAD_REASONS[deadReason!];
  if (label) return { label, tone: 'idle', title: `This delivery was ${label}`, detail: reason };
  const detail = [reason, lastError].filter(Boolean).join(' ');
  return { label: 'given up', tone: 'bad', title: 'This delivery was given up', detail };
}

function waiting({
  waitingFor,
  blockedBy,
  key,
  subscriptionId,
  lastError,
  nextAttemptAt,
}: DeliveryView): Omit<Standing, 'label'> {
  const subscription = `/subscriptions/${subscriptionId}`;
  if (waitingFor === 'tenant') return { tone: 'warn', title: 'Its tenant is disabled' };
  if (waitingFor === 'subscription') {
    const detail = 'It is disabled or not verified, and the delivery waits until that is mended.';
    return {
      tone: 'warn',
      title: 'Its subscription is not sending',
      detail,
      link: [subscription, 'Open the subscription'],
    };
  }
  if (blockedBy) {
    const detail = `Events with the key ${key} arrive in order, and an earlier one has not arrived yet.`;
    return {
      tone: 'busy',
      title: 'Behind an earlier delivery',
      detail,
      link: [`/deliveries/${blockedBy}`, 'Open the earlier one'],
    };
  }
  if (waitingFor === 'consumer') return { tone: 'idle', title: 'Waits to be pulled' };
  if (waitingFor !== 'retry' || !nextAttemptAt) return { tone: 'idle', title: 'Waits its turn' };
  return {
    tone: 'warn',
    title: 'It will be retried',
    detail: `${lastError ?? ''} The next attempt is due at ${fullTime(nextAttemptAt)}.`,
    link: isScriptError(lastError) ? [`${subscription}/transform`, 'Open the script'] : undefined,
  };
}

export function standingOf(delivery: DeliveryView): Standing {
  const { status } = delivery;
  if (status === 'succeeded') return { label: status, tone: 'good' };
  if (status === 'sending') return { label: status, tone: 'busy' };
  return status === 'dead'
    ? ending(delivery)
    : { label: status === 'failed' ? status : 'waiting', ...waiting(delivery) };
}
