/** In the order in which they start. They stop in reverse, so the gateway takes nothing that the others cannot serve. */
export const SERVICES = ['subscriptions', 'delivery', 'router', 'gateway'] as const;

export type ServiceName = (typeof SERVICES)[number];
