import { performance } from 'node:perf_hooks';
import { addon } from '../addon/addon.js';
import type { JobResult, ThreadHandle } from '../addon/device-calls.js';
import { trace } from '../addon/trace.js';
import { systemError, TimeoutError } from '../errors.js';
import { Backoff } from '../wait/backoff.js';
import type { Steps } from '../wait/wait.js';
import { EAGAIN, EINTR } from './errors.js';
import { awaitJob, interruptJob, startThread } from './job.js';

/** Hands a system call to a thread. */
export type StartJob = (thread: ThreadHandle) => JobResult;

// DeviceThread::kNoAlarm of the addon.
const NO_ALARM = -4999;

/**
 * A thread of a channel's own for one system call at a time. It starts with its first.
 * A driver that ignores the interruption is left holding the thread, and the next system call waits for it.
 */
export class DeviceThread {
  /** What the last system call that was left with the driver has returned since. */
  lateResult = EINTR;
  /** Whether a system call has ever had to be interrupted. */
  hasInterrupted = false;
  readonly #path: string;
  #handle: ThreadHandle | undefined;
  #held: ThreadHandle | undefined;

  constructor(path: string) {
    this.#path = path;
  }

  /** Whether the last system call was given up. Unlike `isHeld`, this does not look whether it has ended since. */
  get wasGivenUp(): boolean {
    return this.#held !== undefined;
  }

  /** Whether the driver still holds a system call that was given up. */
  get isHeld(): boolean {
    if (this.#held === undefined) return false;
    const result = addon().awaitJob(this.#held, 0);
    if (result === undefined) return true;
    this.#held = undefined;
    this.lateResult = result;
    return false;
  }

  /** Waits for `patience` milliseconds at most, and tells whether the thread is free. */
  *untilFree(patience = Infinity): Steps<boolean> {
    const end = performance.now() + patience;
    for (let pauses = 0; this.isHeld; pauses++) {
      if (performance.now() >= end) return false;
      yield new Backoff(pauses);
    }
    return true;
  }

  /** Makes one system call, interrupts it after `patience` milliseconds, and returns its result or errno. */
  *attempt(start: StartJob, patience = Infinity): Steps<number> {
    if (this.isHeld && !(yield* this.untilFree(patience))) return EINTR;
    const thread = (this.#handle ??= startThread(this.#path));
    const result = start(thread) ?? (yield* this.#finish(thread, patience));
    if (result !== NO_ALARM) return result;
    const hint =
      'without a timer no timeout could end the call: raise the limit on pending signals, ulimit -i';
    throw systemError(EAGAIN, 'timer_create', this.#path, hint);
  }

  /** Repeats a system call while it fails with one of `transient`, and returns its result or errno. */
  *complete(start: StartJob, transient = [EINTR]): Steps<number> {
    for (let pauses = 0; ; pauses++) {
      const result = yield* this.attempt(start);
      if (!transient.includes(result)) return result;
      yield new Backoff(pauses);
    }
  }

  retire(): void {
    if (this.#handle !== undefined) addon().retireThread(this.#handle);
    this.#handle = this.#held = undefined;
  }

  *#finish(thread: ThreadHandle, patience: number): Steps<number> {
    const path = this.#path;
    let result: JobResult;
    let reason: Error | undefined;
    trace('wait for the thread of %s', path);
    try {
      if (patience > 0) result = yield* awaitJob(thread, patience);
    } catch (error) {
      // If the system call ends all the same, the reason is thrown again at the call's next wait.
      reason = error as Error;
    }
    result ??= addon().awaitJob(thread, 0);
    this.hasInterrupted ||= result === undefined;
    result ??= yield* interruptJob(thread);
    if (result !== undefined) return result;
    this.#held = thread;
    reason ??= new TimeoutError(`A call on '${path}' did not return in time`, { path });
    reason.message += ' (the driver cannot be interrupted, and may yet carry out the call)';
    throw reason;
  }
}
