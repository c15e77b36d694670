import type { CommittedOffset, OffsetStore } from '#kafka';
import { Database, DatabaseAwayError, serverMark } from '#postgres';

export const SERVER_MARK = serverMark('delivery');

const WRITE = `
  INSERT INTO delivery.offsets (reader, partition, position)
  SELECT $1, (position -> 'partition')::int, position FROM jsonb_array_elements($2) position WHERE ${SERVER_MARK} = $3
  ON CONFLICT (reader, partition) DO UPDATE SET position = excluded.position`;

/** One group's offsets in PostgreSQL. Once the server has another mark, none is written until the group has read them anew. */
export class StoredOffsets implements OffsetStore {
  #mark = '';

  constructor(
    private readonly database: Database,
    private readonly group: string,
    private readonly onOpen?: (mark: string) => void,
  ) {}

  async open(): Promise<void> {
    this.#mark = await this.#presentMark();
    this.onOpen?.(this.#mark);
  }

  async read(): Promise<CommittedOffset[]> {
    const query = 'SELECT position FROM delivery.offsets WHERE reader = $1';
    return (await this.database.rows<{ position: CommittedOffset }>(query, [this.group])).map(
      (row) => row.position,
    );
  }

  async write(offsets: CommittedOffset[]): Promise<void> {
    if ((await this.database.change(WRITE, [this.group, JSON.stringify(offsets), this.#mark])) === 0)
      throw new DatabaseAwayError('PostgreSQL has been restarted or replaced.');
  }

  async isInDoubt(): Promise<boolean> {
    return (await this.#presentMark()) !== this.#mark;
  }

  async #presentMark(): Promise<string> {
    return (await this.database.rows<{ mark: string }>(`SELECT ${SERVER_MARK} AS mark`))[0]!.mark;
  }
}
