import type { Feature } from '#runtime';

export const ALLOWANCES: Feature = { controllers: [], providers: [] };
