export type AllowancesContract = object;
