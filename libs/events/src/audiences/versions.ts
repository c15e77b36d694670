import { hash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { DataVersion } from '#directory';
import type { Sandbox } from '#transforms';
import type { WebhookEvent } from '../event.js';

/** Why data could not be brought to an older version. If it `isBusy`, the script only did not get its turn. */
export interface DowngradeFailure {
  failure: string;
  isBusy?: true;
}

/** How the words of each such failure begin. */
export const DOWNGRADE_FAILED = 'The downgrade from version';

/** On a line after the script, so that its own lines keep their numbers. */
const HANDLER = `
;function handler(webhook) {
  const wrap = (data) => { if (data === undefined) throw 'It returned nothing. End it with "return data;".'; return { payload: [data] }; };
  if (typeof downgrade !== 'function') throw 'It does not define "function downgrade(data)".';
  if (webhook.payload.length === 0) return webhook;
  const data = downgrade(webhook.payload[0]);
  return data instanceof Promise ? data.then(wrap) : wrap(data);
}`;

/** So that a fan-out takes each step once, also if its subscriptions are in several partitions. A script has no effects. */
const steps = new LRUCache<string, Promise<Buffer | DowngradeFailure>>({ maxSize: 8 * 1024 * 1024 });
const digests = new WeakMap<Buffer | DataVersion, string>();

function digestOf(thing: Buffer | DataVersion): string {
  if (!digests.has(thing))
    digests.set(thing, hash('sha256', Buffer.isBuffer(thing) ? thing : JSON.stringify(thing), 'base64'));
  return digests.get(thing)!;
}

/** The place of an event's version. One that names none, or one that has been removed since, is of the oldest. */
export function versionOf(
  versions: DataVersion[],
  { dataVersion }: Pick<WebhookEvent, 'dataVersion'>,
): number {
  return Math.max(
    0,
    versions.findIndex((one) => one.dataVersion === dataVersion),
  );
}

/** Gives the data in the version before this one. Without data, it only loads the script. */
export async function downgradeOnce(
  sandbox: Sandbox,
  payer: string,
  version: DataVersion,
  data?: Buffer,
): Promise<Buffer | DowngradeFailure> {
  const given = data ?? Buffer.alloc(0);
  if (version.downgrade === undefined) return given;
  const webhook = { method: '', url: '', eventType: null, body: `[${given.toString()}]` };
  const run = await sandbox.run(payer, { script: version.downgrade + HANDLER, webhook });
  const name = `${DOWNGRADE_FAILED} ${JSON.stringify(version.dataVersion)}`;
  if (!run) return { failure: `${name} did not get its turn. Try again shortly.`, isBusy: true };
  if ('error' in run) {
    const { line, message } = run.error;
    return {
      failure: `${name} failed${line && line <= version.downgrade.split('\n').length ? ` on line ${line}` : ''}: ${message}`,
    };
  }
  return run.returned.body === undefined ? given : Buffer.from(run.returned.body.slice(1, -1));
}

/** The event in the version at that place, or as it is if it is no newer. */
export async function downgraded<Event extends WebhookEvent>(
  sandbox: Sandbox,
  versions: DataVersion[],
  event: Event,
  to: number,
): Promise<Event | DowngradeFailure> {
  let { data } = event;
  const from = versionOf(versions, event);
  for (let place = from; place > to; place--) {
    const version = versions[place]!;
    const key = digestOf(version) + digestOf(data);
    const step = steps.get(key) ?? downgradeOnce(sandbox, event.tenant, version, data);
    steps.set(key, step, { size: data.length + 500 });
    const older = await step;
    if (!Buffer.isBuffer(older)) {
      steps.delete(key);
      return older;
    }
    data = older;
  }
  return from > to ? { ...event, dataVersion: versions[to]!.dataVersion, data } : event;
}
