// Starting a native thread, and waiting for the system call that it makes.
import { performance } from 'node:perf_hooks';
import { clearTimeout, setTimeout } from 'node:timers';
import { addon } from '../addon/addon.js';
import type { JobResult, ThreadHandle } from '../addon/device-calls.js';
import { systemError } from '../errors.js';
import type { Steps, Wait } from '../wait/wait.js';

// How long an interrupted driver gets to let go. In steps, so that a pause of the whole process costs only one.
const GRACE_STEPS = 8;
const GRACE_STEP_MILLISECONDS = 50;

class JobWait implements Wait {
  result: JobResult;
  readonly #thread: ThreadHandle;
  readonly #end: number;
  readonly #mayCancel: boolean;
  #timer: NodeJS.Timeout | undefined;

  constructor(thread: ThreadHandle, milliseconds: number, mayCancel: boolean) {
    this.#thread = thread;
    this.#end = milliseconds === Infinity ? Infinity : performance.now() + milliseconds;
    this.#mayCancel = mayCancel;
  }

  listen(resume: () => void): void {
    const end = (): void => {
      this.result = addon().awaitJob(this.#thread, 0);
      this.#stopListening();
      resume();
    };
    addon().onJobDone(this.#thread, end, true);
    if (this.#end !== Infinity) this.#timer = setTimeout(end, this.#left());
  }

  block(milliseconds: number): boolean {
    this.result = addon().awaitJob(this.#thread, Math.min(milliseconds, this.#left()));
    if (this.result === undefined && this.#left() > 0) return false;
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
    clearTimeout(this.#timer);
    // Taking a result drops the listener by itself.
    if (this.result === undefined) addon().onJobDone(this.#thread, undefined, false);
  }
}

/** Starts a thread for the device at `path`, or throws. */
export function startThread(path: string): ThreadHandle {
  const handle = addon().newThread();
  if (typeof handle !== 'number') return handle;
  const hint = 'no thread could be started for the device: check ulimit -u, ulimit -v and any limit on tasks';
  throw systemError(handle, 'pthread_create', path, hint);
}

/** The result of a thread's job, if it ends within the time. */
export function* awaitJob(thread: ThreadHandle, milliseconds: number, mayCancel = true): Steps<JobResult> {
  const wait = new JobWait(thread, milliseconds, mayCancel);
  yield wait;
  return wait.result;
}

/** Interrupts a thread's job. There is no result if the driver does not let go. */
export function* interruptJob(thread: ThreadHandle): Steps<JobResult> {
  addon().interruptJob(thread);
  let result = addon().awaitJob(thread, 0);
  for (let step = 0; result === undefined && step < GRACE_STEPS; step++)
    result = yield* awaitJob(thread, GRACE_STEP_MILLISECONDS, false);
  return result;
}
