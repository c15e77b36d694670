export interface Page<Item> {
  data: Item[];
  nextCursor: string | null;
}

/** Await it for one page, or iterate it with `for await` for every item. Nothing is asked for before either. */
export class Listing<Item> implements PromiseLike<Page<Item>>, AsyncIterable<Item> {
  readonly #pageAt: (cursor?: string) => Promise<Page<Item>>;

  constructor(pageAt: (cursor?: string) => Promise<Page<Item>>) {
    this.#pageAt = pageAt;
  }

  then<Value = Page<Item>, Failure = never>(
    onPage?: ((page: Page<Item>) => Value | PromiseLike<Value>) | null,
    onError?: ((error: unknown) => Failure | PromiseLike<Failure>) | null,
  ): Promise<Value | Failure> {
    return this.#pageAt().then(onPage, onError);
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Item> {
    let cursor: string | undefined;
    do {
      const { data, nextCursor } = await this.#pageAt(cursor);
      yield* data;
      cursor = nextCursor ?? undefined;
    } while (cursor !== undefined);
  }
}
