export * from './allowances-contract.js';
export * from './clients.js';
export * from './dashboard-contract.js';
export * from './delivery-contract.js';
export * from './pages.js';
export * from './server.js';
export * from './subscriptions-contract.js';

/** What a call of a contract takes. */
export type Ask<Call extends (request: never) => unknown> = Parameters<Call>[0];
/** What a call of a contract gives. */
export type Answer<Call extends (request: never) => unknown> = ReturnType<Call>;
