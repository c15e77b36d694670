import { register } from 'prom-client';
import type { Probes } from '../probes.js';
import type { Placement, ToPrimary, ToWorker } from './messages.js';

/** A worker ends by itself once its primary is gone, so a failure to reach that needs no handling. */
export function tellPrimary(message: ToPrimary): void {
  process.send!(message, undefined, undefined, () => undefined);
}

/** Answers the primary's probes from now on, and asks it where the servers are. */
export function joinPrimary(probes: Probes): Promise<Placement> {
  return new Promise((resolve) => {
    process.on('message', (message: ToWorker) => {
      if (message.kind === 'placement') return resolve(message.placement);
      const answering = message.question === 'metrics' ? register.getMetricsAsJSON() : probes.whyNotReady();
      void answering.then((answer) => tellPrimary({ kind: 'answer', id: message.id, answer }));
    });
    tellPrimary({ kind: 'started' });
  });
}
