import type { Feature } from '#runtime';

export const INSIGHTS: Feature = { controllers: [], providers: [] };
