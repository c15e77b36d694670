import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmod, cp, mkdir, mkdtemp, readdir, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { afterEach, beforeEach, describe, expect, test } from '@jest/globals';
import pg from 'pg';
import { SetupError } from '#values';
import { freePort, lockDataFolder, startKafka, startPostgres } from '../../apps/cli/src/embedded/index.js';
import { packagedPostgres } from '../../apps/cli/src/embedded/postgres-programs.js';
import { birthmark, commandLine } from '../../apps/cli/src/embedded/processes.js';
import { eventually } from '../harness/eventually.js';
import { connect } from '../kafka/fixtures.js';

const progress = () => undefined;
let dataDir: string;
let cleanUps: (() => unknown)[];

beforeEach(async () => {
  dataDir = await mkdtemp(join(tmpdir(), 'hookyard-embedded-é-'));
  cleanUps = [() => rm(dataDir, { recursive: true })];
});
afterEach(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
});

/** Runs owner.js on the data folder, and gives the one line that it prints. */
async function startOwner(env = process.env) {
  const script = fileURLToPath(new URL('owner.js', import.meta.url));
  const child = spawn(process.execPath, [script, dataDir], { env, stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  cleanUps.push(() => (child.kill(), exited));
  const [line] = await once(createInterface(child.stdout), 'line');
  return { child, exited, ...JSON.parse(line) };
}

async function query(url: string, sql: string) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows;
}

describe('the data folder', () => {
  test('is private, and has one holder at a time however many ask at once', async () => {
    const dir = join(dataDir, 'new');
    const tries = await Promise.allSettled([lockDataFolder(dir), lockDataFolder(dir), lockDataFolder(dir)]);
    const held = tries.filter((attempt) => attempt.status === 'fulfilled');
    expect(held).toHaveLength(1);
    expect((await stat(dir)).mode & 0o777).toBe(0o700);
    await expect(lockDataFolder(dir)).rejects.toThrow(`in use by another Hookyard (process ${process.pid})`);

    await held[0].value.release();
    await (await lockDataFolder(dir)).release();
  });

  test('is taken over after a SIGKILL: the servers left behind are ended, and their data is kept', async () => {
    // As under cron or `su`, whose locale cannot spell the folder's name.
    const owner = await startOwner({ ...process.env, LC_ALL: 'C' });
    await query(owner.url, "CREATE TABLE kept AS SELECT 'é漢😀' AS word");
    await connect(owner.brokers).ensureTopics([{ name: 'kept', partitions: 1, config: {} }]);
    await expect(lockDataFolder(dataDir)).rejects.toThrow(SetupError);
    owner.child.kill('SIGKILL');
    await owner.exited;
    expect(await Promise.all(owner.pids.map(birthmark))).not.toContain(undefined);

    await lockDataFolder(dataDir);
    const postgres = await startPostgres({ dataDir, progress });
    cleanUps.push(postgres.stop);
    const kafka = await startKafka({ dataDir, progress, port: await freePort() });
    cleanUps.push(kafka.stop);

    expect(await Promise.all(owner.pids.map(birthmark))).toEqual([undefined, undefined]);
    expect(await query(postgres.url, 'SELECT word, length(word) FROM kept')).toEqual([
      { word: 'é漢😀', length: 3 },
    ]);
    const client = connect(kafka.brokers);
    await client.producer().send([{ topic: 'kept', value: Buffer.from('on another port') }]);
    await expect(query(postgres.url.replace(/:\w+@/, ':wrong@'), 'SELECT 1')).rejects.toThrow('password');
    expect((await stat(dataDir)).mode & 0o777).toBe(0o700);
  });

  test('may name a process id that now belongs to another program, which is left alone', async () => {
    const bystander = spawn(process.execPath, ['-e', 'setInterval(() => {}, 1000)']);
    cleanUps.push(() => bystander.kill());
    await mkdir(join(dataDir, 'postgres'));
    await writeFile(join(dataDir, 'postgres/server.pid'), String(bystander.pid));

    const postgres = await startPostgres({ dataDir, progress });
    cleanUps.push(postgres.stop);

    expect(await birthmark(bystander.pid!)).toBeDefined();
    process.kill(postgres.pid, 'SIGQUIT');
    await postgres.exited;
  });
});

describe('a start', () => {
  test('takes PostgreSQL from the PATH if it is of the right version, and opens what any other source wrote', async () => {
    const bin = join(dataDir, 'bin');
    await mkdir(bin);
    await chmod(dataDir, 0o755);
    const packaged = join(dataDir, 'packaged');
    await cp(await packagedPostgres(), packaged, { recursive: true, verbatimSymlinks: true });
    const startWith = async (folder) => {
      const { PATH } = process.env;
      process.env.PATH = `${folder}:${PATH}`;
      const postgres = await startPostgres({ dataDir, progress }).finally(() => (process.env.PATH = PATH));
      cleanUps.push(postgres.stop);
      return { ...postgres, program: (await commandLine(postgres.pid)).split(/[\0 ]/)[0] };
    };
    const first = await startWith(join(packaged, 'bin'));
    expect(first.program).toContain(packaged);
    await query(first.url, "CREATE TABLE kept (data text); INSERT INTO kept VALUES (repeat('é漢😀', 5000))");
    await first.stop();

    for (const name of ['postgres', 'initdb'])
      await writeFile(join(bin, name), '#!/bin/sh\necho "postgres (PostgreSQL) 17.2"\n', { mode: 0o755 });
    const second = await startWith(bin);
    expect(second.program).not.toContain(dataDir);
    expect(await query(second.url, 'SELECT length(data) FROM kept')).toEqual([{ length: 15_000 }]);
  });

  test('on a taken port names the port and its setting', async () => {
    const port = await freePort();
    const squatter = createServer().listen(port, '127.0.0.1');
    cleanUps.push(() => squatter.close());
    await once(squatter, 'listening');

    await expect(startKafka({ dataDir, port, progress })).rejects.toThrow(
      `Port ${port} is already in use. Stop the program that uses it, or set HOOKYARD_KAFKA_PORT to another port.`,
    );
  });

  test.each(['', 'two "words"'])(
    "with %j as Kafka's password says how to get a new one",
    async (password) => {
      await mkdir(join(dataDir, 'kafka'));
      await writeFile(join(dataDir, 'kafka/password'), password);

      const starting = startKafka({ dataDir, port: await freePort(), progress, needsLogin: true });
      await expect(starting.then(({ stop }) => stop())).rejects.toThrow(
        /kafka.password must hold .* remove it/,
      );
    },
  );

  test.each([
    [undefined, 'Java was not found.'],
    ['1.8.0_392', 'Java 8 is too old.'],
    ['21.0.2', 'Maven was not found'],
  ])('with Java %s and no Maven says what to install, and the other ways', async (version, problem) => {
    if (version) {
      await writeFile(join(dataDir, 'java'), `#!/bin/sh\necho 'openjdk version "${version}"' >&2\n`, {
        mode: 0o755,
      });
    }
    const { refusal } = await startOwner({ PATH: dataDir, XDG_CACHE_HOME: dataDir });

    expect(refusal).toContain(problem);
    expect(refusal).toMatch(/Install them with .*docker compose.*HOOKYARD_KAFKA_BROKERS/);
  });

  test('that is interrupted during the download leaves no process and nothing in the cache', async () => {
    const maven = `#!/bin/sh\n[ "$1" = --version ] && exit\nmkdir jars\necho $$ > "${dataDir}/pid"\nexec sleep 60\n`;
    await writeFile(join(dataDir, 'mvn'), maven, { mode: 0o755 });
    const env = { ...process.env, PATH: `${dataDir}:${process.env.PATH}`, XDG_CACHE_HOME: dataDir };
    const owner = startOwner(env);
    const pid = await eventually(async () => /\d+/.exec(await readFile(join(dataDir, 'pid'), 'utf8'))![0]);

    const [claim] = await readdir(join(dataDir, 'lock'));
    process.kill(parseInt(claim), 'SIGTERM');

    expect(await owner).toMatchObject({ aborted: true });
    expect(await birthmark(Number(pid))).toBeUndefined();
    expect(await readdir(join(dataDir, 'hookyard'))).toEqual([]);
  });
});
