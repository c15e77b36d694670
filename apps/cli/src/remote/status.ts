import type { Overview } from '#client';
import { Output, type Columns } from './output.js';
import type { Session } from './session.js';

const BARS = '▁▂▃▄▅▆▇█';
const FLOWS = {
  events: 'events',
  succeeded: 'succeeded attempts',
  failed: 'failed attempts',
  dead: 'given up',
  rejected: 'rejected records',
} as const;

/** The lowest bar is kept for nothing at all. */
function sparkline(counts: number[]): string {
  const most = Math.max(1, ...counts);
  return counts.map((count) => BARS[Math.ceil((count / most) * (BARS.length - 1))]).join('');
}

function section<Row>(rows: Row[], columns: Columns<Row>): void {
  if (rows.length === 0) return;
  new Output(false).table(rows, columns);
  console.log();
}

export async function status(session: Session, { window }: Pick<Overview, 'window'>): Promise<void> {
  const overview = await (await session.client()).call('getOverview', {}, { query: { window } });
  if (session.output.json) return session.output.one(overview);
  const { rates, totals, series, lag, backlog, rejections, tenants, subscriptions } = overview;
  const dashboard = `${session.url.replace(/\/+$/, '')}/dashboard`;
  const pageOf = (tenant: string): string => `${dashboard}/tenants/${encodeURIComponent(tenant)}`;

  section(Object.keys(FLOWS) as (keyof typeof FLOWS)[], {
    '': (name) => FLOWS[name],
    'A SECOND': (name) => rates[name],
    [`IN ${window}`]: (name) => totals[name],
    'OVER TIME': (name) => sparkline(series.map((step) => step[name])),
  });
  const oldest = backlog.oldestAt ? `, the oldest since ${backlog.oldestAt}` : '';
  console.log(`Backlog: ${backlog.estimated ? 'about ' : ''}${backlog.count}${oldest}\n`);
  section(lag, { TOPIC: ({ topic }) => topic, LAG: ({ records }) => records ?? 'unknown' });
  section(rejections, { 'REJECTED AS': ({ code }) => code, RECORDS: ({ count }) => count });
  section(tenants, {
    TENANT: ({ id }) => id,
    FAILING: ({ failingSubscriptions }) => failingSubscriptions,
    BACKLOG: (tenant) => tenant.backlog,
    PAGE: ({ id }) => `${pageOf(id)}/subscriptions`,
  });
  section(subscriptions, {
    SUBSCRIPTION: ({ name, id }) => name?.slice(0, 40) ?? id,
    HEALTH: (subscription) => subscription.status,
    FAILURES: ({ consecutiveFailures }) => consecutiveFailures,
    BACKLOG: (subscription) => subscription.backlog,
    PAGE: ({ tenant, id }) => `${pageOf(tenant)}/subscriptions/${id}`,
    'LAST ERROR': ({ lastError }) => lastError?.slice(0, 80),
  });
  console.log(
    `${subscriptions.length === 0 ? 'No subscription is failing or late. ' : ''}More at ${dashboard}/overview`,
  );
}
