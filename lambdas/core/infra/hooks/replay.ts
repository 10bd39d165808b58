/** A stream that can be read again from its start, so that what a failed processor was sent can go on without it. */
export class Replay<Piece> {
  /** The stream itself threw, which is no fault of whoever was reading it. */
  failure: { error: unknown } | undefined;
  readonly #source: AsyncIterator<Piece> | Iterator<Piece>;
  readonly #kept = new Map<number, Promise<IteratorResult<Piece>>>();
  #forgotten = 0;

  constructor(source: AsyncIterable<Piece> | Piece[]) {
    this.#source = Array.isArray(source) ? source.values() : source[Symbol.asyncIterator]();
  }

  /** Once `isLast` says that nobody will read it again, what has been read is let go. */
  async *read(isLast: () => boolean): AsyncGenerator<Piece> {
    for (let index = 0; ; index++) {
      const coming = this.#kept.get(index) ?? this.#pull();
      this.#kept.set(index, coming);
      const next = await coming;
      if (next.done) return;
      while (isLast() && this.#forgotten <= index) this.#kept.delete(this.#forgotten++);
      yield next.value;
    }
  }

  async #pull(): Promise<IteratorResult<Piece>> {
    try {
      return await this.#source.next();
    } catch (error) {
      this.failure = { error };
      throw error;
    }
  }
}
