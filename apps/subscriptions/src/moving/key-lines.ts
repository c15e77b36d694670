import type { KeyLine, LineOutcome } from '#contracts';
import type { Snapshot } from '#directory';
import { derivedId, invalidField } from '#values';
import { differences } from '../event-store/aggregate.js';
import type { UnitOfWork } from '../event-store/unit-of-work.js';
import { keyAggregate } from '../keys/key.js';
import { outcomeOf } from './outcomes.js';

/** The same key always gets the same id, so a second run finds it, even once it is revoked. */
export function keyIdOf({ id, hash }: KeyLine, directory: Snapshot): string {
  return directory.keyWithHash(hash)?.id ?? id ?? derivedId('key', hash).slice(0, 24);
}

export function importKey(work: UnitOfWork, id: string, line: KeyLine): LineOutcome {
  const { tenant, hash } = line;
  const stream = work.stream('key', id);
  if (stream && stream.tenant !== tenant)
    throw invalidField('key', `Belongs to tenant "${stream.tenant}" already. A key serves one tenant.`);
  if (stream && !stream.state) return outcomeOf('skipped', `The key ${id} was revoked here, and stays so.`);
  const current = stream?.state;
  if (current && current.hash !== hash) throw invalidField('id', 'Is the id of another key. Leave it out.');
  const data = {
    tenant,
    name: line.name === undefined ? (current?.name ?? null) : line.name,
    permissions: [...new Set(line.permissions)],
    hash,
    hint: line.hint ?? current?.hint ?? '',
  };
  const isSame = current && Object.keys(differences(current, data)).length === 0;
  return outcomeOf(work.append(keyAggregate, { id, tenant }, isSame ? [] : [{ type: 'KeyIssued', data }]));
}
