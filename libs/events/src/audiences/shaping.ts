import { Snapshot, type DataVersion, type Subscription } from '#directory';
import { versionFor } from '#filter';
import type { Sandbox } from '#transforms';
import { awaiting, type Steps } from '#values';
import type { TrackedEvent } from '../event.js';
import { underPlan } from './plans.js';
import { downgraded, versionOf, type DowngradeFailure } from './versions.js';

export const VERSION_HEADER = 'Hookyard-Data-Version';

/** An event as one subscription gets it, with the headers that say what is special about it. */
export interface Shaped {
  event: TrackedEvent;
  headers?: Record<string, string>;
}

export type Shaping = Shaped | DowngradeFailure | 'not_in_plan';

/** As RFC 9745 and RFC 8594 have them. A version is deprecated from when the next one came. */
function sunsetHeaders(versions: DataVersion[], place: number): Record<string, string> {
  const { sunsetAt } = versions[place]!;
  if (sunsetAt === undefined) return {};
  const since = Math.min(Date.parse(versions[place + 1]?.addedAt ?? sunsetAt), Date.parse(sunsetAt));
  return { Deprecation: `@${Math.floor(since / 1000)}`, Sunset: new Date(sunsetAt).toUTCString() };
}

function addressed(event: TrackedEvent, headers?: Record<string, string>): Shaped {
  const { child, id } = event;
  if (child === undefined) return { event, headers };
  return {
    event: { ...event, tenant: child, id: id.slice(child.length + 1) },
    headers: { ...headers, 'Hookyard-Tenant': child },
  };
}

/** Applies the tenant's plan, and then brings the data to the subscription's version. Gives a promise only for a type with versions. */
export function shape(
  directory: Snapshot,
  sandbox: Sandbox,
  subscription: Pick<Subscription, 'dataVersions' | 'createdAt'>,
  stored: TrackedEvent,
): Shaping | Promise<Shaping> {
  const event = underPlan(directory, stored);
  if (!event) return 'not_in_plan';
  const type = directory.eventType(event.type);
  const versions = type?.versions;
  if (!versions) return addressed(event);
  const place = versionFor(type, subscription);
  return downgraded(sandbox, versions, event, place).then((older) => {
    if ('failure' in older) return older;
    return addressed(older, {
      [VERSION_HEADER]: versions[versionOf(versions, older)]!.dataVersion,
      ...sunsetHeaders(versions, place),
    });
  });
}

/** `shape` as steps. It waits for a script's turn, however long that takes. */
export function* shaped(...given: Parameters<typeof shape>): Steps<Shaping> {
  const [directory, , subscription, event] = given;
  const type = directory.eventType(event.type);
  if (!type?.versions || versionOf(type.versions, event) <= versionFor(type, subscription)) {
    const planned = underPlan(directory, event);
    return planned ? { event: planned } : 'not_in_plan';
  }
  for (;;) {
    const shaping = yield* awaiting(async () => shape(...given));
    if (typeof shaping === 'string' || !('isBusy' in shaping)) return shaping;
  }
}
