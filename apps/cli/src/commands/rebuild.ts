import { rebuild as rebuildFromStreams } from '../../../subscriptions/src/index.js';
import { maintain } from '../running/maintenance.js';

export function rebuild(): Promise<never> {
  return maintain(async (runtime) => {
    const { streams, events } = await rebuildFromStreams(runtime);
    return `Rebuilt the projections and the directory from ${events} events in ${streams} streams.`;
  });
}
