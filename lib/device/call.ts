import { performance } from 'node:perf_hooks';
import { clearTimeout, setTimeout } from 'node:timers';
import { TimeoutError, withBytesTransferred } from '../errors.js';
import { abortError, signalOf, timeoutOf, type WaitOptions } from '../wait/options.js';
import { onAbort } from '../wait/abort-listeners.js';
import { afterLoopTurn, isLoopStarved } from '../wait/loop-turns.js';
import type { Steps, Wait } from './steps.js';

// A blocked thread returns to JavaScript this often, since only there can `worker.terminate()` end it.
const SLICE_MILLISECONDS = 50;

/** An unfinished call, as seen by the channel that has to end it. */
export interface PendingCall extends Wait {
  /** Ends the call with `reason`, unless a system call under way completes it. */
  stop(reason: Error): void;
}

/** One run of an operation, under a timeout and a signal. */
export class Call<Result> implements PendingCall {
  readonly #steps: Steps<Result>;
  readonly #name: string;
  readonly #path: string;
  #wait: Wait | undefined;
  #reason: Error | undefined;
  #value!: Result;
  #error: Error | undefined;
  /** Set once the call waits on the event loop. */
  #resume: (() => void) | undefined;
  #endListeners: (() => void)[] | undefined;

  /** `name` and `path` are for the message of a timeout. */
  constructor(steps: Steps<Result>, name: string, path: string) {
    this.#steps = steps;
    this.#name = name;
    this.#path = path;
  }

  /** Runs the call on the event loop. It is in `pending` for as long as it waits. */
  run(options?: WaitOptions, pending?: Set<PendingCall>): Promise<Result> {
    return new Promise((resolve, reject) => {
      const signal = signalOf(options);
      const timeout = timeoutOf(options);
      if (signal?.aborted) throw withBytesTransferred(abortError(signal), 0);
      const settle = (): void => {
        if (this.#error === undefined) resolve(this.#value);
        else reject(this.#error);
      };
      const end = (): void => {
        if (isLoopStarved()) afterLoopTurn(settle);
        else settle();
      };
      this.#advance();
      if (this.#wait === undefined) {
        end();
      } else {
        this.#waitOnLoop(this.#wait, signal, timeout, pending);
        this.listen(end);
      }
    });
  }

  /** Runs the call with the thread blocked. */
  runSync(options?: Pick<WaitOptions, 'timeout'>): Result {
    const timeout = timeoutOf(options) ?? Infinity;
    const deadline = timeout === Infinity ? timeout : performance.now() + timeout;
    this.#advance();
    while (this.#wait !== undefined) {
      const left = this.#reason === undefined ? deadline - performance.now() : Infinity;
      if (left <= 0) this.stop(this.#timeoutError(timeout));
      else this.block(Math.min(Math.ceil(left), SLICE_MILLISECONDS));
    }
    if (this.#error !== undefined) throw this.#error;
    return this.#value;
  }

  /** Blocks until a call that has begun has ended. */
  finishSync(): void {
    while (!this.block(SLICE_MILLISECONDS));
  }

  stop(reason: Error): void {
    if (this.#reason !== undefined) return;
    this.#reason = reason;
    if (this.#wait?.cancel()) this.#advance(reason);
  }

  listen(resume: () => void): void {
    (this.#endListeners ??= []).push(resume);
  }

  block(milliseconds: number): boolean {
    const wait = this.#wait;
    // A call that was waited for has resumed this one already, if this one listened to it.
    if (wait?.block(milliseconds) && wait === this.#wait) this.#advance();
    return this.#wait === undefined;
  }

  cancel(): boolean {
    return false;
  }

  #waitOnLoop(wait: Wait, signal?: AbortSignal, timeout?: number, pending?: Set<PendingCall>): void {
    const timer =
      timeout === undefined
        ? undefined
        : setTimeout(() => {
            this.stop(this.#timeoutError(timeout));
          }, timeout);
    const ignoreSignal =
      signal &&
      onAbort(signal, () => {
        this.stop(abortError(signal));
      });
    pending?.add(this);
    this.listen(() => {
      clearTimeout(timer);
      ignoreSignal?.();
      pending?.delete(this);
    });
    this.#resume = () => {
      this.#advance();
    };
    wait.listen(this.#resume);
  }

  /** Runs the operation up to its next wait or its end, after throwing `reason` into it if there is one. */
  #advance(reason?: Error): void {
    this.#wait = undefined;
    try {
      let step = reason === undefined ? this.#steps.next() : this.#steps.throw(reason);
      while (!step.done) {
        const wait = step.value;
        if (this.#reason !== undefined && (wait?.cancel() ?? true)) step = this.#steps.throw(this.#reason);
        else if (wait === undefined) step = this.#steps.next();
        else {
          this.#wait = wait;
          if (this.#resume !== undefined) wait.listen(this.#resume);
          return;
        }
      }
      this.#value = step.value;
    } catch (error) {
      this.#error = error as Error;
    }
    for (const listener of this.#endListeners ?? []) listener();
  }

  #timeoutError(timeout: number): TimeoutError {
    const message = `The ${this.#name} call on '${this.#path}' timed out after ${timeout} ms`;
    return new TimeoutError(message, { path: this.#path });
  }
}
