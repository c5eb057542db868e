// Serves awaited lookups. A few calls whose bytes are in memory are answered on the event loop. The others share
// trips to the thread pool. A batch asks for a thread once it has enough calls, or at the end of the loop's turn,
// and goes on taking calls until it has one.
import type { Ask } from '../addon/search-calls.js';
import { afterLoopTurn, askForLoopTurn } from '../wait/loop-turns.js';
import { runAsync } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import { Answers } from './answers.js';
import type { KeptKey } from './items.js';
import { COPIED_BYTES_PER_BATCH, COPIES_PER_BATCH } from './many-keys.js';
import { mayRunOnLoop } from './pool-share.js';
import type { PackedKeys, Table } from './table.js';

// From this many calls on, one trip to the pool costs the event loop less than a read for each.
const CALLS_WORTH_A_TRIP = 16;
// After so many calls in a row have found their pages cold, the next ones are taken to be cold too.
const MISSES_OF_COLD_DATA = 2;
const WIDEST_NUMBER = 8;
const NO_SIGNAL = { background: true };
const NOW = Promise.resolve();

/** A call that has no answer yet. It retains the memory of its lease, so that no `close()` can take that away. */
interface Caller {
  key: KeptKey;
  lease: Lease;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

interface Batch {
  lease: Lease;
  callers: Caller[];
  /** The bytes that the copies of their items are expected to take. */
  room: number;
  /** Whether the size of each item is known. Such calls keep to themselves, so that no other takes their room. */
  knowsSizes: boolean;
  hasLeft: boolean;
}

/** The calls that ask one kind of question of one table. */
export class Batcher {
  readonly #table: Table<unknown>;
  readonly #ask: Ask;
  /** The calls that have been made since JavaScript last waited for anything. */
  #arrived: Caller[] = [];
  /** The batch for the pool that still takes calls. */
  #waiting: Batch | undefined;
  #missesInRow = 0;

  constructor(table: Table<unknown>, ask: Ask) {
    this.#table = table;
    this.#ask = ask;
  }

  find(key: KeptKey, lease: Lease): Promise<unknown> {
    this.#table.source.retain(lease);
    if (this.#arrived.length === 0) void NOW.then(this.#dispatch);
    return new Promise((resolve, reject) => this.#arrived.push({ key, lease, resolve, reject }));
  }

  readonly #dispatch = (): void => {
    const callers = this.#arrived;
    this.#arrived = [];
    // Starting a read costs the event loop far more than joining a batch that is about to leave.
    const joins = this.#waiting !== undefined && this.#missesInRow >= MISSES_OF_COLD_DATA;
    const triesOnLoop = !joins && callers.length < CALLS_WORTH_A_TRIP && mayRunOnLoop(callers.length);
    for (const caller of callers) {
      if (triesOnLoop) this.#tryOnLoop(caller);
      else this.#sendToPool(caller);
    }
    if (this.#waiting && this.#waiting.callers.length >= CALLS_WORTH_A_TRIP) this.#leave(this.#waiting);
  };

  #tryOnLoop(caller: Caller): void {
    try {
      const answers = this.#table.searchInMemory(
        this.#ask,
        this.#table.items.bytesOf(caller.key),
        caller.lease,
      );
      this.#missesInRow = answers === undefined ? this.#missesInRow + 1 : 0;
      if (answers === undefined) this.#sendToPool(caller);
      else this.#answer(caller, answers, 0);
    } catch (error) {
      this.#fail(caller, error);
    }
  }

  #sendToPool(caller: Caller, size?: number): void {
    const knowsSizes = size !== undefined;
    let batch = this.#waiting;
    // Each call asks, since the turn that the batch waits for may have been lost with a test's fake timers.
    askForLoopTurn();
    if (
      batch?.lease !== caller.lease ||
      batch.knowsSizes !== knowsSizes ||
      batch.room >= COPIED_BYTES_PER_BATCH ||
      batch.callers.length === COPIES_PER_BATCH
    ) {
      if (batch !== undefined) this.#leave(batch);
      batch = this.#waiting = { lease: caller.lease, callers: [], room: 0, knowsSizes, hasLeft: false };
      afterLoopTurn(this.#leave.bind(this, batch));
    }
    batch.callers.push(caller);
    batch.room += size ?? this.#table.items.usualSize;
  }

  #leave(batch: Batch): void {
    if (batch.hasLeft) return;
    batch.hasLeft = true;
    void runAsync(() => this.#serveOnPool(batch));
  }

  *#serveOnPool(batch: Batch): Steps<void> {
    const { lease, callers } = batch;
    const stopTakingCalls = (): void => {
      if (this.#waiting === batch) this.#waiting = undefined;
    };
    try {
      const answers = yield* this.#table.searchMany(lease, this.#ask, NO_SIGNAL, () => {
        stopTakingCalls();
        return [this.#pack(callers), new Answers(callers.length, batch.room)];
      });
      for (let at = 0; at < callers.length; at++) this.#answer(callers[at], answers, at);
    } catch (error) {
      stopTakingCalls();
      for (const caller of callers) this.#fail(caller, error);
    }
  }

  #pack(callers: readonly Caller[]): PackedKeys {
    let size = 0;
    for (const { key } of callers) size += typeof key === 'object' ? key.length : WIDEST_NUMBER;
    const bytes = Buffer.allocUnsafe(size);
    const ends = new Uint32Array(callers.length);
    size = 0;
    for (let at = 0; at < callers.length; at++) {
      const key = this.#table.items.bytesOf(callers[at].key);
      bytes.set(key, size);
      ends[at] = size += key.length;
    }
    return { bytes: bytes.subarray(0, size), count: callers.length, ends };
  }

  #answer(caller: Caller, answers: Answers, at: number): void {
    const table = this.#table;
    if (answers.outcomes[at] === table.outcomes.noRoom) {
      // Now that the size of its line is known, the call joins a batch that has room for it.
      this.#sendToPool(caller, answers.sizes[at]);
      return;
    }
    try {
      caller.resolve(table.resultOf(caller.lease, this.#ask, answers, at));
    } catch (error) {
      caller.reject(error);
    }
    table.source.release(caller.lease);
  }

  #fail(caller: Caller, error: unknown): void {
    caller.reject(error);
    this.#table.source.release(caller.lease);
  }
}
