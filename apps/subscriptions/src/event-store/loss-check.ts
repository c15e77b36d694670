import type { EntityManager } from 'typeorm';
import type { Kind, Snapshot } from '#directory';

/** A log loses its tail, so the latest changes are the ones to look for. */
const LATEST_PUBLISHED = `
  SELECT kind, id, position FROM subscriptions.states s
  WHERE NOT EXISTS (SELECT FROM subscriptions.outbox o WHERE o.kind = s.kind AND o.id = s.id)
  ORDER BY position DESC LIMIT 1000`;

const INTERVAL_MS = 60_000;

/** Finds changes that Kafka acknowledged and no longer has, such as a revocation. */
export class LossCheck {
  #passed?: { snapshot: Snapshot; at: number };

  /** It asks PostgreSQL only of a copy that it has not seen, and now and then. */
  async passes(manager: EntityManager, onTopic: Snapshot): Promise<boolean> {
    const now = performance.now();
    if (this.#passed?.snapshot === onTopic && now - this.#passed.at < INTERVAL_MS) return true;
    const rows = await manager.query<{ kind: Kind; id: string; position: string }[]>(LATEST_PUBLISHED);
    if (rows.some(({ kind, id, position }) => onTopic.lacks(kind, id, Number(position)))) return false;
    this.#passed = { snapshot: onTopic, at: now };
    return true;
  }
}
