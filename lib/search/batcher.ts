// Gathers awaited lookups into batches, so that they share one trip to the thread pool. A batch takes the calls
// of one run of JavaScript, and those that come while it waits for a thread. It never waits for more.
import { IOError } from '../errors.js';
import { onAbort } from '../wait/abort-listeners.js';
import { isLoopStarved } from '../wait/loop-turns.js';
import { abortError, signalOf, throwIfAborted, type AbortOptions } from '../wait/options.js';
import { runAsync } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import { afterArrayAccess } from '../memory/storage.js';
import { LOOKUP_THREADS } from './pool-share.js';
import type { SearchedBytes } from './searched-bytes.js';

// For more calls than this, the trip to the pool costs the event loop less than asking which pages are in memory.
const MOST_CALLS_ON_LOOP = 16;
const MOST_SPARE_BYTES = 64 << 10;
const NO_SIGNAL = { background: true };

/** Copies of keys, back to back. */
export class KeyList {
  bytes = new Uint8Array(64);
  /** Where each key ends. */
  readonly ends: number[] = [];
  #size = 0;

  add(key: Uint8Array): void {
    const end = this.#size + key.length;
    if (end > this.bytes.length) {
      const larger = new Uint8Array(Math.max(end, 4 * this.#size));
      larger.set(this.bytes);
      this.bytes = larger;
    }
    this.bytes.set(key, this.#size);
    afterArrayAccess(key);
    this.ends.push((this.#size = end));
  }

  clear(): void {
    this.ends.length = this.#size = 0;
  }

  at(index: number): Uint8Array {
    return this.bytes.subarray(index === 0 ? 0 : this.ends[index - 1], this.ends[index]);
  }
}

/** How an index answers a batch. An error among the answers rejects only its own call. */
export interface BatchSearch<Answer> {
  readonly mostKeys: number;
  search(lease: Lease, keys: KeyList, background: boolean): Steps<(Answer | IOError)[]>;
  /** Answers on the event loop, or gives `undefined` if that might wait for the disk. */
  searchInMemory?(lease: Lease, keys: KeyList): Answer[] | undefined;
}

interface Caller<Answer> {
  resolve(answer: Answer): void;
  reject(error: unknown): void;
  stopListening: (() => void) | undefined;
}

interface Batch<Answer> {
  lease: Lease;
  keys: KeyList;
  callers: Caller<Answer>[];
}

export class Batcher<Answer> {
  readonly #source: SearchedBytes;
  readonly #index: BatchSearch<Answer>;
  /** The batch that still takes calls. */
  #gathering: Batch<Answer> | undefined;
  /** That of an earlier batch, since a new array costs as much as a lookup. */
  #spareKeys: KeyList | undefined;

  constructor(source: SearchedBytes, index: BatchSearch<Answer>) {
    this.#source = source;
    this.#index = index;
  }

  /** The answer for the key that `encode` gives. The caller may reuse its key at once. */
  get(encode: () => Uint8Array, options: AbortOptions | undefined): Promise<Answer> {
    return new Promise((resolve, reject) => {
      const signal = signalOf(options);
      throwIfAborted(signal);
      const key = encode();
      const { keys, callers } = this.#batchWithRoom();
      keys.add(key);
      const stopListening =
        signal &&
        onAbort(signal, () => {
          reject(abortError(signal));
        });
      callers.push({ resolve, reject, stopListening });
    });
  }

  #batchWithRoom(): Batch<Answer> {
    const lease = this.#source.open();
    const current = this.#gathering;
    if (current?.lease === lease && current.callers.length < this.#index.mostKeys) return current;
    const batch = { lease, keys: this.#spareKeys ?? new KeyList(), callers: [] };
    this.#spareKeys = undefined;
    void runAsync(() => this.#serve(batch));
    return (this.#gathering = batch);
  }

  *#serve(batch: Batch<Answer>): Steps<void> {
    const { keys, callers } = batch;
    try {
      const answers = yield* this.#source.retaining(() => this.#answer(batch));
      for (let at = 0; at < callers.length; at++) {
        const answer = answers[at];
        if (answer instanceof IOError) callers[at].reject(answer);
        else callers[at].resolve(answer);
      }
    } catch (error) {
      this.#close(batch);
      for (const caller of callers) caller.reject(error);
    }
    for (const caller of callers) caller.stopListening?.();
    keys.clear();
    if (keys.bytes.length <= MOST_SPARE_BYTES) this.#spareKeys = keys;
  }

  *#answer(batch: Batch<Answer>): Steps<(Answer | IOError)[]> {
    const { lease, keys, callers } = batch;
    yield Promise.resolve(0);
    const onLoop = callers.length <= MOST_CALLS_ON_LOOP && !isLoopStarved();
    const answers = onLoop ? this.#index.searchInMemory?.(lease, keys) : undefined;
    if (answers !== undefined) {
      this.#close(batch);
      return answers;
    }
    return yield* this.#source.inTurn(LOOKUP_THREADS, NO_SIGNAL, (background) => {
      this.#close(batch);
      return this.#index.search(lease, keys, background);
    });
  }

  #close(batch: Batch<Answer>): void {
    if (this.#gathering === batch) this.#gathering = undefined;
  }
}
