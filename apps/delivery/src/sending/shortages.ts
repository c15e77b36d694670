import { Runtime } from '#runtime';
import { counterBy } from '#telemetry';
import { MINUTE, SECOND } from '#values';

const shortages = counterBy(
  'hookyard_shortages_total',
  'Requests that could not leave because the host had run out of something. They spend no attempt.',
  'resource',
  ['open files', 'ports', 'memory'],
);

/** Tells the operator what the host runs out of, and follows a limit on open files that has been changed. */
export function watchShortages({ openFiles, log }: Runtime): (resource: string) => void {
  let [reportedAt, recheck]: [number, NodeJS.Timeout?] = [-Infinity];
  const readLimit = (): void => {
    const before = openFiles.shares.limit;
    clearTimeout(recheck);
    // A limit that was lowered may be raised again.
    recheck = setTimeout(readLimit, openFiles.read().limit === before ? MINUTE : 10 * SECOND).unref();
  };
  return (resource) => {
    shortages.inc({ resource });
    if (resource === 'open files') readLimit();
    if (performance.now() - reportedAt < MINUTE) return;
    reportedAt = performance.now();
    log.warn(
      { resource, openFiles: openFiles.shares.limit },
      'This host has run out of what requests need, so they wait',
    );
  };
}
