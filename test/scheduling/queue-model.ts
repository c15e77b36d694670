/** The queue's rules in memory: key order, claims and their tokens. */
export class QueueModel {
  /** Unfinished rows by subscription, oldest first. */
  readonly rows = new Map<string, Set<Row>>();

  get size() {
    return [...this.rows.values()].reduce((sum, rows) => sum + rows.size, 0);
  }

  add(row: Row, now: number) {
    if (row.isKnown) return;
    Object.assign(row, { isKnown: true, queuedAt: now });
    const rows = this.rows.get(row.subscription) ?? new Set();
    row.dueAt = this.headOf(row) ? undefined : now;
    this.rows.set(row.subscription, rows.add(row));
  }

  headOf({ subscription, key }: Row) {
    if (key !== undefined)
      for (const row of this.rows.get(subscription) ?? []) if (row.key === key) return row;
  }

  /** Tells whether the row still held the token. */
  store({ row, token }, result) {
    if (row.token !== token) return false;
    row.token = undefined;
    row.dueAt = result?.dueAt ?? row.dueAt;
    if (!result?.ending) return true;
    this.rows.get(row.subscription).delete(row);
    const next = this.headOf(row);
    if (next) next.dueAt ??= next.queuedAt;
    return true;
  }

  /** Ends the rows of this one's key that are neither held nor the newest. Tells whether that gave the key a new head. */
  supersede(row: Row, now: number) {
    const [rows, head] = [this.rows.get(row.subscription), this.headOf(row)];
    if (!head) return false;
    const line = [...rows].filter(({ key }) => key === row.key);
    for (const older of line.slice(0, -1)) if (!older.token || older.until < now) rows.delete(older);
    const next = this.headOf(row);
    next.dueAt ??= next.queuedAt;
    return next !== head;
  }

  due(subscription: string, now: number, unanswered: string[] = []) {
    const isFree = ({ token, until }: Row) => !token || until < now || unanswered.includes(token);
    return [...(this.rows.get(subscription) ?? [])].filter((row) => row.dueAt <= now && isFree(row));
  }

  claim({ subscription, count, most, until, from }, { token, unanswered }, now: number) {
    const rows = this.due(subscription, now, unanswered)
      .filter(({ dueAt }) => dueAt >= from)
      .sort((a, b) => a.dueAt - b.dueAt);
    const heads = rows.slice(0, count);
    const share = most ? Math.floor(most / heads.length) : 1;
    return heads.flatMap((head) => {
      const line = share > 1 ? this.lineOf(head) : [head];
      const run = line.slice(0, share).map((row, turn) => {
        Object.assign(row, { token, until });
        const { key, bytes, queuedAt, dueAt = queuedAt } = row;
        const place = { isFollower: turn > 0, isLast: share > 1 && row === line.at(-1), next: undefined };
        return {
          subscription,
          keyed: key !== undefined,
          bytes,
          queuedAt,
          dueAt,
          claimedAt: now + 1,
          row,
          token,
          ...place,
        };
      });
      run.forEach((claim, turn) => (claim.next = run[turn + 1]));

      return run.slice(0, 1);
    });
  }

  lineOf(row: Row) {
    return row.key === undefined
      ? [row]
      : [...this.rows.get(row.subscription)].filter(({ key }) => key === row.key);
  }
}

export interface Row {
  subscription: string;
  key?: number;
  bytes: number;
  publishedAt: number;
  attempts: number;
  queuedAt?: number;
  dueAt?: number;
  token?: string;
  until?: number;
  isKnown?: boolean;
  isOpen?: boolean;
  isOver?: boolean;
}
