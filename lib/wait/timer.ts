import { performance } from 'node:perf_hooks';
import { clearTimeout, setTimeout } from 'node:timers';

// Node's timers are never this early. One that is has been faked by a test, whose clock then counts.
const MOST_MILLISECONDS_EARLY = 10;

/** A timer that is never early. Node's own count whole milliseconds, and so can be early by more than one. */
export class Timer {
  readonly #end: number;
  readonly #action: () => void;
  #timeout: NodeJS.Timeout;

  constructor(milliseconds: number, action: () => void) {
    this.#end = performance.now() + milliseconds;
    this.#action = action;
    this.#timeout = setTimeout(Timer.#check, Math.ceil(milliseconds), this);
  }

  clear(): void {
    clearTimeout(this.#timeout);
  }

  static readonly #check = (timer: Timer): void => {
    const left = timer.#end - performance.now();
    if (left > 0 && left < MOST_MILLISECONDS_EARLY)
      timer.#timeout = setTimeout(Timer.#check, Math.ceil(left), timer);
    else timer.#action();
  };
}
