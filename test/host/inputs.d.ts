export const COSTLY_INPUTS: Record<string, [path: string, make: () => string, refusal: RegExp]>;
export function dialectWith(count: number, value: string): object;
