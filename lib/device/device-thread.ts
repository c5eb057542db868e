import { performance } from 'node:perf_hooks';
import { addon } from '../addon/addon.js';
import type { JobResult, ThreadHandle } from '../addon/device-calls.js';
import { trace } from '../addon/trace.js';
import { TimeoutError } from '../errors.js';
import { Backoff } from '../wait/backoff.js';
import { Timer } from '../wait/timer.js';
import type { Steps, Wait } from '../wait/wait.js';
import { deviceError, EAGAIN, EINTR } from './errors.js';

/** Hands a system call to a thread. */
export type StartJob = (thread: ThreadHandle) => JobResult;
/** Gets the result of a system call that was given up, when the driver has let go of it. */
export type OnResult = (result: number) => void;

// The wait for an interrupted driver is in steps, so that a pause of the whole process costs only one.
const GRACE_STEPS = 8;

/**
 * A thread of a channel's own for one system call at a time. It starts with its first.
 * A driver that ignores the interruption is left holding the thread, which takes no other system call meanwhile.
 */
export class DeviceThread {
  /** Whether a system call has ever had to be interrupted. */
  hasInterrupted = false;
  #handle: ThreadHandle | undefined;
  /** It is set only while the driver holds the thread. */
  #onLateResult: OnResult | undefined;

  constructor(readonly path: string) {}

  /** Whether the driver still holds a system call that was given up. */
  get isHeld(): boolean {
    if (this.#onLateResult === undefined) return false;
    const result = this.resultWithin(0);
    if (result === undefined) return true;
    this.#onLateResult(result);
    this.#onLateResult = undefined;
    return false;
  }

  /** Starts the thread unless it runs, or throws. */
  start(): ThreadHandle {
    const handle = this.#handle ?? addon().newThread();
    if (typeof handle === 'number') throw deviceError(handle, 'pthread_create', this.path);
    return (this.#handle = handle);
  }

  /** Blocks until the system call has returned, for `milliseconds` at most. */
  resultWithin(milliseconds: number): JobResult {
    return addon().awaitJob(this.start(), milliseconds);
  }

  /** Calls `listener` once when the system call has returned, in place of any earlier listener. */
  whenDone(listener: (() => void) | undefined, keepAlive = false): void {
    addon().onJobDone(this.start(), listener, keepAlive);
  }

  /** Waits for `patience` milliseconds at most, and tells whether the driver has let go of the thread. */
  *untilFree(patience = Infinity): Steps<boolean> {
    const end = performance.now() + patience;
    for (let pauses = 0; this.isHeld; pauses++) {
      if (performance.now() >= end) return false;
      yield new Backoff(pauses);
    }
    return true;
  }

  /** Makes one system call, interrupts it after `patience` milliseconds, and returns its result or errno. */
  *attempt(start: StartJob, patience = Infinity, onLateResult?: OnResult): Steps<number> {
    const result = start(this.start()) ?? (yield* this.#finish(patience, onLateResult));
    if (result === addon().noAlarm) throw deviceError(EAGAIN, 'timer_create', this.path);
    return result;
  }

  /** Repeats a system call while it fails with one of `transient`, and returns its result or errno. */
  *complete(start: StartJob, transient = [EINTR]): Steps<number> {
    for (let pauses = 0; ; pauses++) {
      const result = yield* this.attempt(start);
      if (!transient.includes(result)) return result;
      yield new Backoff(pauses);
    }
  }

  /** Interrupts the system call. There is no result if the driver does not let go. */
  *interrupt(): Steps<JobResult> {
    this.hasInterrupted = true;
    addon().interruptJob(this.start());
    for (let step = 0; step < GRACE_STEPS && this.resultWithin(0) === undefined; step++)
      yield this.#untilDone(addon().graceMilliseconds / GRACE_STEPS, false);
    return this.resultWithin(0);
  }

  retire(): void {
    if (this.#handle !== undefined) addon().retireThread(this.#handle);
    this.#handle = this.#onLateResult = undefined;
  }

  *#finish(patience: number, onLateResult: OnResult = () => undefined): Steps<number> {
    const { path } = this;
    let reason: Error | undefined;
    trace('wait for the thread of %s', path);
    try {
      if (patience > 0) yield this.#untilDone(patience, true);
    } catch (error) {
      // If the system call ends all the same, the reason is thrown again at the call's next wait.
      reason = error as Error;
    }
    const result = this.resultWithin(0) ?? (yield* this.interrupt());
    if (result !== undefined) return result;
    this.#onLateResult = onLateResult;
    reason ??= new TimeoutError(`A call on '${path}' did not return in time`, { path });
    reason.message += ' (the driver cannot be interrupted, and may yet carry out the call)';
    throw reason;
  }

  /** The wait until the system call has returned or `milliseconds` have passed. */
  #untilDone(milliseconds: number, mayCancel: boolean): Wait {
    const end = milliseconds === Infinity ? Infinity : performance.now() + milliseconds;
    const left = (): number => Math.max(Math.ceil(end - performance.now()), 0);
    let timer: Timer | undefined;
    const stop = (): true => {
      timer?.clear();
      this.whenDone(undefined);
      return true;
    };
    return {
      listen: (resume) => {
        const done = (): void => {
          if (timer !== undefined) stop();
          resume();
        };
        this.whenDone(done, true);
        if (end !== Infinity) timer = new Timer(left(), done);
      },
      block: (most) => (this.resultWithin(Math.min(most, left())) !== undefined || left() === 0) && stop(),
      cancel: () => mayCancel && stop(),
    };
  }
}
