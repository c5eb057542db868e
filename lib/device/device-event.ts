import { CallQueue } from '../wait/call-queue.js';
import type { Steps } from '../wait/wait.js';
import { DeviceThread, type StartJob } from './device-thread.js';
import { checked, EAGAIN, EINTR } from './errors.js';

/** Something that can happen to a device, such as an unplug. All who wait for it share one thread. */
export class DeviceEvent {
  readonly #start: StartJob;
  readonly #thread: DeviceThread;
  readonly #queue = new CallQueue();
  #occurrences = 0;

  /** The job of `start` ends with the event. */
  constructor(path: string, start: StartJob) {
    this.#start = start;
    this.#thread = new DeviceThread(path);
  }

  *next(isSync: boolean): Steps<void> {
    const seen = this.#occurrences;
    const turn = this.#queue.join();
    // A Sync call cannot queue behind calls that need the event loop.
    const thread = isSync && turn.mustWait ? new DeviceThread(this.#thread.path) : this.#thread;
    try {
      if (turn.mustWait && !isSync) yield turn;
      // Some drivers report an event only to the first who asks.
      if (this.#occurrences !== seen) return;
      checked(yield* thread.complete(this.#start, [EINTR, EAGAIN]), 'poll', thread.path);
      this.#occurrences++;
    } finally {
      if (thread !== this.#thread) thread.retire();
      this.#queue.leave(turn);
    }
  }

  /** Ends the thread. Every call must have ended. */
  close(): void {
    this.#thread.retire();
  }
}
