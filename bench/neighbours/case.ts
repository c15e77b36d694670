import type { Producer } from '#kafka';
import type { Feature } from '../features.js';
import type { Registry } from '../registry.js';
import type { HeavyTenant } from './heavy-tenant.js';

export interface Scene {
  producer: Producer;
  registry: Registry;
}

/** What the bystander's longest wait and Node's memory must stay under. */
export interface Target {
  worstMs: number;
  peakMiB: number;
}

/** One costly thing that a tenant does. Only `act` is measured, and it ends once its work has come through. */
export interface Case<Prepared = unknown> {
  title: string;
  target?: Partial<Target>;
  needs?: Feature;
  prepare?(heavy: HeavyTenant, scene: Scene): Promise<Prepared>;
  act(heavy: HeavyTenant, scene: Scene, prepared: Prepared): Promise<unknown>;
  finish?(heavy: HeavyTenant, prepared: Prepared): Promise<unknown>;
}

export type Cases = Record<string, Case>;

/** Infers the type of what `prepare` gives to the later steps. */
export const staged = <Prepared>(steps: Case<Prepared>): Case => steps;
