import type { ReactNode } from 'react';
import type { Subscription } from '../api/queries.js';
import { Pill, Status } from './marks.js';

export function targetOf({ url, module, destinationAddress: address }: Subscription): string {
  return url ?? (address === 'pull' ? 'Pulled by its consumer' : (address ?? `Module ${module}`));
}

export function nameOf(subscription: Subscription): string {
  return subscription.name || targetOf(subscription);
}

/** What most needs attention. */
export function Health({ of: { enabled, verification, health, owed } }: { of: Subscription }): ReactNode {
  if (!enabled) return <Status of="disabled" />;
  if (verification === 'pending') return <Pill tone="busy">Verifying</Pill>;
  if (verification === 'failed') return <Pill tone="bad">Not verified</Pill>;
  const lost = owed ? owed.givenUp + owed.skipped : 0;
  if (lost > 0 && health?.status === 'healthy')
    return <Pill tone="warn">{lost.toLocaleString()} not received</Pill>;
  return health ? <Status of={health.status} /> : <Pill tone="idle">Unknown</Pill>;
}
