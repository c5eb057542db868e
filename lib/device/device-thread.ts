import type { JobResult, ThreadHandle } from '../addon/device-calls.js';
import { systemError } from '../errors.js';
import { addon } from '../addon/addon.js';
import { trace } from '../addon/trace.js';
import { deviceError, EINTR } from './errors.js';
import { Backoff } from '../wait/backoff.js';
import type { Steps, Wait } from '../wait/wait.js';

/** Hands a system call to a thread. */
export type StartJob = (thread: ThreadHandle) => JobResult;

class Job implements Wait {
  result = 0;
  readonly #thread: ThreadHandle;

  constructor(thread: ThreadHandle) {
    this.#thread = thread;
  }

  listen(resume: () => void): void {
    addon().onJobDone(this.#thread, () => {
      if (this.block(0)) resume();
    });
  }

  block(milliseconds: number): boolean {
    const result = addon().awaitJob(this.#thread, milliseconds);
    this.result = result ?? 0;
    return result !== undefined;
  }

  cancel(): boolean {
    addon().interruptJob(this.#thread);
    return false;
  }
}

/** A thread of a channel's own for one system call at a time. It starts with its first. */
export class DeviceThread {
  readonly #path: string;
  #handle: ThreadHandle | undefined;

  constructor(path: string) {
    this.#path = path;
  }

  /** Makes one system call and returns its result or errno. Unless `mayWait`, it is interrupted from the start. */
  *attempt(start: StartJob, mayWait = true): Steps<number> {
    const thread = (this.#handle ??= this.#start());
    const result = start(thread);
    if (result !== undefined) return result;
    const job = new Job(thread);
    if (!mayWait) job.cancel();
    trace('wait for the thread of %s', this.#path);
    yield job;
    return job.result;
  }

  /** Repeats a system call while it fails with one of `transient`, and returns its result or throws. */
  *complete(syscall: string, start: StartJob, transient = [EINTR]): Steps<number> {
    for (let pauses = 0; ; pauses++) {
      const result = yield* this.attempt(start);
      if (result >= 0) return result;
      if (!transient.includes(result)) throw deviceError(result, syscall, this.#path);
      yield new Backoff(pauses);
    }
  }

  retire(): void {
    if (this.#handle !== undefined) addon().retireThread(this.#handle);
    this.#handle = undefined;
  }

  #start(): ThreadHandle {
    const handle = addon().newThread();
    if (typeof handle !== 'number') return handle;
    throw systemError(handle, 'pthread_create', this.#path, 'no thread could be started for the device');
  }
}
