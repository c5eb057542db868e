// The iterators of a range, which give out the items that a Cursor reads.
import { throwIfAborted } from '../wait/options.js';
import { runAsync, runSync, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import { Cursor, type Selection } from './cursor.js';
import type { SearchedBytes } from './searched-bytes.js';
import type { Table } from './table.js';

/** The records or lines of a range. It can be gone through once. */
export interface SortedRange<Item> extends AsyncIterableIterator<Item> {
  /** All that have not been taken yet. */
  toArray(): Promise<Item[]>;
}

const forgotten = new FinalizationRegistry<[SearchedBytes, Lease]>(([source, lease]) => {
  source.release(lease);
});

/** It retains the memory from when it is made until its last piece has been read, or it is left or collected. */
class RangeReader<Item> {
  /** The items that have been read and not taken, last first. */
  protected ahead: Item[] = [];
  readonly #source: SearchedBytes;
  readonly #cursor: Cursor<Item>;
  readonly #run: Run;
  #lease: Lease | undefined;

  constructor(table: Table<Item>, selection: Selection, run: Run) {
    this.#source = table.source;
    this.#cursor = Cursor.over(table, selection);
    this.#run = run;
    this.#lease = table.source.retain();
    const register = (): void => {
      if (this.#lease !== undefined) forgotten.register(this, [table.source, this.#lease], this);
    };
    // Registering costs as much as reading ten items, so an awaited range puts it off: most have ended by then. A
    // blocking one cannot, since in a loop that never awaits, the callbacks would pile up.
    if (run.background) void Promise.resolve().then(register);
    else register();
  }

  /** Whether {@link take} has its result at hand. */
  protected get isReady(): boolean {
    return this.ahead.length > 0 ? this.#run.signal?.aborted !== true : this.#lease === undefined;
  }

  protected take(): IteratorResult<Item, undefined> {
    return this.ahead.length > 0
      ? { value: this.ahead.pop() as Item, done: false }
      : { value: undefined, done: true };
  }

  /** Reads a piece into `ahead`, unless that still has items. A failure ends the range. */
  protected *fill(): Steps<void> {
    try {
      throwIfAborted(this.#run.signal);
      const lease = this.#lease;
      if (lease === undefined || this.ahead.length > 0) return;
      this.ahead = (yield* this.#cursor.read(lease, this.#run)).reverse();
      throwIfAborted(this.#run.signal);
      if (this.#cursor.isOver) this.#letGo();
    } catch (error) {
      this.leave();
      throw error;
    }
  }

  protected leave(): IteratorReturnResult<undefined> {
    this.ahead = [];
    this.#letGo();
    return { value: undefined, done: true };
  }

  #letGo(): void {
    if (this.#lease === undefined) return;
    forgotten.unregister(this);
    this.#source.release(this.#lease);
    this.#lease = undefined;
  }
}

export class BlockingRange<Item> extends RangeReader<Item> implements IterableIterator<Item> {
  next(): IteratorResult<Item, undefined> {
    if (!this.isReady) runSync(this.fill());
    return this.take();
  }

  return(): IteratorResult<Item, undefined> {
    return this.leave();
  }

  [Symbol.iterator](): this {
    return this;
  }
}

export class AwaitedRange<Item> extends RangeReader<Item> implements SortedRange<Item> {
  /** Settles when all calls so far have, since they take turns. */
  #lastCall: Promise<unknown> | undefined;

  next(): Promise<IteratorResult<Item, undefined>> {
    if (this.#lastCall === undefined && this.isReady) return Promise.resolve(this.take());
    return this.#afterEarlierCalls(() => this.#next());
  }

  return(): Promise<IteratorResult<Item, undefined>> {
    return this.#afterEarlierCalls(() => Promise.resolve(this.leave()));
  }

  toArray(): Promise<Item[]> {
    return this.#afterEarlierCalls(() => runAsync(() => this.#rest()));
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async #next(): Promise<IteratorResult<Item, undefined>> {
    if (!this.isReady) await runAsync(() => this.fill());
    return this.take();
  }

  *#rest(): Steps<Item[]> {
    const items: Item[] = [];
    for (;;) {
      if (!this.isReady) yield* this.fill();
      if (this.ahead.length === 0) return items;
      while (this.ahead.length > 0) items.push(this.ahead.pop() as Item);
    }
  }

  #afterEarlierCalls<Result>(call: () => Promise<Result>): Promise<Result> {
    const result = this.#lastCall?.then(call) ?? call();
    const end = (): void => {
      if (this.#lastCall === settled) this.#lastCall = undefined;
    };
    const settled = (this.#lastCall = result.then(end, end));
    return result;
  }
}
