import { onAbort } from '../wait/abort-listeners.js';
import { TimeoutError } from '../errors.js';
import { afterLoopTurn, isLoopStarved } from '../wait/loop-turns.js';
import { abortError, signalOf, throwIfAborted, timeoutOf, type WaitOptions } from '../wait/options.js';

/** Does what can be done without waiting. Returns the result, or undefined to be run again at a later `advance()`. */
export type Attempt<Result> = () => Result | undefined;

interface Call {
  attempt: Attempt<unknown>;
  resolve: (result: never) => void;
  reject: (error: unknown) => void;
  timer: NodeJS.Timeout | undefined;
  forgetSignal: (() => void) | undefined;
}

// Asking whether the event loop is starved costs more than a small read does.
const ADVANCES_BETWEEN_CHECKS = 16;

export function timeoutError(name: string, timeout: number): TimeoutError {
  return new TimeoutError(`${name} timed out after ${timeout} ms`);
}

/** Calls that take turns in the order in which they were made, each with its own timeout and signal. */
export class RetriedCalls {
  readonly #calls = new Set<Call>();
  readonly #onChange: (() => void) | undefined;
  #isAttempting = false;
  #isDeferred = false;
  #advances = 0;

  /** @param onChange Told after the line has moved as far as it can. */
  constructor(onChange?: () => void) {
    this.#onChange = onChange;
  }

  get isEmpty(): boolean {
    return this.#calls.size === 0;
  }

  /** Joins the line, and settles as `attempt` does. */
  run<Result>(name: string, options: WaitOptions | undefined, attempt: Attempt<Result>): Promise<Result> {
    return new Promise<Result>((resolve, reject) => {
      const signal = signalOf(options);
      const timeout = timeoutOf(options);
      throwIfAborted(signal);
      const call: Call = { attempt, resolve, reject, timer: undefined, forgetSignal: undefined };
      this.#calls.add(call);
      if (this.#calls.size === 1) this.advance();
      if (!this.#calls.has(call)) return;
      if (timeout !== undefined) {
        call.timer = setTimeout(() => {
          // A call that has only been giving way to the event loop has not waited in vain.
          if (this.#isDeferred) this.attemptAll();
          this.#stop(call, timeoutError(name, timeout));
        }, timeout);
      }
      if (signal === undefined) return;
      const abort = (): void => {
        // An attempt can run the code of a caller's stream, and must not lose its buffer half-way.
        if (this.#isAttempting) queueMicrotask(abort);
        else this.#stop(call, abortError(signal));
      };
      if (signal.aborted) abort();
      else call.forgetSignal = onAbort(signal, abort);
    });
  }

  /** Lets the calls go on, after a turn of the event loop if a run of calls that never wait has starved it. */
  advance(): void {
    if (this.#isDeferred) return;
    if (this.isEmpty || ++this.#advances % ADVANCES_BETWEEN_CHECKS !== 0 || !isLoopStarved()) {
      this.attemptAll();
      return;
    }
    this.#isDeferred = true;
    afterLoopTurn(() => {
      this.#isDeferred = false;
      this.attemptAll();
    });
  }

  /** Lets the calls go on now, until one has to wait. */
  attemptAll(): void {
    if (this.#isAttempting) return;
    this.#isAttempting = true;
    for (const call of this.#calls) {
      try {
        const result = call.attempt();
        if (result === undefined) break;
        call.resolve(result as never);
      } catch (error) {
        call.reject(error);
      }
      this.#remove(call);
    }
    this.#isAttempting = false;
    this.#onChange?.();
  }

  #stop(call: Call, error: Error): void {
    if (!this.#calls.has(call)) return;
    this.#remove(call);
    call.reject(error);
    // Not at once: the next call may share the signal, and is then about to be stopped too.
    queueMicrotask(() => {
      this.advance();
    });
  }

  #remove(call: Call): void {
    this.#calls.delete(call);
    clearTimeout(call.timer);
    call.forgetSignal?.();
  }
}
