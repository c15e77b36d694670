import type { By } from '#contracts';
import { Refusal } from '#values';

function failed(message: string): Refusal {
  return new Refusal('precondition_failed', 'precondition_failed', message);
}

/** `etag` is that of what is about to be changed, or undefined if that does not exist. */
export function assertPreconditions({ ifMatch, ifNoneMatch }: By, etag: string | undefined): void {
  const isAmong = (tags: string[]): boolean =>
    etag !== undefined && (tags.includes('*') || tags.includes(etag));
  if (ifMatch && !isAmong(ifMatch)) {
    const what = etag === undefined ? 'does not exist' : 'has been changed since you read it';
    throw failed(`It ${what}, so nothing was done. Read it again, and repeat your change with its ETag.`);
  }
  if (ifNoneMatch && isAmong(ifNoneMatch))
    throw failed('It exists already, so nothing was done. Choose another name, or change that one.');
}
