import { randomBytes } from 'node:crypto';
import { hashApiKey } from '#directory';

const PREFIX = 'hkp_';

export function generatePortalToken(): string {
  return PREFIX + randomBytes(32).toString('base64url');
}

export function isPortalToken(credential: string): boolean {
  return credential.startsWith(PREFIX);
}

/**
 * Ties a link to the admin key that made it. An operator chooses that key, so its bare hash could be
 * guessed at by whoever reads the database. The token, which is not stored, prevents that.
 */
export function adminMark(token: string, adminHash: string): string {
  return hashApiKey(token + adminHash);
}
