import type { Settings } from '#settings';
import { SetupError } from '#values';
import type { Destination, Kind } from './kind.js';
import { kafka } from './kinds/kafka.js';
import { module } from './kinds/module.js';
import { pull } from './kinds/pull.js';
import { rabbitmq } from './kinds/rabbitmq.js';
import { s3 } from './kinds/s3.js';
import { sqs } from './kinds/sqs.js';

/** What a subscription's `destination.type` may be. */
export const KINDS: Record<string, Kind> = { pull, kafka, sqs, rabbitmq, s3 };

/** Those that the operator offers. Throws if the setting names another. */
export function offeredKinds({ destinations }: Settings): string[] {
  const all = Object.keys(KINDS);
  const unknown = destinations?.find((type) => type !== 'none' && !all.includes(type));
  if (unknown)
    throw new SetupError(`HOOKYARD_DESTINATIONS has "${unknown}". Give some of ${all.join(', ')}, or none.`);
  return all.filter((type) => destinations?.includes(type) ?? true);
}

type Target = { module: string | null; destination: Destination | null };

/** Null for a subscription that has a URL. */
export function destinationOf({ module: name, destination }: Target): Destination | null {
  return name === null ? destination : { type: 'module', name };
}

export function kindOf({ type }: Destination): Kind {
  return type === 'module' ? module : KINDS[type]!;
}

export function addressOf(target: Target): string | null {
  const destination = destinationOf(target);
  return destination && kindOf(destination).address(destination);
}

export function serversOf(destination: Destination | null): ReturnType<Kind['servers']> {
  return destination ? kindOf(destination).servers(destination) : [];
}

export function isPulled({ destination }: Pick<Target, 'destination'>): boolean {
  return destination?.type === 'pull';
}

/** The names of all kinds' secret fields, at any depth. */
export const SECRET_FIELDS = Object.values(KINDS).flatMap(function secretsIn({
  fields,
}: Pick<Kind, 'fields'>): string[] {
  return Object.entries(fields).flatMap(([name, { secret, members }]) =>
    members ? secretsIn({ fields: members }) : secret ? name : [],
  );
});
