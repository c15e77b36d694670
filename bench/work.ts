// The two kinds of work. A scenario is measured in rounds of events, and a trial in its own way.
import type { NewSubscriptionInput } from '#client';
import type { Feature } from './features.js';
import type { Receiver } from './receiver/receiver.js';
import type { Shape } from './workload.js';
import type { Product, Variables } from './product.js';
import type { Publisher } from './publishers.js';
import type { Faults } from './faults.js';

/** What a scenario runs beside the product. */
export interface Servers {
  settings: Variables;
  close: () => void;
}

export interface Scenario<Own extends Servers = Servers> {
  title: string;
  /** How many are owed every event. */
  subscriptions: number;
  events: number;
  warmUpEvents: number;
  /** Makes what its subscriptions need. */
  prepare?(product: Product): Promise<unknown>;
  /** May add to the tenant. */
  setUp(scene: { product: Product; receiver: Receiver; servers?: Own }): Publisher | Promise<Publisher>;
  servers?(): Promise<Own>;
  shape?: Shape;
  /** The nearest plain work, whose rate the table divides its own by. */
  beside?: string;

  /** For a receiver that speaks HTTPS and takes this long. */
  slowHttpsMs?: number;
  /** More fields for each subscription. */
  fields?: Partial<NewSubscriptionInput>;
  /** For latency in place of a rate. */
  timed?: boolean;
  /** The product's extra variables. */
  settings?: Variables;
  needs?: Feature;
}

export interface Setting {
  /** The `main.js` of the build that is measured. */
  main: string;
  scale: number;
  seed: string;
  /** Each service runs in a process of its own. */
  apart?: boolean;
  /** Takes steps that are run at the end, before those that it took earlier. */
  defer: (...steps: (() => unknown)[]) => void;
}

export interface TrialSetting extends Setting {
  runs: number;
  cases: string[];
  rows: string[];
  nodeOptions: string[];
  signal: AbortSignal;
  progress: (line: string) => void;
  /** Whether every build that is measured has it. If not, the report says that `part` was left out. */
  allows: (part: string, needs?: Feature) => boolean;
}

export interface Finding {
  title: string;
  result: string;
  target: string;
}

export interface Outcome {
  findings: Finding[];
  /** What `--against` compares, by a name that gives the unit. */
  measures: Record<string, number>;
  /** For `--json`. */
  figures: object;
  faults: Faults;
}

export interface Trial {
  run: (setting: TrialSetting) => Promise<Outcome>;
  /** The time that it may take, beyond that of its runs. */
  extraSeconds?: number;
  needs?: Feature;
  /** Why it cannot be compared with another commit. */
  incomparable?: string;
}
