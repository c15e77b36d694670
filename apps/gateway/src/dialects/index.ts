import type { Feature } from '#runtime';

export const DIALECTS: Feature = { controllers: [], providers: [] };
