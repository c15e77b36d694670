import { isTrimmable, Topics, type TopicFacts, type TopicSpec } from '#kafka';
import type { Settings } from '#settings';

export function specsFor(settings: Settings): TopicSpec[] {
  return new Topics(settings)
    .specs()
    .map((spec) => ({ ...spec, replicationFactor: settings.replicationFactor }));
}

/** A way in which a topic differs from what Hookyard would make. A fatal one could lose events. */
export interface Misfit {
  fatal: boolean;
  message: string;
}

const isCompacted = (config: Record<string, string>): boolean => config['cleanup.policy'] === 'compact';

function configMisfits({ name, config: wanted }: TopicSpec, config: Record<string, string>): Misfit[] {
  const misfits: Misfit[] = [];
  const differs = (fatal: boolean, setting: string, remedy: string): void => {
    misfits.push({ fatal, message: `The topic ${name} has ${setting}=${config[setting]}. ${remedy}` });
  };
  // A retention of -1 has no end.
  const isBelow = (setting: string): boolean =>
    Number(config[setting]) >= 0 && Number(config[setting]) < Number(wanted[setting]);

  if (isCompacted(wanted) && !isCompacted(config) && !isTrimmable(config))
    differs(true, 'cleanup.policy', 'Set it to compact, or subscriptions vanish as the topic ages.');
  if (!isCompacted(wanted) && config['cleanup.policy']?.includes('compact'))
    differs(true, 'cleanup.policy', "Set it to delete, since compaction drops a key's earlier events.");
  if (isBelow('max.message.bytes')) {
    const remedy = `Raise it to ${wanted['max.message.bytes']}, or an accepted event might not fit.`;
    differs(true, 'max.message.bytes', remedy);
  }
  if (isBelow('retention.ms')) {
    const remedy = `Records that wait longer are lost. Consider ${wanted['retention.ms']}.`;
    differs(false, 'retention.ms', remedy);
  }
  if (!isCompacted(config) && Number(config['retention.bytes']) >= 0)
    differs(
      false,
      'retention.bytes',
      'A partition that holds more loses its oldest records, read or not. Set it to -1.',
    );
  if (config['unclean.leader.election.enable'] === 'true') {
    const remedy = 'Set it to false, or a replica that is behind can be elected and lose accepted events.';
    differs(false, 'unclean.leader.election.enable', remedy);
  }
  return misfits;
}

function topicMisfits(spec: TopicSpec, facts: TopicFacts): Misfit[] {
  const topic = `The topic ${spec.name}`;
  const { partitions, replicas, config } = facts;
  const misfits = config ? configMisfits(spec, config) : [];
  const warn = (message: string): number => misfits.push({ fatal: false, message });

  if (isCompacted(spec.config) && partitions !== 1) {
    const message = `${topic} has ${partitions} partitions, and must have 1. Delete it and create it again; it refills by itself.`;
    misfits.push({ fatal: true, message });
  }
  if (!config) warn(`${topic} cannot be checked. Allow this Kafka user DescribeConfigs on it.`);
  if (replicas < (spec.replicationFactor ?? 1))
    warn(
      `${topic} has a replication factor of ${replicas}, not ${spec.replicationFactor}. Reassign its partitions.`,
    );
  if (replicas > 1 && config?.['min.insync.replicas'] === '1') {
    const remedy = replicas === 2 ? 'Give it a third replica and set it to 2' : 'Set it to 2';
    warn(`${topic} has min.insync.replicas=1. ${remedy}, or one lost broker can lose accepted events.`);
  }
  return misfits;
}

export function misfitsOf(specs: TopicSpec[], facts: Map<string, TopicFacts>): Misfit[] {
  const misfits = specs.flatMap((spec) =>
    facts.has(spec.name) ? topicMisfits(spec, facts.get(spec.name)!) : [],
  );
  const missing = specs.map(({ name }) => name).filter((name) => !facts.has(name));
  if (missing.length === 0) return misfits;
  const message = `These topics are missing, or hidden from this Kafka user: ${missing.join(', ')}. Run "hookyard migrate" first, or create what "hookyard topics" lists.`;
  return [{ fatal: true, message }, ...misfits];
}
