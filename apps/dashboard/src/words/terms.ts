import type { DeadReason } from '#contracts';

export const DEAD_REASONS: Record<DeadReason, string> = {
  attempts_exhausted: 'Its attempts were used up.',
  max_age_reached: 'It grew too old to be sent.',
  refused_by_receiver: 'The receiver answered with a status that is not retried.',
  subscription_deleted: 'Its subscription was deleted.',
  cancelled: 'It was cancelled: on request, by an erasure or by its transformation.',
  superseded: 'A newer event with the same key and type superseded it.',
  not_in_plan: 'Its type is no longer in the plan.',
  set_aside: 'The result of its last attempt could not be stored.',
};

export function actorInWords(actor: string): string {
  if (actor === 'admin') return 'the operator';
  if (/^(opk|usr)_/.test(actor)) return `the operator (${actor})`;
  if (actor === 'hookyard') return 'the system';
  return `${actor.startsWith('lnk_') ? 'portal link' : 'API key'} ${actor}`;
}
