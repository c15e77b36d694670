import { rotateMasterKey as rewrap } from '../../../subscriptions/src/index.js';
import { maintain } from '../running/maintenance.js';

export function rotateMasterKey(): Promise<never> {
  return maintain(async (runtime) => {
    const { tenants, rewrapped } = await rewrap(runtime);
    return `Rewrapped the data keys of ${rewrapped} of ${tenants} tenants. All are under HOOKYARD_MASTER_KEY now, and the spare key can go.`;
  });
}
