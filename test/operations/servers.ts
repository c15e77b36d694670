import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, chownSync, existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import kafkajs from 'kafkajs';
import { freePort, startKafka } from '../../apps/cli/src/embedded/index.js';
import type { Identity } from '../harness/certificates.js';
import { eventually } from '../harness/eventually.js';
import { run, tool } from './tools.js';

export async function startProgram(command: string, args: string[], ready: RegExp, options = {}) {
  const child = spawn(command, args, options);
  const closed = once(child, 'close');
  const program = { output: '', stop: (signal = 'SIGTERM') => (child.kill(signal), closed) };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (program.output += text));
  await eventually(() => {
    if (!ready.test(program.output)) throw new Error(`${command} is not ready:\n${program.output}`);
  });
  return program;
}

/** A broker with ACLs. User "hookyard" comes in by SASL_SSL or by certificate, and its administrator in plain text. */
export async function startSecuredKafka(dataDir: string, ca: string, { cert, key }: Identity) {
  const [port, sasl, mutual, controller] = [
    await freePort(),
    await freePort(),
    await freePort(),
    await freePort(),
  ];
  const listeners = `PLAINTEXT://127.0.0.1:${port},SASL_SSL://127.0.0.1:${sasl},SSL://127.0.0.1:${mutual}`;
  const login = 'org.apache.kafka.common.security';
  const scram = `${login}.scram.ScramLoginModule required;`;
  const server = await startKafka({
    dataDir,
    port,
    progress() {},
    node: { id: 1, controllerPorts: [controller] },
    formatArguments: ['256', '512'].map(
      (bits) => `--add-scram=SCRAM-SHA-${bits}=[name=hookyard,password=scram-${bits}-password]`,
    ),
    properties: {
      listeners: `${listeners},CONTROLLER://127.0.0.1:${controller}`,
      'advertised.listeners': listeners,
      'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL,SSL:SSL',
      'ssl.keystore.type': 'PEM',
      'ssl.keystore.key': key,
      'ssl.keystore.certificate.chain': cert,
      'ssl.truststore.type': 'PEM',
      'ssl.truststore.certificates': ca,
      'listener.name.ssl.ssl.client.auth': 'required',
      'ssl.principal.mapping.rules': 'RULE:^CN=.*$/hookyard/',
      'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER',
      'listener.name.sasl_ssl.oauthbearer.sasl.jaas.config': `${login}.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";`,
      'listener.name.sasl_ssl.plain.sasl.jaas.config': `${login}.plain.PlainLoginModule required user_hookyard="plain-password";`,
      'listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config': scram,
      'listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config': scram,
      // kafkajs renews a session 10 s before its end, so each connection does so about once a second.
      'connections.max.reauth.ms': 11_000,
      'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
      'super.users': 'User:ANONYMOUS',
    },
  });
  return { ...server, sasl: `127.0.0.1:${sasl}`, mutual: `127.0.0.1:${mutual}` };
}

/** Does something as a cluster's administrator would, with another client than Hookyard's. */
export async function administer<T>(brokers: string[], work: (admin: kafkajs.Admin) => Promise<T>) {
  const admin = new kafkajs.Kafka({ brokers, logLevel: kafkajs.logLevel.NOTHING }).admin();
  await admin.connect();
  return work(admin).finally(() => admin.disconnect());
}

