import { clearTimeout, setTimeout } from 'node:timers';
import type { Wait } from './wait.js';

/** A pause that doubles with each attempt that got nowhere, for whatever cannot say when to try again. */
export class Backoff implements Wait {
  #milliseconds: number;
  #timer: NodeJS.Timeout | undefined;

  /** `first` and `longest` are in milliseconds. */
  constructor(earlierPauses: number, first = 1, longest = 32) {
    this.#milliseconds = Math.min(first * 2 ** earlierPauses, longest);
  }

  listen(resume: () => void): void {
    this.#timer = setTimeout(resume, this.#milliseconds);
  }

  /** `worker.terminate()` ends this wait. */
  block(milliseconds = Infinity): boolean {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Math.min(milliseconds, this.#milliseconds));
    this.#milliseconds -= milliseconds;
    return this.#milliseconds <= 0 && this.cancel();
  }

  cancel(): boolean {
    clearTimeout(this.#timer);
    return true;
  }
}
