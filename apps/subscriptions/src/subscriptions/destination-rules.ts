import { kindOf, offeredKinds, serversOf, type Destination } from '#destinations';
import { mapSecrets, type Sealed } from '#directory';
import type { Settings } from '#settings';
import { HIDDEN, type FieldError } from '#values';
import type { Sealing } from './custom-headers.js';
import { sealAnew, type Checked } from './receiver-auth.js';

/** Equal for destinations that would be given the same credentials. */
export function placeOf(destination: Destination | null): string {
  return JSON.stringify([
    destination?.type,
    serversOf(destination)
      .map(({ host }) => host)
      .sort(),
  ]);
}

export function destinationSecrets(destination: Destination | null | undefined): string[] {
  const all: string[] = [];
  mapSecrets({ destination }, (secret) => (all.push(secret), secret));
  return all;
}

/** `destination` after a request, which replaces it whole. A secret is kept only for the servers that it was given for. */
export function changedDestination(
  stored: Destination | null,
  given: Destination | null,
  sealing: Sealing,
  settings: Settings,
): Checked<Destination> {
  if (!given || given === stored) return { value: given, errors: [] };
  const errors: FieldError[] = [];
  const offered = offeredKinds(settings);
  if (!offered.includes(given.type) && given.type !== stored?.type) {
    const remedy = offered.length > 0 ? `Use a URL, or one of ${offered.join(', ')}.` : 'Use a URL.';
    errors.push({
      field: 'destination.type',
      message: `${kindOf(given).title} is not offered here. ${remedy}`,
    });
  }
  const kept = new Map<string, Sealed>();
  if (placeOf(stored) === placeOf(given))
    mapSecrets({ destination: stored }, (sealed, path) => (kept.set(path, sealed), sealed));
  const { destination: value } = mapSecrets({ destination: given }, (plain: string, field) => {
    if (plain === HIDDEN && !kept.has(field))
      errors.push({ field, message: 'Has no stored value to keep for this server. Give its value.' });
    return sealAnew(plain, kept.get(field), sealing);
  });
  return { value, errors };
}
