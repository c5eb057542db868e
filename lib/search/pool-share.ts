// Keeps searches from taking all of Node's thread pool, which files, DNS and crypto need too.
import type { Outcome } from '../addon/handles.js';
import { CallQueue } from '../wait/call-queue.js';

const DEFAULT_POOL_SIZE = 4;

/** A part of the pool's threads, given out in the order of asking. */
export class PoolShare {
  readonly #fraction: number;
  readonly #waiting = new CallQueue<(outcome: number) => void>();
  #limit: number | undefined;
  #taken = 0;

  constructor(fraction: number) {
    this.#fraction = fraction;
  }

  /** What to yield to wait for a thread. A {@link release} must follow. */
  acquire(): Outcome {
    // Read at first use, as libuv does.
    this.#limit ??= Math.max(Math.floor(poolSize() * this.#fraction), 1);
    if (this.#taken === this.#limit) return new Promise((resolve) => this.#waiting.join(resolve));
    this.#taken++;
    return 0;
  }

  release(): void {
    const next = this.#waiting.first;
    if (next === undefined) {
      this.#taken--;
    } else {
      this.#waiting.leave(next);
      next.data(0);
    }
  }
}

function poolSize(): number {
  return Number.parseInt(process.env.UV_THREADPOOL_SIZE ?? String(DEFAULT_POOL_SIZE)) || 1;
}

export const LOOKUP_THREADS = new PoolShare(1 / 2);
/** Scans have their own share, so that no lookup waits behind one. */
export const SCAN_THREADS = new PoolShare(1 / 4);
