import type { Migrations } from '#runtime';

export const ALLOWANCE_MIGRATIONS: Migrations = [];
