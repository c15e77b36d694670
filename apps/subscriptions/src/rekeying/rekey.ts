/*
 * Each step finds its work in the stored data, so none keeps progress of its own.
 *
 * 1. `DataKeyAdded` gives a tenant a key that only opens. Once that is on the topic, `DataKeyReplaced` makes it the one
 *    that seals. So no reader meets a value before its key.
 * 2. Rows are sealed again in place, under no command's lock, until a pass finds nothing.
 * 3. The directory gets a new generation, since those states keep their versions.
 * 4. `OldDataKeysDropped` ends the old keys, and the same transaction takes them out of the tenant's earlier events.
 * 5. The topic's records before that generation are deleted, and everything is read back.
 */
import { keyringOf } from '#directory';
import type { Database } from '#postgres';
import type { Runtime } from '#runtime';
import { SetupError } from '#values';
import type { DirectoryPublisher } from '../event-store/directory-publisher.js';
import { EventStore } from '../event-store/event-store.js';
import { barrier } from './barrier.js';
import { describeExposure, exposedRecords, exposureOf, type Inspection } from './exposure.js';
import { tenantPages } from './key-histories.js';
import { addKey, dropOldKeys, replaceKey } from './key-steps.js';
import { resealAll } from './resealing.js';
import { takeStep } from './take-step.js';
import { readToEnd, trimDirectory } from './trim-directory.js';

export interface RekeyCounts {
  tenants: number;
  /** Those whose rekeying this run finished. */
  rekeyed: number;
}

/**
 * Leaves nothing in the tables or on the directory topic that an earlier master key, or a data key that it wrapped,
 * opens. Every step finds its work in the stored data, so a run may end anywhere and the next goes on. It returns
 * only if reading everything back finds nothing.
 */
export async function rekey(
  runtime: Runtime,
  database: Database,
  publisher: DirectoryPublisher,
): Promise<RekeyCounts> {
  const { settings, directory, kafka, topics, log } = runtime;
  const keyring = keyringOf(settings);
  const store = new EventStore(database, publisher);
  let tenants = 0;
  // This throws before anything is written, if some tenant is under neither key.
  for await (const page of tenantPages(database.manager))
    tenants += page.map((tenant) => keyring.dataKeyOf(tenant)).length;
  await readToEnd(directory);

  log.info('Giving tenants new data keys');
  await takeStep(database, store, addKey(keyring));
  const added = await barrier(database);
  await publisher.publish();
  await takeStep(database, store, replaceKey(keyring, added));

  log.info('Sealing stored values again');
  const resealed = await resealAll(database, keyring);

  // A resealed state keeps its version. Only a new generation makes readers take it, and refuse an old one that comes late.
  log.info('Writing the directory anew');
  const written = await publisher.republish();
  await readToEnd(directory);
  const rekeyed = await takeStep(database, store, dropOldKeys(resealed));
  await publisher.publish();

  const topic = topics.directory;
  const inspection: Inspection = {
    database,
    browser: kafka.browser,
    topic,
    keyring,
    isExposed: (wrapped, tenant) => !keyring.isUnderMaster(wrapped, tenant),
    generation: written[0],
  };
  // A topic that the operator has made anew needs no right to delete.
  if ((await exposedRecords(inspection)) > 0) {
    log.info("Deleting the directory's earlier records");
    await trimDirectory(runtime, publisher, written);
  }
  if (!(await kafka.trimmer.compactOnly(topic)))
    log.warn(`Kafka refused to set ${topic} back to cleanup.policy=compact. Set it yourself.`);

  log.info('Reading everything back');
  const left = describeExposure(await exposureOf(inspection));
  if (left === undefined) return { tenants, rekeyed };
  throw new SetupError(
    `Some data is still under an old key (${left}). Check that every process is of this release, and has the new key as HOOKYARD_MASTER_KEY.`,
  );
}
