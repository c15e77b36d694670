import type { KeyLine, LineOutcome, OperatorKeyLine } from '#contracts';
import type { Snapshot } from '#directory';
import { derivedId, invalidField } from '#values';
import { AGGREGATES } from '../aggregates.js';
import { differences } from '../event-store/aggregate.js';
import type { UnitOfWork } from '../event-store/unit-of-work.js';
import { outcomeOf } from './outcomes.js';

/** The same key always gets the same id, so a second run finds it, even once it is revoked. */
export function keyIdOf({ kind, id, hash }: KeyLine | OperatorKeyLine, directory: Snapshot): string {
  const prefix = kind === 'key' ? 'key' : 'opk';
  const known = directory.keyWithHash(hash)?.id;
  if (known?.startsWith(prefix) === false)
    throw invalidField('key', `Is already the key ${known}, which is of another kind.`);
  return known ?? id ?? derivedId(prefix, hash).slice(0, 24);
}

export function importKey(work: UnitOfWork, id: string, line: KeyLine | OperatorKeyLine): LineOutcome {
  const { kind, hash } = line;
  const tenant = kind === 'key' ? line.tenant : null;
  const stream = work.stream(kind, id);
  if (stream && stream.tenant !== tenant)
    throw invalidField('key', `Belongs to tenant "${stream.tenant}" already. A key serves one tenant.`);
  if (stream && !stream.state) return outcomeOf('skipped', `The key ${id} was revoked here, and stays so.`);
  const current = stream?.state;
  if (current && current.hash !== hash) throw invalidField('id', 'Is the id of another key. Leave it out.');

  const terms =
    kind === 'key'
      ? {
          tenant,
          name: line.name === undefined ? (current?.name ?? null) : line.name,
          permissions: [...new Set(line.permissions)],
        }
      : line.terms;
  const data = { ...terms, hash, hint: line.hint ?? current?.hint ?? '' };
  const isSame = current && Object.keys(differences<object>(current, data)).length === 0;
  const events = isSame ? [] : [{ type: kind === 'key' ? 'KeyIssued' : 'OperatorKeyIssued', data }];
  return outcomeOf(work.append(AGGREGATES[kind], { id, tenant }, events));
}
