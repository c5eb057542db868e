import { CallQueue } from '../wait/call-queue.js';
import type { Steps } from '../wait/wait.js';
import { DeviceThread, type StartJob } from './device-thread.js';
import { checked, EAGAIN, EINTR } from './errors.js';

/** Something that can happen to a device, such as an unplug. All who wait for it share one thread. */
export class DeviceEvent {
  readonly #path: string;
  readonly #start: StartJob;
  readonly #thread: DeviceThread;
  readonly #queue = new CallQueue();
  #occurrences = 0;

  /** The job of `start` ends with the event. */
  constructor(path: string, start: StartJob) {
    this.#path = path;
    this.#start = start;
    this.#thread = new DeviceThread(path);
  }

  *next(): Steps<void> {
    const seen = this.#occurrences;
    const turn = this.#queue.join();
    try {
      if (turn.mustWait) yield turn;
      // Some drivers report an event only to the first who asks.
      if (this.#occurrences !== seen) return;
      yield* this.#await(this.#thread);
      this.#occurrences++;
    } finally {
      this.#queue.leave(turn);
    }
  }

  /** For a Sync call, which cannot queue behind calls that need the event loop. */
  *nextAlone(): Steps<void> {
    const thread = new DeviceThread(this.#path);
    try {
      yield* this.#await(thread);
    } finally {
      thread.retire();
    }
  }

  /** Only once every call has ended. */
  close(): void {
    this.#thread.retire();
  }

  *#await(thread: DeviceThread): Steps<void> {
    checked(yield* thread.complete(this.#start, [EINTR, EAGAIN]), 'poll', this.#path);
  }
}
