/* Real servers for each kind of destination, on loopback. The benchmark starts them too. */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { CreateBucketCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { SQSClient } from '@aws-sdk/client-sqs';
import amqp from 'amqplib';
import aws4 from 'aws4';
import { freePort } from '../../dist/apps/cli/src/embedded/index.js';

process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

const REGION = 'us-east-1';

async function tool(name) {
  const script = fileURLToPath(new URL('../../deploy/tool.sh', import.meta.url));
  return (await promisify(execFile)('bash', [script, name])).stdout.trim();
}

/** In a process group of its own, so that what it starts ends with it. */
function launch(command, args, env) {
  const child = spawn(command, args, { env: { PATH: process.env.PATH, ...env }, detached: true });
  const closed = once(child, 'close');
  const kill = () => child.exitCode ?? child.signalCode ?? process.kill(-child.pid, 'SIGKILL');
  let output = '';
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (text) => (output = (output + text).slice(-4000)));
  process.once('exit', kill);
  return {
    stop: () => (kill(), closed),
    /** @type {<Result>(works: () => Promise<Result>) => Promise<Result>} */
    async until(works) {
      for (const deadline = Date.now() + 180_000; ; await sleep(300)) {
        try {
          return await works();
        } catch (cause) {
          if (Date.now() < deadline && child.exitCode === null) continue;
          kill();
          throw new Error(`${command} did not start: ${cause.message}\n${output}`, { cause });
        }
      }
    },
  };
}

/** With everything given, the SDK looks for nothing. */
const clientOptions = (port, credentials) => ({
  endpoint: `http://127.0.0.1:${port}`,
  region: REGION,
  credentials: { ...credentials },
  defaultsMode: 'standard',
  maxAttempts: 1,
});

/** moto, which checks signatures once it has one user. */
export async function startSqs({ checksSignatures = true } = {}) {
  const port = await freePort();
  const origin = `http://127.0.0.1:${port}`;
  const server = launch(await tool('moto_server'), ['-H', '127.0.0.1', '-p', String(port)], {
    AWS_EC2_METADATA_DISABLED: 'true',
  });
  const iam = async (Action, fields) => {
    const body = new URLSearchParams({
      Action,
      Version: '2010-05-08',
      UserName: 'partner',
      ...fields,
    }).toString();
    const { headers } = aws4.sign(
      { service: 'iam', region: REGION, body },
      { accessKeyId: 'none', secretAccessKey: 'none' },
    );
    const { Host, 'Content-Length': length, ...signed } = headers;
    const answer = await fetch(origin, { method: 'POST', body, headers: signed });
    if (!answer.ok) throw new Error(await answer.text());
    return answer.text();
  };
  await server.until(() => iam('CreateUser'));
  const policy = { Version: '2012-10-17', Statement: [{ Effect: 'Allow', Action: 'sqs:*', Resource: '*' }] };
  await iam('PutUserPolicy', { PolicyName: 'all', PolicyDocument: JSON.stringify(policy) });
  const key = await iam('CreateAccessKey');
  const [accessKeyId, secretAccessKey] = ['AccessKeyId', 'SecretAccessKey'].map(
    (name) => new RegExp(`<${name}>(.*?)<`).exec(key)[1],
  );
  const credentials = { accessKeyId: String(accessKeyId), secretAccessKey: String(secretAccessKey) };
  if (checksSignatures) await fetch(`${origin}/moto-api/reset-auth`, { method: 'POST', body: '0' });
  const client = new SQSClient({ ...clientOptions(port, credentials), useQueueUrlAsEndpoint: false });
  return {
    port,
    client,
    fields: { region: REGION, ...credentials },
    stop: () => (client.destroy(), server.stop()),
  };
}

