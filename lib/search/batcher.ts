// Serves awaited lookups. A few calls whose bytes are in memory are answered on the event loop. The others share
// trips to the thread pool. A batch asks for a thread once it has enough calls, or at the end of the loop's turn,
// and goes on taking calls until it has one.
import { setImmediate } from 'node:timers';
import { IOError } from '../errors.js';
import { onAbort } from '../wait/abort-listeners.js';
import { abortError, throwIfAborted } from '../wait/options.js';
import { runAsync } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import type { KeptKey } from './items.js';
import { LOOKUP_THREADS, mayRunOnLoop } from './pool-share.js';
import { NOT_IN_MEMORY, type Found, type Table } from './table.js';

// From this many calls on, one trip to the pool costs the event loop less than a read for each.
const CALLS_WORTH_A_TRIP = 16;
// After so many calls in a row have found their pages cold, the next ones are taken to be cold too.
const MISSES_OF_COLD_DATA = 2;
const NO_SIGNAL = { background: true };
const NOW = Promise.resolve();

interface Caller<Item> {
  key: KeptKey;
  resolve(found: Found<Item>): void;
  reject(error: unknown): void;
}

/** It retains the memory, so that no `close()` can take that away. */
interface Batch<Item> {
  lease: Lease;
  callers: Caller<Item>[];
  hasLeft: boolean;
}

/** The calls that ask one kind of question of one table. */
export class Batcher<Item> {
  readonly #table: Table<Item>;
  readonly #ask: number;
  /** The calls of this run of JavaScript. */
  #arriving: Batch<Item> | undefined;
  /** The batch for the pool that still takes calls. */
  #waiting: Batch<Item> | undefined;
  #missesInRow = 0;

  constructor(table: Table<Item>, ask: number) {
    this.#table = table;
    this.#ask = ask;
  }

  /** Looks a key up. `lease` is that of a caller who has retained it. */
  find(key: KeptKey, signal?: AbortSignal, lease = this.#table.source.open()): Promise<Found<Item>> {
    throwIfAborted(signal);
    return new Promise((resolve, reject) => {
      const caller = { key, resolve, reject };
      this.#batchWithRoom(lease).callers.push(signal === undefined ? caller : abortable(caller, signal));
    });
  }

  #batchWithRoom(lease: Lease): Batch<Item> {
    const current = this.#arriving;
    if (current?.lease === lease && current.callers.length < this.#table.mostKeys) return current;
    const batch = { lease: this.#table.source.retain(lease), callers: [], hasLeft: false };
    void NOW.then(() => {
      this.#dispatch(batch);
    });
    return (this.#arriving = batch);
  }

  #dispatch(batch: Batch<Item>): void {
    if (this.#arriving === batch) this.#arriving = undefined;
    const { lease } = batch;
    // Starting a read costs the event loop far more than joining a batch that is about to leave.
    const joins = this.#waiting !== undefined && this.#missesInRow >= MISSES_OF_COLD_DATA;
    if (!joins && batch.callers.length < CALLS_WORTH_A_TRIP && mayRunOnLoop(batch.callers.length))
      batch.callers = batch.callers.filter((caller) => !this.#settleOnLoop(caller, lease));

    if (batch.callers.length === 0) this.#table.source.release(lease);
    else this.#sendToPool(batch);
  }

  #sendToPool(batch: Batch<Item>): void {
    let waiting = this.#waiting;
    if (
      waiting?.lease === batch.lease &&
      waiting.callers.length + batch.callers.length <= this.#table.mostKeys
    ) {
      waiting.callers.push(...batch.callers);
      this.#table.source.release(batch.lease);
    } else {
      waiting = this.#waiting = batch;
      if (batch.callers.length < CALLS_WORTH_A_TRIP) setImmediate(this.#leave.bind(this, batch));
    }
    if (waiting.callers.length >= CALLS_WORTH_A_TRIP) this.#leave(waiting);
  }

  #leave(batch: Batch<Item>): void {
    if (batch.hasLeft) return;
    batch.hasLeft = true;
    void runAsync(() => this.#serveOnPool(batch));
  }

  #settleOnLoop(caller: Caller<Item>, lease: Lease): boolean {
    try {
      const found = this.#table.findInMemory(this.#ask, this.#table.items.bytesOf(caller.key), lease);
      this.#missesInRow = found === NOT_IN_MEMORY ? this.#missesInRow + 1 : 0;
      if (found === NOT_IN_MEMORY) return false;
      caller.resolve(found);
    } catch (error) {
      caller.reject(error);
    }
    return true;
  }

  *#serveOnPool(batch: Batch<Item>): Steps<void> {
    const { lease, callers } = batch;
    const close = (): void => {
      if (this.#waiting === batch) this.#waiting = undefined;
    };
    try {
      const results = yield* this.#table.source.onThread(LOOKUP_THREADS, NO_SIGNAL, (background) => {
        close();
        const keys = callers.map(({ key }) => key);
        return this.#table.findMany(lease, this.#ask, keys, background);
      });
      results.forEach((result, at) => {
        if (result instanceof IOError) callers[at].reject(result);
        else callers[at].resolve(result);
      });
    } catch (error) {
      close();
      for (const caller of callers) caller.reject(error);
    } finally {
      this.#table.source.release(lease);
    }
  }
}

/** The same caller, rejected as soon as `signal` is aborted. */
function abortable<Item>(caller: Caller<Item>, signal: AbortSignal): Caller<Item> {
  const stopListening = onAbort(signal, () => {
    caller.reject(abortError(signal));
  });
  return {
    key: caller.key,
    resolve(found) {
      stopListening();
      caller.resolve(found);
    },
    reject(error) {
      stopListening();
      caller.reject(error);
    },
  };
}
