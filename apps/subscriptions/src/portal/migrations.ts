import type { Migrations } from '#runtime';

export const PORTAL_MIGRATIONS: Migrations = [];