/** A PostgreSQL that takes only TLS, and comes with pg_dump and pg_restore, which the embedded one lacks. */
export async function startSecuredPostgres(folder: string, { cert, key }: Identity) {
  let bin = await tool('postgres-bin');
  const env = { LC_ALL: 'C', LD_LIBRARY_PATH: '' };
  const [, unpacked, within] = /^(.+)\/usr\/(lib\/postgresql\/.*)/.exec(bin) ?? [];
  if (unpacked) {
    // A copy, since PostgreSQL's user may not reach the cache folder.
    await run('cp', ['-R', join(unpacked, 'usr'), folder]);
    bin = join(folder, 'usr', within);
    const libraries = join(folder, 'usr/lib');
    env.LD_LIBRARY_PATH = readdirSync(libraries)
      .map((name) => join(libraries, name))
      .join(':');
  }
  const home = join(folder, 'postgres');
  mkdirSync(home);
  const files = { 'server.crt': cert, 'server.key': key, 'hba.conf': 'hostssl all all 127.0.0.1/32 trust\n' };
  for (const name in files) writeFileSync(join(home, name), files[name], { mode: 0o600 });

  const options = { cwd: home, env };
  if (process.getuid?.() === 0) {
    // PostgreSQL refuses to run as root.
    const nobody = 65534;
    Object.assign(options, { uid: nobody, gid: nobody });
    chmodSync(folder, 0o755);
    for (const name of ['', ...Object.keys(files)]) chownSync(join(home, name), nobody, nobody);
  }
  await run(
    join(bin, 'initdb'),
    ['--pgdata=data', '--username=hookyard', '--encoding=UTF8', '--no-sync'],
    options,
  );
  const port = await freePort();
  const settings = {
    port,
    listen_addresses: '127.0.0.1',
    unix_socket_directories: '',
    hba_file: join(home, 'hba.conf'),
    ssl: 'on',
    ssl_cert_file: join(home, 'server.crt'),
    ssl_key_file: join(home, 'server.key'),
  };
  const args = ['-D', 'data', ...Object.entries(settings).map(([name, value]) => `--${name}=${value}`)];
  const server = await startProgram(join(bin, 'postgres'), args, /ready to accept connections/, options);
  return {
    run: (program: string, ...args: string[]) => run(join(bin, program), args, { env }),
    url: (database) => `postgres://hookyard@127.0.0.1:${port}/${database}`,
    stop: () => server.stop('SIGINT'),
  };
}

/** Tinyproxy, which wants a password and opens tunnels to these ports only. */
export async function startProxy(folder: string, connectPorts: number[]) {
  const port = await freePort();
  const lines = [
    `Port ${port}`,
    'Listen 127.0.0.1',
    'BasicAuth hookyard proxy-password',
    'LogLevel Info',
    'Timeout 60',
  ];
  const config = join(folder, `tinyproxy-${port}.conf`);
  writeFileSync(config, [...lines, ...connectPorts.map((each) => `ConnectPort ${each}`), ''].join('\n'));
  const proxy = await startProgram(await tool('tinyproxy'), ['-d', '-c', config], /Accepting connections/);
  return Object.assign(proxy, { url: `http://hookyard:proxy-password@127.0.0.1:${port}` });
}

/** PgBouncer before one database. Each key of `pools` names a way in, and its value is that pool's options. */
export async function startPgBouncer(
  folder: string,
  databaseUrl: string,
  pools: Record<string, string>,
  more: string[] = [],
) {
  const [program, port, target] = [await tool('pgbouncer'), await freePort(), new URL(databaseUrl)];
  const server = `host=127.0.0.1 port=${target.port} dbname=${target.pathname.slice(1)} user=${target.username} password=${target.password}`;
  const lines = [
    '[databases]',
    ...Object.entries(pools).map(([name, options]) => `${name} = ${server} ${options}`),
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = any',
    // It refuses to run as root.
    ...(process.getuid?.() === 0 ? ['user = nobody'] : []),
    ...more,
  ];
  const config = join(folder, `pgbouncer-${port}.ini`);
  writeFileSync(config, `${lines.join('\n')}\n`);
  // Unpacked from Debian's package, it has the libraries that this machine lacks beside it.
  const libraries = join(program, '../../lib');
  const folders = program.includes('/hookyard/') && existsSync(libraries) ? readdirSync(libraries) : [];
  const env = { LD_LIBRARY_PATH: folders.map((name) => join(libraries, name)).join(':') };
  const bouncer = await startProgram(program, [config], /process up/, { env });
  return {
    stop: () => bouncer.stop('SIGKILL'),
    url: (pool) => `postgres://${target.username}@127.0.0.1:${port}/${pool}`,
  };
}
