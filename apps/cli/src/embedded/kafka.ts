import { existsSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { connect } from 'node:net';
import { delimiter, join } from 'node:path';
import { SetupError } from '#values';
import { findJava, javaEnvironment } from './java.js';
import { kafkaClassPath } from './kafka-jars.js';
import { loginIn, loginProperties, type KafkaLogin } from './kafka-login.js';
import { brokerProperties, formatProperties, type KafkaNode, type Properties } from './kafka-properties.js';
import { writeOwnersFile } from './owners-file.js';
import { assertPortFree, freePort } from './ports.js';
import { gist, run } from './processes.js';
import { ServerHome, type EmbeddedServer, type StartOptions } from './server.js';

export interface KafkaOptions extends StartOptions {
  port: number;
  /** Lets in only the user whose password is in the broker's folder. For a lone broker. */
  needsLogin?: boolean;
  /** Makes this one node of a cluster. Start the nodes together: none is ready without a quorum. */
  node?: KafkaNode;
  /** Broker properties that replace or add to the usual ones. */
  properties?: Properties;
  /** Folders or jars with classes that the properties name. */
  plugins?: string[];
  /** More arguments for the first formatting, such as `--add-scram`. */
  formatArguments?: string[];
}

export interface EmbeddedKafka extends EmbeddedServer {
  brokers: string[];
  login?: KafkaLogin;
}

/** Any 16 bytes in base64url will do, as long as the nodes of a cluster agree. */
const CLUSTER_ID = Buffer.from('hookyard-cluster').toString('base64url');

/**
 * The broker shares a few cores with the product: no optimising compiler, no collector threads. A collection stops it
 * for 10 to 30 ms however little survives, so the young generation is large enough to make those rare.
 */
const JVM_FLAGS = [
  '-Xms256m',
  '-Xmn128m',
  '-Xmx512m',
  '-XX:+UseSerialGC',
  '-XX:TieredStopAtLevel=1',
  '-XX:-UsePerfData',
  '-XX:+ExitOnOutOfMemoryError',
  '-Djava.awt.headless=true',
  '-Dlog4j2.level=WARN',
];

/** ApiVersions v0, with correlation id 1 and no client id. */
const API_VERSIONS_REQUEST = Buffer.from('0000000a0012000000000001ffff', 'hex');

/** A broker serves requests only once it has recovered its logs and the controller has let it in. */
function answers(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => socket.write(API_VERSIONS_REQUEST));
    const finish = (ready: boolean) => (): void => {
      socket.destroy();
      resolve(ready);
    };
    socket.setTimeout(500, finish(false));
    socket.on('data', finish(true)).on('error', finish(false)).on('close', finish(false));
  });
}

/** Starts Apache Kafka under the data folder. It checks its own port, after ending a leftover broker. */
export async function startKafka(options: KafkaOptions): Promise<EmbeddedKafka> {
  const { dataDir, port, progress, signal } = options;
  const folder = join(dataDir, options.node ? `kafka-${options.node.id}` : 'kafka');
  const home = await ServerHome.open('Kafka', folder, 'SIGTERM', progress);
  await assertPortFree(port, '127.0.0.1', 'HOOKYARD_KAFKA_PORT');
  const login = options.needsLogin ? await loginIn(home.path) : undefined;
  const java = await findJava(signal);
  const jvm = [
    ...JVM_FLAGS,
    '-cp',
    [await kafkaClassPath(options), ...(options.plugins ?? [])].join(delimiter),
  ];

  progress(`Starting Kafka on 127.0.0.1:${port}`);
  const node = options.node ?? { id: 1, controllerPorts: [await freePort()] };
  // Paths are relative to the home, because log.dirs is a list and would split a path at its commas.
  const configure = (logDir: string): Promise<void> =>
    writeOwnersFile(
      join(home.path, 'server.properties'),
      formatProperties({
        ...brokerProperties(node, port, logDir),
        ...(login && loginProperties(node, port, login)),
        ...options.properties,
      }),
    );

  if (!existsSync(join(home.path, 'data'))) {
    // Formatted aside and then renamed, so an interrupted first start leaves nothing half made.
    await rm(join(home.path, 'data.new'), { recursive: true, force: true });
    await configure('data.new');
    const format = [
      'kafka.tools.StorageTool',
      'format',
      `--cluster-id=${CLUSTER_ID}`,
      ...(options.formatArguments ?? []),
    ];
    const { ok, output } = await run(java, [...jvm, ...format, '-c', 'server.properties'], {
      cwd: home.path,
      env: javaEnvironment(),
      signal,
    });
    if (!ok) throw new SetupError(`Kafka could not prepare ${home.path}:\n${gist(output)}`);
    await rename(join(home.path, 'data.new'), join(home.path, 'data'));
  }

  await configure('data');
  const server = await home.launch({
    command: java,
    args: [`-Dhookyard.home=${home.marker}`, ...jvm, 'kafka.Kafka', 'server.properties'],
    options: { cwd: home.path, env: javaEnvironment() },
    isReady: () => answers(port),
    signal,
  });
  return { ...server, brokers: [`127.0.0.1:${port}`], login };
}
