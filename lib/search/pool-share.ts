// Keeps searches from taking all of Node's thread pool, which files, DNS and crypto need too.
import type { Outcome } from '../addon/handles.js';

const DEFAULT_POOL_SIZE = 4;

/** A part of the pool's threads, given out in the order of asking. */
export class PoolShare {
  readonly #fraction: number;
  readonly #waiting = new Set<(outcome: number) => void>();
  #free: number | undefined;

  constructor(fraction: number) {
    this.#fraction = fraction;
  }

  /** What to yield to wait for a thread. A {@link release} must follow. */
  acquire(): Outcome {
    // Read at first use, as libuv does.
    this.#free ??= Math.max(Math.floor(poolSize() * this.#fraction), 1);
    if (this.#free === 0) return new Promise((resolve) => this.#waiting.add(resolve));
    this.#free--;
    return 0;
  }

  release(): void {
    const [next] = this.#waiting;
    if (this.#waiting.delete(next)) next(0);
    else this.#free = (this.#free ?? 0) + 1;
  }
}

function poolSize(): number {
  return Number.parseInt(process.env.UV_THREADPOOL_SIZE ?? String(DEFAULT_POOL_SIZE)) || 1;
}

export const LOOKUP_THREADS = new PoolShare(1 / 2);
/** Scans have their own share, so that no lookup waits behind one. */
export const SCAN_THREADS = new PoolShare(1 / 4);
