import type { Feature } from '#runtime';
import { Answers } from './answers.api.js';
import { Counters } from './counters.api.js';
import { Expiry } from './expiry.js';

export const ALLOWANCES: Feature = { controllers: [Counters, Answers], providers: [Expiry] };