/** SeaweedFS. */
export async function startS3(folder) {
  const home = join(folder, 'seaweedfs');
  mkdirSync(home);
  const credentials = { accessKeyId: 'PARTNERKEY', secretAccessKey: 'the-secret/of+the-bucket' };
  const identity = {
    name: 'partner',
    credentials: [{ accessKey: credentials.accessKeyId, secretKey: credentials.secretAccessKey }],
    actions: ['Admin', 'Read', 'List', 'Write'],
  };
  writeFileSync(join(home, 's3.json'), JSON.stringify({ identities: [identity] }));
  /** @type {Record<string, number>} */
  const ports = {};
  for (const part of ['master', 'volume', 'filer', 's3'])
    for (const port of ['port', 'port.grpc']) ports[`${part}.${port}`] = await freePort();
  const flags = {
    ...ports,
    ...{ dir: home, ip: '127.0.0.1', s3: true, 's3.config': join(home, 's3.json'), 's3.port.iceberg': 0 },
    ...{
      'master.telemetry': false,
      'master.peers': 'none',
      'master.volumeSizeLimitMB': 64,
      'volume.max': 1000,
      'volume.minFreeSpace': 0,
    },
    ...{ 'filer.localSocket': join(home, 'filer.sock'), 's3.localSocket': join(home, 's3.sock') },
  };
  const server = launch(
    await tool('weed'),
    ['server', ...Object.entries(flags).map(([name, value]) => `-${name}=${value}`)],
    { HOME: home },
  );
  const port = ports['s3.port'];
  const client = new S3Client({ ...clientOptions(port, credentials), forcePathStyle: true });
  await server.until(() => client.send(new CreateBucketCommand({ Bucket: 'first' })));
  await server.until(() =>
    client.send(new PutObjectCommand({ Bucket: 'first', Key: 'first', Body: 'first' })),
  );
  return {
    port,
    client,
    fields: { region: REGION, ...credentials },
    stop: () => (client.destroy(), server.stop()),
  };
}

export async function startRabbitMq(folder, largestMessage) {
  const home = join(folder, 'rabbitmq');
  mkdirSync(home);
  const [port, distribution, names] = [await freePort(), await freePort(), await freePort()];
  const password = 'p@ss/word of the broker';
  const config = [
    `listeners.tcp.1 = 127.0.0.1:${port}`,
    'distribution.listener.interface = 127.0.0.1',
    'default_user = partner',
    `default_pass = '${password}'`,
    `max_message_size = ${largestMessage}`,
    'log.console.level = warning',
    '',
  ];
  writeFileSync(join(home, 'rabbitmq.conf'), config.join('\n'));
  const program = await tool('rabbitmq-server');
  const env = {
    PATH: `${realpathSync(dirname(program))}:${process.env.PATH}`,
    HOME: home,
    LANG: 'C.UTF-8',
    ERL_EPMD_PORT: names,
    ERL_EPMD_ADDRESS: '127.0.0.1',
    RABBITMQ_NODENAME: 'rabbit@localhost',
    RABBITMQ_DIST_PORT: distribution,
    RABBITMQ_CONFIG_FILE: join(home, 'rabbitmq.conf'),
    RABBITMQ_ENABLED_PLUGINS_FILE: join(home, 'plugins'),
    RABBITMQ_MNESIA_BASE: home,
    RABBITMQ_LOG_BASE: home,
    RABBITMQ_LOGS: '-',
    // Its schedulers would spin while they wait.
    RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS: '+sbwt none +sbwtdcpu none +sbwtdio none',
  };
  // Left to Erlang, the name server would be a daemon that outlives the broker.
  const epmd = launch('epmd', ['-port', String(names)], env);
  const server = launch(program, [], env);
  /** @param {number} at */
  const urlAt = (at) => `amqp://partner:${encodeURIComponent(password)}@127.0.0.1:${at}`;
  const connection = await server.until(() => amqp.connect(urlAt(port)));
  connection.on('error', () => undefined);
  return { port, password, urlAt, connection, stop: () => Promise.all([server.stop(), epmd.stop()]) };
}
