import { Refusal } from '#values';

/** A connection's own buffers hold about as much, so this much of each upload is read without asking. */
const FREE_BYTES = 64 * 1024;
/** Of the largest size. */
const BODIES_AT_ONCE = 3;
/** While others wait for its room, an upload must bring this much in each check, or it is cut off. */
const PROGRESS = { bytes: 32 * 1024, everyMs: 1000 };

/** The uploads of one owner that are past the free size, oldest first. */
class Account {
  readonly uploads = new Set<Upload>();
  used = 0;
  #watch: NodeJS.Timeout | undefined;

  constructor(
    private readonly most: number,
    private readonly onEmpty: () => void,
  ) {}

  /** Once it is full, only the oldest goes on, or none of them might ever be whole. */
  hasRoomFor(upload: Upload): boolean {
    if (this.used <= this.most) return true;
    let whole = 0;
    let oldest: Upload | undefined;
    for (const each of this.uploads) {
      if (each.isWhole) whole += each.bytes;
      else oldest ??= each;
    }
    return upload === oldest && whole < this.most / 2;
  }

  changed(): void {
    const waiting = [...this.uploads].filter(({ isWaiting }) => isWaiting);
    const stuck = waiting.filter((upload) => !upload.goOn());
    if (stuck.length > 0) this.#watch ??= setInterval(() => this.#cutQuiet(), PROGRESS.everyMs).unref();
    else this.#watch = void clearInterval(this.#watch);
    if (this.uploads.size === 0) this.onEmpty();
  }

  #cutQuiet(): void {
    for (const upload of [...this.uploads]) upload.cutIfQuiet();
  }
}

/** One body or message, from its first byte until it has been answered. */
export class Upload {
  bytes = 0;
  isWhole = false;
  #account: Account | undefined;
  #resume: (() => void) | undefined;
  #bytesAtCheck = -Infinity;
  #hasLeft = false;

  constructor(
    private readonly accountOf: () => Account,
    private readonly cut: () => void,
  ) {}

  get isWaiting(): boolean {
    return this.#resume !== undefined;
  }

  /** Counts what has come. If that gives false, read no more until `resume` is called. */
  add(bytes: number, resume: () => void): boolean {
    this.#resize(this.bytes + bytes);
    if (!this.#account || this.#account.hasRoomFor(this)) return true;
    this.#resume = resume;
    this.#account.changed();
    return false;
  }

  finish(bytes = this.bytes): void {
    [this.isWhole, this.#resume] = [true, undefined];
    this.#resize(bytes);
    this.#account?.changed();
  }

  /** Safe to call again. */
  leave(): void {
    this.#resize(0);
    this.#hasLeft = true;
    if (this.#account?.uploads.delete(this)) this.#account.changed();
  }

  goOn(): boolean {
    const resume = this.#resume;
    if (!resume || !this.#account!.hasRoomFor(this)) return !resume;
    [this.#resume, this.#bytesAtCheck] = [undefined, -Infinity];
    process.nextTick(resume);
    return true;
  }

  cutIfQuiet(): void {
    const isQuiet = !this.isWhole && !this.isWaiting && this.bytes - this.#bytesAtCheck < PROGRESS.bytes;
    this.#bytesAtCheck = this.bytes;
    if (!isQuiet) return;
    this.leave();
    this.cut();
  }

  #resize(bytes: number): void {
    if (this.#hasLeft) return;
    if (this.#account) this.#account.used += bytes - this.bytes;
    else if (bytes > FREE_BYTES) {
      (this.#account = this.accountOf()).uploads.add(this);
      this.#account.used += bytes;
    }
    this.bytes = bytes;
  }
}

/** Bounds the bytes that each owner has in memory. They count as they come, so a quiet sender holds only what it sent. */
export class Uploads {
  readonly #accounts = new Map<string, Account>();

  constructor(private readonly largest: number) {}

  /** `cut` ends a sender that has gone quiet while others wait. */
  begin(owner: string, cut: () => void): Upload {
    return new Upload(() => this.#accountOf(owner), cut);
  }

  #accountOf(owner: string): Account {
    let account = this.#accounts.get(owner);
    if (!account) {
      account = new Account(BODIES_AT_ONCE * this.largest, () => this.#accounts.delete(owner));
      this.#accounts.set(owner, account);
    }
    return account;
  }
}

export function tooQuiet(): Refusal {
  const message = "The request came too slowly while the tenant's others waited for its room. Send it again.";
  return new Refusal('timeout', 'request_timeout', message);
}
