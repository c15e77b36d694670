export type PortalContract = object;
export type InsightsContract = object;
