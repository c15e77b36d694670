import { SORTABLE_LENGTH } from '#values';

const PREFIX = 'dlv_';

/** A delivery's stored id is its event's ref and then this. The same event and subscription always give the same id. */
export function idSuffix(subscriptionNumber: number): string {
  return subscriptionNumber.toString(32);
}

export function refOf(storedId: string): string {
  return storedId.slice(0, SORTABLE_LENGTH);
}

/** A ref starts with the time at which it was made. */
export function timeOfRef(ref: string): number {
  return parseInt(ref.slice(0, 10), 32) || 0;
}

/** Of a position, this many bits count the refs of one millisecond. */
export const COUNT_BITS = 15;

/** Where an event stands among those of its key: its ref's time and count, as a number. */
export function positionOf(ref: string): bigint {
  return (BigInt(timeOfRef(ref)) << BigInt(COUNT_BITS)) + BigInt(parseInt(ref.slice(10, 13), 32) || 0);
}

export function publicId(storedId: string): string {
  return PREFIX + storedId;
}

/** Gives an id that no delivery has, if the text is not a delivery's id. */
export function storedId(id: string): string {
  return id.startsWith(PREFIX) ? id.slice(PREFIX.length) : '';
}

export function attemptId(storedId: string, number: number): string {
  return `att_${storedId}_${number}`;
}

/** Names a claim, so that any later owner of the subscription can take its consumer's answer. */
export function receiptOf({ id, token }: { id: string; token: string }): string {
  return `${id}.${token}`;
}

export function claimIn(receipt: string): { id: string; token: string } | undefined {
  const [, id, token] = /^([\da-v]{1,40})\.([\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})$/.exec(receipt) ?? [];
  return id && token ? { id, token } : undefined;
}
