import { randomBytes } from 'node:crypto';
import pg from 'pg';

function fromSetup(name: string): string {
  const value = process.env[name];
  if (!value)
    throw new Error(`${name} is not set. Run system tests through Jest, which starts their servers.`);
  return value;
}

/** Shared by all system tests, which keep apart by unique names and must not stop them. */
export const servers = {
  brokers: fromSetup('TEST_KAFKA_BROKERS').split(','),
  databaseUrl: fromSetup('TEST_DATABASE_URL'),
};

/** The prefix, an underscore and random hex digits: fit for a topic, a group, a tenant or a database. */
export function uniqueName(prefix: string): string {
  return `${prefix}_${randomBytes(5).toString('hex')}`;
}

/** The URL of a new, empty database on the shared server. */
export async function createDatabase(): Promise<string> {
  const name = uniqueName('test');
  const client = new pg.Client(servers.databaseUrl);
  await client.connect();
  try {
    await client.query(`CREATE DATABASE ${name}`);
  } finally {
    await client.end();
  }
  const url = new URL(servers.databaseUrl);
  url.pathname = name;
  return url.href;
}
