import { performance } from 'node:perf_hooks';
import type { Deadline } from './deadline.js';
import { afterLoopTurn, isLoopStarved } from './loop-turns.js';
import type { Steps, Wait } from './wait.js';

// A blocked thread returns to JavaScript this often, since only there can `worker.terminate()` end it.
const SLICE_MILLISECONDS = 50;

// This stands for work on the thread pool, which cannot be given up. Its own promise resumes the call.
const PROMISED: Wait = { listen: () => undefined, block: () => false, cancel: () => false };

/** An unfinished call, as seen by the channel that has to end it. Waiting for it is waiting for its end. */
export interface PendingCall extends Wait {
  /** Ends the call with `reason`, unless a system call under way completes it. */
  stop(reason: Error): void;
}

/** Runs one operation, on the event loop or with the thread blocked. */
export class Call<Result> implements PendingCall {
  /** What must not be collected while the call is unfinished. */
  owner: unknown;
  readonly #steps: Steps<Result>;
  readonly #deadline: Deadline | undefined;
  #wait: Wait | undefined;
  #reason: Error | undefined;
  #hasFailed = false;
  /** The result, or what was thrown. */
  #ending: unknown;
  /** What a wait calls when it is over. Only a call that runs on the event loop has it. */
  #resume: (() => void) | undefined;
  #endListeners: (() => void)[] | undefined;

  constructor(steps: Steps<Result>, deadline?: Deadline) {
    this.#steps = steps;
    this.#deadline = deadline;
  }

  /**
   * Runs the call on the event loop. Its first step begins before this returns.
   * @param pending Holds the call for as long as it waits.
   * @param paced Whether the promise waits for a turn of the event loop, if calls have kept that from running.
   */
  run(pending?: Set<PendingCall>, paced = false): Promise<Result> {
    return new Promise((resolve, reject) => {
      const settle = (): void => {
        (this.#hasFailed ? reject : resolve)(this.#ending as Result);
      };
      const end = (): void => {
        if (paced && isLoopStarved()) afterLoopTurn(settle);
        else settle();
      };
      this.#advance();
      if (this.#wait === undefined) {
        end();
        return;
      }
      pending?.add(this);
      this.listen(() => {
        this.#deadline?.clear();
        pending?.delete(this);
        end();
      });
      // This is no arrow function, because V8 puts one that is assigned to a property into the old generation.
      // There it would keep all that the call touches alive until a full collection.
      this.#resume = this.#advance.bind(this, false, 0);
      this.#wait.listen(this.#resume);
      this.#deadline?.start((reason) => {
        this.stop(reason);
      });
    });
  }

  /** Runs the call with the thread blocked. */
  runSync(): Result {
    const deadline = this.#deadline;
    const end = deadline?.timeout === undefined ? Infinity : performance.now() + deadline.timeout;
    this.#advance();
    while (this.#wait !== undefined) {
      const left = this.#reason === undefined ? end - performance.now() : Infinity;
      if (deadline !== undefined && left <= 0) this.stop(deadline.timeoutError());
      else this.block(Math.min(Math.ceil(left), SLICE_MILLISECONDS));
    }
    if (this.#hasFailed) throw this.#ending;
    return this.#ending as Result;
  }

  stop(reason: Error): void {
    if (this.#reason !== undefined) return;
    this.#reason = reason;
    if (this.#wait?.cancel()) this.#advance(true, reason);
  }

  listen(resume: () => void): void {
    (this.#endListeners ??= []).push(resume);
  }

  block(milliseconds: number): boolean {
    const wait = this.#wait;
    // If the wait is another call that this one listens to, its end has advanced this one already.
    if (wait?.block(milliseconds) && wait === this.#wait) this.#advance();
    return this.#wait === undefined;
  }

  cancel(): boolean {
    return false;
  }

  /** Runs the operation up to its next wait or its end, after handing it `input` or throwing that into it. */
  #advance(throwing = false, input: unknown = 0): void {
    const steps = this.#steps;
    this.#wait = undefined;
    try {
      let step = throwing ? steps.throw(input) : steps.next(input as number);
      while (step.done !== true) {
        const wait = step.value;
        if (typeof wait === 'number') {
          step = steps.next(wait);
        } else if (wait !== undefined && 'then' in wait) {
          this.#wait = PROMISED;
          wait.then(this.#advance.bind(this, false), this.#advance.bind(this, true));
          return;
        } else if (this.#reason !== undefined && (wait?.cancel() ?? true)) {
          step = steps.throw(this.#reason);
        } else if (wait === undefined) {
          step = steps.next(0);
        } else {
          this.#wait = wait;
          if (this.#resume !== undefined) wait.listen(this.#resume);
          return;
        }
      }
      this.#ending = step.value;
    } catch (error) {
      this.#hasFailed = true;
      this.#ending = error;
    }
    for (const listener of this.#endListeners ?? []) listener();
  }
}
