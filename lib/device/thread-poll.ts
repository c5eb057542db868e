import { addon } from '../addon/addon.js';
import type { Steps } from '../wait/wait.js';
import { DeviceThread } from './device-thread.js';
import type { OpenedDevice } from './opening.js';

// How long the event loop waits for a driver to say whether it is ready.
const ANSWER_MILLISECONDS = 10;

/** poll(2) on a thread, for a driver that may stall even over that question. Use either `ready` or `watch`. */
export class ThreadPoll {
  readonly thread: DeviceThread;
  readonly #device: OpenedDevice;
  /** What is being asked, or 0. */
  #ops = 0;

  constructor(device: OpenedDevice) {
    this.thread = new DeviceThread(device.path);
    this.#device = device;
  }

  /** Those of `ops` that are ready within the time. A late answer counts as none, and serves the next call. */
  ready(ops: number, milliseconds: number): number {
    if (this.#ops !== 0) return this.#answer(milliseconds) & ops;
    this.#ask(ops, milliseconds);
    return this.#answer(milliseconds + ANSWER_MILLISECONDS);
  }

  /** Replaces the last watch. The listener must call this again, if only with no `ops`. */
  watch(ops: number, keepAlive: boolean, listener: (ready: number) => void): void {
    if (this.#ops === 0 && ops === 0) return;
    if (this.#ops === 0) this.#ask(ops, -1);
    else if (this.#ops !== ops) addon().interruptJob(this.thread.start());
    const done = (): void => {
      listener(this.#answer(0));
    };
    addon().onJobDone(this.thread.start(), done, keepAlive);
  }

  *close(): Steps<void> {
    if (this.#ops !== 0) yield* this.thread.interrupt();
    this.thread.retire();
  }

  #ask(ops: number, milliseconds: number): void {
    addon().startPoll(this.thread.start(), this.#device.handle, ops, milliseconds);
    this.#ops = ops;
  }

  #answer(milliseconds: number): number {
    const ops = this.#ops;
    const result = addon().awaitJob(this.thread.start(), milliseconds);
    if (result === undefined) return 0;
    this.#ops = 0;
    // The read or write that follows reports the failure.
    return result < 0 ? ops : result;
  }
}
