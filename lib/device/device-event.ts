import { addon } from '../addon/addon.js';
import { CallQueue } from '../wait/call-queue.js';
import type { Steps } from '../wait/wait.js';
import type { Controls } from './controls.js';
import { checked, EAGAIN, EINTR } from './errors.js';

/** Something that can happen to a device. Some drivers report it only once, so the first waiter asks for all. */
export class DeviceEvent {
  readonly #queue = new CallQueue();
  #occurrences = 0;

  constructor(
    private readonly controls: Controls,
    private readonly job: 'startAwaitHangUp' | 'startAwaitUrgent',
  ) {}

  *next(isSync: boolean): Steps<void> {
    const { handle, path } = this.controls.device;
    const [seen, turn] = [this.#occurrences, this.#queue.join()];
    try {
      // A Sync call cannot queue behind calls that need the event loop.
      if (turn.mustWait && !isSync) yield turn;
      if (this.#occurrences !== seen) return;
      checked(
        yield* this.controls.call((own) => addon()[this.job](own, handle), [EINTR, EAGAIN]),
        'poll',
        path,
      );
      this.#occurrences++;
    } finally {
      this.#queue.leave(turn);
    }
  }
}
