interface Account {
  inside: number;
  waiting: (() => void)[];
}

/** Lets so many of each owner's in at once. The others wait in order. */
export class Allowances {
  readonly #accounts = new Map<string, Account>();

  constructor(private readonly most: number) {}

  /** Resolves once there is room, with the function that gives it back. That is safe to call again. */
  async enter(owner: string): Promise<() => void> {
    const account = this.#accounts.get(owner) ?? { inside: 0, waiting: [] };
    this.#accounts.set(owner, account);
    if (account.inside < this.most) account.inside++;
    else await new Promise<void>((admit) => account.waiting.push(admit));
    let isInside = true;
    return () => {
      if (!isInside) return;
      isInside = false;
      const next = account.waiting.shift();
      if (next) next();
      else if (--account.inside === 0) this.#accounts.delete(owner);
    };
  }
}
