import { kind } from '../kind.js';

export const pull = kind({
  title: 'Pull',
  about: 'Your program fetches each webhook and acknowledges it, so it needs no public address.',
  fields: {},
  // Each pull says how many it wants.
  defaults: { maxInFlight: 1000 },
  servers: () => [],
  address: () => 'pull',
});
