// Keeps searches from taking all of Node's thread pool, which files, DNS and crypto need too, or all of the event loop.
import type { Outcome } from '../addon/handles.js';
import { throwIfAborted } from '../wait/options.js';
import type { Steps } from '../wait/wait.js';
import { CallQueue } from '../wait/call-queue.js';
import { isLoopStarved } from '../wait/loop-turns.js';

const DEFAULT_POOL_SIZE = 4;
// Looking at the clock costs a good part of a lookup, so it is done only once for this many items.
const ITEMS_PER_LOOK = 64;

/** A part of the pool's threads, given out in the order of asking. */
export class PoolShare {
  readonly #fraction: number;
  readonly #waiting = new CallQueue<(outcome: number) => void>();
  #limit: number | undefined;
  #taken = 0;

  constructor(fraction: number) {
    this.#fraction = fraction;
  }

  /** Waits for a thread, and holds it for the `call` that is then made. */
  *use(signal: AbortSignal | undefined, call: () => Outcome): Steps<number> {
    // The size of the pool is read at first use, as libuv does.
    this.#limit ??= Math.max(Math.floor(poolSize() * this.#fraction), 1);
    if (this.#taken === this.#limit) yield new Promise((resolve) => this.#waiting.join(resolve));
    else this.#taken++;
    try {
      throwIfAborted(signal);
      return yield call();
    } finally {
      const next = this.#waiting.first;
      if (next === undefined) this.#taken--;
      else this.#waiting.leave(next);
      next?.data(0);
    }
  }
}

function poolSize(): number {
  return Number.parseInt(process.env.UV_THREADPOOL_SIZE ?? String(DEFAULT_POOL_SIZE)) || 1;
}

export const LOOKUP_THREADS = new PoolShare(1 / 2);
/** Scans have their own share, so that no lookup waits behind one. */
export const SCAN_THREADS = new PoolShare(1 / 4);

let itemsSinceLook = 0;

/** Whether the event loop has time to find `items` more itself. If not, a trip to the pool gives it a turn. */
export function mayRunOnLoop(items: number): boolean {
  if ((itemsSinceLook += items) < ITEMS_PER_LOOK) return true;
  if (isLoopStarved()) return false;
  itemsSinceLook = 0;
  return true;
}
