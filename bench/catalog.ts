import halfLoad from './scenarios/half-load.js';
import latency from './scenarios/latency.js';
import { ROWS } from './scenarios/rows.js';
import slowHttps from './scenarios/slow-https.js';
import backlog from './trials/backlog.js';
import destinations from './trials/destinations.js';
import pull from './trials/pull.js';
import growth from './trials/growth.js';
import handover from './trials/handover.js';
import idle from './trials/idle.js';
import isolation from './trials/isolation.js';
import keys from './trials/keys.js';
import neighbours from './trials/neighbours.js';
import payloads from './trials/payloads.js';
import purge from './trials/purge.js';
import moving from './trials/moving.js';
import scheduled from './trials/scheduled.js';
import search from './trials/search.js';
import snapshot from './trials/snapshot.js';
import soak from './trials/soak.js';
import table from './trials/table.js';
import upgrade from './trials/upgrade.js';
import type { Scenario, Trial } from './work.js';

export const SCENARIOS: Record<string, Scenario> = {
  ...ROWS,
  'half-load': halfLoad,
  latency,
  'slow-https': slowHttps,
};

export const TRIALS: Record<string, Trial> = {
  table,
  idle,
  isolation,
  neighbours,
  backlog,
  handover,
  growth,
  payloads,
  keys,
  pull,
  destinations,
  scheduled,
  soak,
  search,
  moving,
  purge,
  upgrade,
  snapshot,
};
