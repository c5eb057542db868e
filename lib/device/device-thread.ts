import { performance } from 'node:perf_hooks';
import { addon } from '../addon/addon.js';
import type { JobResult, ThreadHandle } from '../addon/device-calls.js';
import { trace } from '../addon/trace.js';
import { systemError, TimeoutError } from '../errors.js';
import { Backoff } from '../wait/backoff.js';
import type { Steps, Wait } from '../wait/wait.js';
import { Timer } from '../wait/timer.js';
import { EAGAIN, EINTR } from './errors.js';

/** Hands a system call to a thread. */
export type StartJob = (thread: ThreadHandle) => JobResult;

// The wait for an interrupted driver is in steps, so that a pause of the whole process costs only one.
const GRACE_STEPS = 8;

/**
 * A thread of a channel's own for one system call at a time. It starts with its first.
 * A driver that ignores the interruption is left holding the thread, and the next system call waits for it.
 */
export class DeviceThread {
  /** What the last system call that was left with the driver has returned since. */
  lateResult = EINTR;
  /** Whether a system call has ever had to be interrupted. */
  hasInterrupted = false;
  #handle: ThreadHandle | undefined;
  #held: ThreadHandle | undefined;

  constructor(readonly path: string) {}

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

  /** Starts the thread unless it runs, or throws. */
  start(): ThreadHandle {
    const handle = this.#handle ?? addon().newThread();
    if (typeof handle !== 'number') return (this.#handle = handle);
    const hint =
      'no thread could be started for the device: check ulimit -u, ulimit -v and any limit on tasks';
    throw systemError(handle, 'pthread_create', this.path, hint);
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
    const thread = this.start();
    const result = start(thread) ?? (yield* this.#finish(thread, patience));
    if (result !== addon().noAlarm) return result;
    const hint =
      'without a timer no timeout could end the call: raise the limit on pending signals, ulimit -i';
    throw systemError(EAGAIN, 'timer_create', this.path, hint);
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
    const thread = this.start();
    addon().interruptJob(thread);
    let result = addon().awaitJob(thread, 0);
    for (let step = 0; result === undefined && step < GRACE_STEPS; step++)
      result = yield* new JobWait(thread, addon().graceMilliseconds / GRACE_STEPS, false).steps();
    return result;
  }

  retire(): void {
    if (this.#handle !== undefined) addon().retireThread(this.#handle);
    this.#handle = this.#held = undefined;
  }

  *#finish(thread: ThreadHandle, patience: number): Steps<number> {
    const { path } = this;
    let result: JobResult;
    let reason: Error | undefined;
    trace('wait for the thread of %s', path);
    try {
      if (patience > 0) result = yield* new JobWait(thread, patience, true).steps();
    } catch (error) {
      // If the system call ends all the same, the reason is thrown again at the call's next wait.
      reason = error as Error;
    }
    result ??= addon().awaitJob(thread, 0);
    this.hasInterrupted ||= result === undefined;
    result ??= yield* this.interrupt();
    if (result !== undefined) return result;
    this.#held = thread;
    reason ??= new TimeoutError(`A call on '${path}' did not return in time`, { path });
    reason.message += ' (the driver cannot be interrupted, and may yet carry out the call)';
    throw reason;
  }
}

/** The wait for a thread's system call, for some time at most. */
class JobWait implements Wait {
  readonly #thread: ThreadHandle;
  readonly #end: number;
  readonly #mayCancel: boolean;
  #result: JobResult;
  #timer: Timer | undefined;

  constructor(thread: ThreadHandle, milliseconds: number, mayCancel: boolean) {
    this.#thread = thread;
    this.#end = milliseconds === Infinity ? Infinity : performance.now() + milliseconds;
    this.#mayCancel = mayCancel;
  }

  *steps(): Steps<JobResult> {
    yield this;
    return this.#result;
  }

  listen(resume: () => void): void {
    const end = (): void => {
      this.#result = addon().awaitJob(this.#thread, 0);
      this.#stopListening();
      resume();
    };
    addon().onJobDone(this.#thread, end, true);
    if (this.#end !== Infinity) this.#timer = new Timer(this.#left(), end);
  }

  block(milliseconds: number): boolean {
    this.#result = addon().awaitJob(this.#thread, Math.min(milliseconds, this.#left()));
    if (this.#result === undefined && this.#left() > 0) return false;
    this.#stopListening();
    return true;
  }

  cancel(): boolean {
    if (this.#mayCancel) this.#stopListening();
    return this.#mayCancel;
  }

  #left(): number {
    return Math.max(Math.ceil(this.#end - performance.now()), 0);
  }

  #stopListening(): void {
    this.#timer?.clear();
    // Taking a result drops the listener by itself.
    if (this.#result === undefined) addon().onJobDone(this.#thread, undefined, false);
  }
}
