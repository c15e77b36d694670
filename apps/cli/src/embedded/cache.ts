import { resolve } from 'node:path';
import envPaths from 'env-paths';

/** Where downloaded programs are kept for all of a user's data folders. */
export function cacheFolder(): string {
  return resolve(envPaths('hookyard', { suffix: '' }).cache);
}
