import type { Scenario } from '../work.js';
import avro from './avro.js';
import { DOORS } from './doors.js';
import fanOutProign from './fan-out-proign.js';
import fanOutShaped from './fan-out-shaped.js';
import fanOutTransform from './fan-out-transform.js';
import fanOut from './fan-out.js';
import kafka from './kafka.js';
import { LOADS } from './loads.js';
import single from './single.js';

/** The work that is measured by its rate, and can share an installation. */
export const ROWS: Record<string, Scenario> = {
  single,
  ...DOORS,
  kafka,
  avro,
  ...LOADS,
  'fan-out': fanOut,
  'fan-out-proign': fanOutProign,
  'fan-out-shaped': fanOutShaped,
  'fan-out-transform': fanOutTransform,
};
