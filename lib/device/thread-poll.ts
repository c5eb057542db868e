import { addon } from '../addon/addon.js';
import type { Steps } from '../wait/wait.js';
import { DeviceThread } from './device-thread.js';
import type { OpenedDevice } from './opening.js';

// How long the event loop waits for a driver to say whether it is ready.
const ANSWER_MILLISECONDS = 10;

/** poll(2) on a thread, for a driver that may stall even over that question. Use either `ready` or `watch`. */
export class ThreadPoll extends DeviceThread {
  /** What is being asked, or 0. */
  #ops = 0;

  constructor(private readonly device: OpenedDevice) {
    super(device.path);
  }

  /** Those of `ops` that are ready within the time. A late answer counts as none, and serves the next call. */
  ready(ops: number, milliseconds: number): number {
    if (this.#ops !== 0) return this.#answer(milliseconds) & ops;
    addon().startPoll(this.start(), this.device.handle, (this.#ops = ops), milliseconds);
    return this.#answer(milliseconds + ANSWER_MILLISECONDS);
  }

  /** Replaces the last watch. The listener must call this again, if only with no `ops`. */
  watch(ops: number, keepAlive: boolean, listener: (ready: number) => void): void {
    if (this.#ops === 0 && ops === 0) return;
    if (this.#ops === 0) addon().startPoll(this.start(), this.device.handle, (this.#ops = ops));
    else if (this.#ops !== ops) addon().interruptJob(this.start());
    this.whenDone(() => {
      listener(this.#answer(0));
    }, keepAlive);
  }

  *close(): Steps<void> {
    if (this.#ops !== 0) yield* this.interrupt();
    this.retire();
  }

  #answer(milliseconds: number): number {
    const [ops, result] = [this.#ops, this.resultWithin(milliseconds)];
    if (result === undefined) return 0;
    this.#ops = 0;
    // The read or write that follows reports the failure.
    return result < 0 ? ops : result;
  }
}
