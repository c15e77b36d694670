/** One member of a cluster in which every node is both broker and controller. */
export interface KafkaNode {
  /** Counted from 1. */
  id: number;
  /** The controller port of each node, in the order of their ids. The same on every node. */
  controllerPorts: number[];
}

export type Properties = Record<string, string | number | boolean>;

export function brokerProperties(node: KafkaNode, port: number, logDir: string): Properties {
  const alone = node.controllerPorts.length === 1;
  const replicas = Math.min(3, node.controllerPorts.length);
  const inSync = replicas === 3 ? 2 : 1;
  return {
    'process.roles': 'broker,controller',
    'node.id': node.id,
    // Static voters are not stored with the data, so the ports may differ at each start.
    'controller.quorum.voters': node.controllerPorts.map((p, i) => `${i + 1}@127.0.0.1:${p}`).join(','),
    'controller.listener.names': 'CONTROLLER',
    listeners: `PLAINTEXT://127.0.0.1:${port},CONTROLLER://127.0.0.1:${node.controllerPorts[node.id - 1]}`,
    'advertised.listeners': `PLAINTEXT://127.0.0.1:${port}`,
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT',
    'log.dirs': logDir,
    'auto.create.topics.enable': false,
    'default.replication.factor': replicas,
    'offsets.topic.num.partitions': 1,
    'offsets.topic.replication.factor': replicas,
    'transaction.state.log.num.partitions': 1,
    'transaction.state.log.replication.factor': replicas,
    'transaction.state.log.min.isr': inSync,
    'group.initial.rebalance.delay.ms': 0,
    'log.cleaner.dedupe.buffer.size': 16 * 1024 * 1024,
    'num.network.threads': 2,
    'num.io.threads': 4,
    // Otherwise an idle controller writes and flushes an empty record twice a second.
    'metadata.max.idle.interval.ms': 0,
    // A killed broker's partitions move, and it may register again, only when its session has run out.
    'broker.session.timeout.ms': alone ? 6000 : 3000,
    'broker.heartbeat.interval.ms': alone ? 1000 : 500,
    // A lone broker has no replica to lean on, so it acknowledges only what is on disk.
    ...(alone && { 'log.flush.interval.messages': 1 }),
    // A new index entry makes that two more files to flush.
    ...(alone && { 'log.index.interval.bytes': 64 * 1024 }),
  };
}

/** Java reads a properties file as Latin-1 with backslash escapes, and a folder's name may hold anything. */
export function formatProperties(properties: Properties): string {
  const escape = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return Object.entries(properties)
    .map(([name, value]) => `${name}=${String(value).replace(/[^ -~]|\\/g, escape)}\n`)
    .join('');
}
