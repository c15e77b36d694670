import type { Feature } from '#runtime';

export const PORTAL: Feature = { controllers: [], providers: [] };
