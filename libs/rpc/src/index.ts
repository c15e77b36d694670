export * from './clients.js';
export * from './contracts/catalog.js';
export * from './contracts/deliveries.js';
export * from './contracts/events.js';
export * from './contracts/jobs.js';
export * from './contracts/limits.js';
export * from './contracts/messages.js';
export * from './contracts/moving.js';
export * from './contracts/overview.js';
export * from './contracts/receivers.js';
export * from './contracts/requests.js';
export * from './contracts/services.js';
export * from './contracts/sources.js';
export * from './contracts/subscriptions.js';
export * from './contracts/tenants.js';
export * from './pages.js';
export * from './server.js';

/** What a call of a contract takes. */
export type Ask<Call extends (request: never) => unknown> = Parameters<Call>[0];
/** What a call of a contract gives. */
export type Answer<Call extends (request: never) => unknown> = ReturnType<Call>;
