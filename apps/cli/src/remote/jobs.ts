import { setTimeout as sleep } from 'node:timers/promises';
import type { Erasure, Job } from '#client';
import { SECOND } from '#values';
import { timeOf } from './deliveries.js';
import type { Output } from './output.js';
import type { Session } from './session.js';

interface Waiting {
  wait: boolean;
}

async function report<Each extends Job | Erasure>(
  output: Output,
  { wait }: Waiting,
  job: Each,
  again: (id: string) => Promise<Each>,
  counts: (job: Each) => string,
): Promise<void> {
  try {
    for (let ms = 50; wait && job.status === 'running'; ms = Math.min(2 * ms, SECOND)) {
      output.progress(counts(job));
      await sleep(ms);
      job = await again(job.id);
    }
  } finally {
    output.one(job, `Job ${job.id} is ${job.status}: ${counts(job)}.`);
  }
  if (job.error) throw new Error(job.error);
}

export const JOB_ACTIONS = {
  async 'subscriptions recover'(session: Session, options: Waiting, subscription: string): Promise<void> {
    const { client, tenant } = await session.inTenant();
    const job = await client.webhooks.recover(tenant, subscription);
    const again = (id: string): Promise<Job> => client.call('getJob', { tenant, id });
    await report(session.output, options, job, again, ({ deliveries }) => `${deliveries} on their way`);
  },

  async 'subscriptions retry-waiting'(
    session: Session,
    options: Waiting,
    subscription: string,
  ): Promise<void> {
    const { client, tenant } = await session.inTenant();
    const job = await client.webhooks.retryWaiting(tenant, subscription);
    const again = (id: string): Promise<Job> => client.call('getJob', { tenant, id });
    await report(session.output, options, job, again, ({ deliveries }) => `${deliveries} made due`);
  },

  async 'subscriptions cancel-waiting'(
    session: Session,
    options: Waiting & { before?: string; type?: string; key?: string },
    subscription: string,
  ): Promise<void> {
    const { client, tenant } = await session.inTenant();
    const choice = { before: timeOf(options.before), eventType: options.type, key: options.key };
    const job = await client.webhooks.cancelWaiting(tenant, subscription, choice);
    const again = (id: string): Promise<Job> => client.call('getJob', { tenant, id });
    await report(session.output, options, job, again, ({ deliveries }) => `${deliveries} cancelled`);
  },

  async withdraw(session: Session, _: unknown, id: string): Promise<void> {
    const { client, tenant } = await session.inTenant();
    session.output.one(await client.events.withdraw(tenant, id), `Withdrew ${id}.`);
  },

  async erase(
    session: Session,
    options: Waiting & { key?: string; event?: string[]; everywhere?: true },
  ): Promise<void> {
    const client = await session.client();
    const tenant = options.everywhere ? undefined : (await session.inTenant()).tenant;
    const body = { key: options.key, eventIds: options.event };
    const job = await (tenant
      ? client.events.erase(tenant, body)
      : client.call('startErasureEverywhere', {}, { body }));
    const again = (id: string): Promise<Erasure> =>
      tenant ? client.call('getErasure', { tenant, id }) : client.call('getErasureEverywhere', { id });
    await report(
      session.output,
      options,
      job,
      again,
      ({ events, cancelled, rejections, status, copiesUntil }) =>
        `${events} erased, ${cancelled} cancelled, ${rejections} rejected copies deleted` +
        (status === 'completed'
          ? `. Kafka keeps copies ${copiesUntil ? `until ${copiesUntil}` : 'on a topic that never expires'}`
          : ''),
    );
  },
};
