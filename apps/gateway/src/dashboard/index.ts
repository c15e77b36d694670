import type { Feature } from '#runtime';

export const DASHBOARD: Feature = { controllers: [], providers: [] };
