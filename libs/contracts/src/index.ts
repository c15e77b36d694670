export * from './clients.js';
export * from './calls/catalog.js';
export * from './calls/deliveries.js';
export * from './calls/events.js';
export * from './calls/jobs.js';
export * from './calls/limits.js';
export * from './calls/messages.js';
export * from './calls/moving.js';
export * from './calls/overview.js';
export * from './calls/pulls.js';
export * from './calls/receivers.js';
export * from './calls/requests.js';
export * from './calls/services.js';
export * from './calls/sources.js';
export * from './calls/subscriptions.js';
export * from './calls/tenants.js';
export * from './pages.js';
export * from './server.js';

/** What a call of a contract takes. */
export type Ask<Call extends (...given: never[]) => unknown> = Parameters<Call>[0];
/** What a call of a contract gives. */
export type Answer<Call extends (...given: never[]) => unknown> = ReturnType<Call>;
export * from './calls/operators.js';
