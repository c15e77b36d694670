import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

/** Where downloaded programs are kept for all of a user's data folders. */
export function cacheFolder(): string {
  const usual = join(homedir(), process.platform === 'darwin' ? 'Library/Caches' : '.cache');
  return resolve(process.env.XDG_CACHE_HOME || usual, 'hookyard');
}
