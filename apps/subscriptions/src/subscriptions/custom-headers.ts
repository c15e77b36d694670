import type { Sealed } from '#directory';
import { HIDDEN, type FieldError } from '#values';

type Headers<Value> = Record<string, Value>;

export interface Sealing {
  seal(plain: string): Sealed;
  open(sealed: Sealed): string;
}

function mapValues<From, To>(headers: Headers<From>, map: (value: From, name: string) => To): Headers<To> {
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, map(value, name)]));
}

/** The headers after a request. One whose value stays the same keeps its ciphertext, so it does not show as a change. */
export function changedHeaders(
  stored: Headers<Sealed>,
  given: Headers<string> | null | undefined,
  sealing: Sealing,
): { plain: Headers<string>; sealed: () => Headers<Sealed>; errors: FieldError[] } {
  const before = new Map(Object.entries(mapValues(stored, (sealed) => sealing.open(sealed))));
  const wanted = given === undefined ? mapValues(stored, () => HIDDEN) : (given ?? {});
  const plain = mapValues(wanted, (value, name) => (value === HIDDEN ? (before.get(name) ?? HIDDEN) : value));
  // Not before the limits have been checked: a request can hold tens of thousands.
  const sealed = (): Headers<Sealed> =>
    mapValues(plain, (value, name) => (before.get(name) === value ? stored[name]! : sealing.seal(value)));
  const errors = Object.keys(plain)
    .filter((name) => plain[name] === HIDDEN)
    .map((name) => ({ field: `headers.${name}`, message: 'Has no stored value to keep. Give its value.' }));
  return { plain, sealed, errors };
}
