import type { ReactNode } from 'react';
import type { DataVersion, EventType } from '#directory';
import { matchesType, versionFor } from '#filter';
import { useCatalog, type Subscription } from '../api/queries.js';
import { LinkButton, Notice } from '../widgets/layout.js';
import { Moment } from '../widgets/marks.js';

/** Each type with versions that it takes, and the one that it gets. */
export function useVersions(
  subscription: Pick<Subscription, 'eventTypes' | 'dataVersions' | 'createdAt'>,
): [EventType, DataVersion][] {
  return (useCatalog().data ?? [])
    .filter(
      ({ name, versions }) =>
        versions && subscription.eventTypes.some((pattern) => matchesType(pattern, name)),
    )
    .map((type) => [type, type.versions![versionFor(type, subscription)]!]);
}

export function Sunsets({
  subscription,
  path,
  canEdit,
}: {
  subscription: Subscription;
  path: string;
  canEdit: boolean;
}): ReactNode {
  return useVersions(subscription).map(
    ([{ name }, { dataVersion, sunsetAt }]) =>
      sunsetAt && (
        <Notice
          key={name}
          tone="warn"
          title={`Version ${dataVersion} of ${name} is ending`}
          action={canEdit && <LinkButton href={`${path}/transform`}>Preview a newer one</LinkButton>}
        >
          Its sunset is at <Moment time={sunsetAt} />. When your receiver is ready, edit the subscription and
          choose a newer version.
        </Notice>
      ),
  );
}
