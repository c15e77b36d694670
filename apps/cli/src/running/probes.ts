import { collectDefaultMetrics, register } from 'prom-client';
import type { Runtime } from '#runtime';

/** What the ops port tells of. */
export interface Probes {
  whyNotReady(): Promise<string | undefined>;
  metrics(): Promise<string>;
}

/** Of this process, from before it has a runtime. */
export class OwnProbes implements Probes {
  runtime: Runtime | undefined;

  constructor() {
    collectDefaultMetrics({ eventLoopMonitoringPrecision: 200 });
  }

  whyNotReady(): Promise<string | undefined> {
    return this.runtime?.whyNotReady() ?? Promise.resolve('The process is starting.');
  }

  metrics(): Promise<string> {
    return register.metrics();
  }
}
