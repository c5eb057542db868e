// The iterators of a range. It finds the position at which to start, and then reads from there with a Cursor.
import { throwIfAborted } from '../wait/options.js';
import { runAsync, runSync, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import type { Batcher } from './batcher.js';
import { Cursor, type Selection } from './cursor.js';
import { mayRunOnLoop } from './pool-share.js';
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
abstract class RangeReader<Item> {
  /** The items that have been read and not taken, last first. */
  protected ahead: Item[] = [];
  protected readonly table: Table<Item>;
  readonly #selection: Selection;
  readonly #run: Run;
  #lease: Lease | undefined;
  #cursor: Cursor<Item> | undefined;

  constructor(table: Table<Item>, selection: Selection, run: Run) {
    this.table = table;
    this.#selection = selection;
    this.#run = run;
    this.#lease = table.source.retain();
    const register = (): void => {
      if (this.#lease !== undefined) forgotten.register(this, [table.source, this.#lease], this);
    };
    // Registering costs as much as ten items, and most awaited ranges have ended a moment later. A blocking one
    // cannot put it off: in a loop that never awaits, the callbacks would pile up.
    if (run.background) void Promise.resolve().then(register);
    else register();
  }

  /** The position of the lower bound of a key, or of its `upper` bound. */
  protected abstract seek(key: Uint8Array, upper: boolean, lease: Lease): number | Promise<number>;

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
      const cursor = (this.#cursor ??= yield* this.#start(lease));
      this.ahead = (yield* cursor.read(lease, this.#run)).reverse();
      throwIfAborted(this.#run.signal);
      if (cursor.isOver) this.#letGo();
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

  *#start(lease: Lease): Steps<Cursor<Item>> {
    const table = this.table;
    const { low, high, reverse } = this.#selection;
    const from = reverse ? high : low;
    const position =
      from === undefined ? (reverse ? table.end : 0) : yield this.seek(from.key, from.upper, lease);
    return new Cursor(table, this.#selection, position, (answers, at) =>
      table.items.itemOf(answers, at, false),
    );
  }

  #letGo(): void {
    if (this.#lease === undefined) return;
    forgotten.unregister(this);
    this.table.source.release(this.#lease);
    this.#lease = undefined;
  }
}

export class BlockingRange<Item> extends RangeReader<Item> implements IterableIterator<Item> {
  constructor(table: Table<Item>, selection: Selection, signal: AbortSignal | undefined) {
    super(table, selection, { background: false, signal });
  }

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

  protected seek(key: Uint8Array, upper: boolean, lease: Lease): number {
    const { ask } = this.table.constants;
    return this.table.positionOf(upper ? ask.upperBound : ask.lowerBound, key, lease);
  }
}

export class AwaitedRange<Item> extends RangeReader<Item> implements SortedRange<Item> {
  readonly #bounds: readonly [lower: Batcher<Item>, upper: Batcher<Item>];
  /** Settles when all calls so far have, since they take turns. */
  #lastCall: Promise<unknown> | undefined;

  constructor(
    table: Table<Item>,
    selection: Selection,
    signal: AbortSignal | undefined,
    bounds: readonly [lower: Batcher<Item>, upper: Batcher<Item>],
  ) {
    super(table, selection, { background: true, signal });
    this.#bounds = bounds;
  }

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

  protected seek(key: Uint8Array, upper: boolean, lease: Lease): number | Promise<number> {
    const { ask } = this.table.constants;
    const found =
      mayRunOnLoop(1) && this.table.findInMemory(upper ? ask.upperBound : ask.lowerBound, key, lease);
    if (typeof found === 'number') return found;
    return this.#bounds[Number(upper)].find(key, undefined, lease) as Promise<number>;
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
