import type { Migrations } from '#runtime';

export const INSIGHT_MIGRATIONS: Migrations = [];
