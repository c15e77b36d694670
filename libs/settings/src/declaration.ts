import type { Kind } from './kinds.js';

export interface Declaration<T> {
  /** The variable's name after `HOOKYARD_`. */
  name: string;
  kind: Kind<T>;
  /** The default, as it would be typed. */
  fallback?: string;
  description: string;
}

export function setting<T>(
  name: string,
  kind: Kind<T>,
  fallback: string,
  description: string,
): Declaration<T> {
  return { name, kind, fallback, description };
}

export function optional<T>(name: string, kind: Kind<T>, description: string): Declaration<T | undefined> {
  return { name, kind, description };
}
