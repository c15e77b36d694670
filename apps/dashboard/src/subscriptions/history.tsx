import { Timeline } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { HistoryEntry, Page } from '#contracts';
import { stringifyJson } from '#values';
import { withQuery } from '../api/client.js';
import { SLOWLY, useApi } from '../api/queries.js';
import { Panel } from '../widgets/layout.js';
import { Loaded } from '../widgets/loaded.js';
import { Aside, Moment, Mono } from '../widgets/marks.js';
import { Pager } from '../widgets/rows.js';
import { fieldInWords, valueInWords } from '../words/fields.js';
import { actorInWords } from '../words/terms.js';

const LONG = ['transform', 'tls'];
const AS_JSON = ['filter', 'metadata'];

/** "SecretRotated" reads "Secret rotated", and "SubscriptionChanged" reads "Changed". */
function titleOf(type: string): string {
  return type.replace(/^Subscription/, '').replace(/\B[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
}

function Changes({ entry: { type, changes } }: { entry: HistoryEntry }): ReactNode {
  const shown = Object.entries(changes).filter(
    ([name, value]) =>
      type !== 'SubscriptionCreated' ||
      (value !== null && ['url', 'module', 'destination', 'eventTypes', 'filter'].includes(name)),
  );
  return shown.map(([name, value]) => (
    <div key={name}>
      {fieldInWords(name)}:{' '}
      <Mono>
        {value && LONG.includes(name)
          ? '(changed)'
          : value && AS_JSON.includes(name)
            ? stringifyJson(value)
            : valueInWords(value)}
      </Mono>
    </div>
  ));
}

export function History({ path }: { path: string }): ReactNode {
  const [cursor, setCursor] = useState('');
  const query = useApi<Page<HistoryEntry>>(withQuery(`${path}/history`, { limit: 8, cursor }), SLOWLY);
  return (
    <Panel title="History">
      <Loaded query={query}>
        {({ data }) => (
          <Timeline bulletSize={12} lineWidth={2}>
            {data.map((entry) => (
              <Timeline.Item key={entry.version} title={titleOf(entry.type)}>
                <Aside>
                  <Moment time={entry.at} />, by {actorInWords(entry.actor, entry.actorName)}
                </Aside>
                <Changes entry={entry} />
              </Timeline.Item>
            ))}
          </Timeline>
        )}
      </Loaded>
      <Pager cursor={cursor} next={query.data?.nextCursor} onChange={setCursor} />
    </Panel>
  );
}
