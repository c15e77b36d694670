// Makes records.json anew: `node test/sources/written/write.js`, after a build. It needs a JDK and Maven.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { startPostgres } from '#apps/cli/src/embedded/postgres.js';

const here = (name) => join(import.meta.dirname, name);
const dataDir = mkdtempSync(join(tmpdir(), 'hookyard-written-'));
const start = () => startPostgres({ dataDir, progress() {}, signal: new AbortController().signal });
const run = (...args) => execFileSync(...args, { stdio: 'inherit', timeout: 300_000 });

let postgres = await start();
try {
  const session = new pg.Client(postgres.url);
  await session.connect();
  await session.query(readFileSync(here('tables.sql'), 'utf8'));
  await session.query('ALTER SYSTEM SET wal_level = logical');
  await session.end();
  await postgres.stop();
  postgres = await start();

  const jars = join(dataDir, 'jars');
  run('mvn', ['-q', '-B', '-f', here('pom.xml'), 'dependency:build-classpath', `-Dmdep.outputFile=${jars}`]);
  run('java', ['-cp', readFileSync(jars, 'utf8'), here('Write.java'), postgres.url, here('records.json')]);
  run('npx', ['prettier', '--write', here('records.json')]);
} finally {
  await postgres.stop();
  rmSync(dataDir, { recursive: true });
}
