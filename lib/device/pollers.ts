// The ways to learn that a device is ready.
import { clearImmediate, setImmediate } from 'node:timers';
import { addon } from '../addon/addon.js';
import type { DeviceHandle, ThreadHandle } from '../addon/device-calls.js';
import type { Steps } from '../wait/wait.js';
import { interruptJob, startThread } from './job.js';

type Listener = (ready: number) => void;

export interface Poller {
  /** Those of `ops` that are ready within the time. */
  ready(ops: number, milliseconds: number): number;
  /** Replaces the last watch. The listener must call this again, if only with no `ops`. */
  watch(ops: number, keepAlive: boolean, listener: Listener): void;
  /** Lets go of the device. */
  close(): Steps<void> | undefined;
}

// How long the event loop waits for a driver to say whether it is ready.
const ANSWER_MILLISECONDS = 10;

/** Asks the driver on the calling thread. This may make the descriptor non-blocking. */
export function loopPoller(device: DeviceHandle): Poller {
  const watcher = addon().newWatcher(device);
  let immediate: NodeJS.Immediate | undefined;
  return {
    ready: (ops, milliseconds) => addon().pollDevice(device, ops, milliseconds),
    watch(ops, keepAlive, listener) {
      if (watcher !== undefined) {
        addon().watch(watcher, ops, keepAlive, listener);
        return;
      }
      // A device that cannot be polled always counts as ready, as it does for poll(2).
      clearImmediate(immediate);
      if (ops !== 0) immediate = setImmediate(listener, ops);
    },
    close() {
      clearImmediate(immediate);
      if (watcher !== undefined) addon().closeWatcher(watcher);
      return undefined;
    },
  };
}

/** One thread's poll(2). */
class Question {
  /** What is being asked, or 0. */
  ops = 0;

  constructor(
    readonly thread: ThreadHandle,
    readonly device: DeviceHandle,
  ) {}

  ask(ops: number, milliseconds: number): void {
    this.ops = ops;
    addon().startPoll(this.thread, this.device, ops, milliseconds);
  }

  /** The ops that are ready, or 0 without an answer in the time. */
  answer(milliseconds: number): number {
    const { ops } = this;
    const result = addon().awaitJob(this.thread, milliseconds);
    if (result === undefined) return 0;
    this.ops = 0;
    // The read or write that follows reports the failure.
    return result < 0 ? ops : result;
  }

  *close(): Steps<void> {
    if (this.ops !== 0) yield* interruptJob(this.thread);
    addon().retireThread(this.thread);
  }
}

/** Asks the driver on other threads, since it may stall even over that question. */
export class ThreadPoller implements Poller {
  readonly #probe: Question;
  readonly #watch: Question;

  constructor(device: DeviceHandle, path: string) {
    this.#probe = new Question(startThread(path), device);
    this.#watch = new Question(startThread(path), device);
  }

  /** A driver that is slow to answer counts as not ready, and its answer serves the next call. */
  ready(ops: number, milliseconds: number): number {
    if (this.#probe.ops !== 0) return this.#probe.answer(milliseconds) & ops;
    this.#probe.ask(ops, milliseconds);
    return this.#probe.answer(milliseconds + ANSWER_MILLISECONDS);
  }

  watch(ops: number, keepAlive: boolean, listener: Listener): void {
    const question = this.#watch;
    if (question.ops === 0 && ops === 0) return;
    if (question.ops === 0) question.ask(ops, -1);
    else if (question.ops !== ops) addon().interruptJob(question.thread);
    const done = (): void => {
      listener(question.answer(0));
    };
    addon().onJobDone(question.thread, done, keepAlive);
  }

  *close(): Steps<void> {
    addon().onJobDone(this.#watch.thread, undefined, false);
    yield* this.#probe.close();
    yield* this.#watch.close();
  }
}
