import { performance } from 'node:perf_hooks';
import { addon } from '../addon/addon.js';
import { TimeoutError } from '../errors.js';
import type { Steps } from '../wait/wait.js';
import type { DeviceThread, StartJob } from './device-thread.js';
import { checked, EAGAIN, EINTR } from './errors.js';
import type { OpenedDevice } from './opening.js';

// How often a wait for output looks whether that is still moving.
const PROGRESS_MILLISECONDS = 1000;

/** The bytes that a device has taken and may not have sent yet. Its calls need the turn of the writes. */
export class Output {
  /** Whether closing now could lose some. */
  mayBeUnsent = false;
  /** Whether that was ever so. */
  hasHeldAny = false;
  readonly #device: OpenedDevice;
  readonly #thread: DeviceThread;
  readonly #startDrain: StartJob;

  constructor(device: OpenedDevice, thread: DeviceThread) {
    this.#device = device;
    this.#thread = thread;
    this.#startDrain = (own) => addon().startDrain(own, device.handle);
  }

  /** To be called when a write has taken some. */
  add(): void {
    this.mayBeUnsent = this.hasHeldAny = this.#device.holdsOutput;
  }

  /** Waits until they have left the kernel. */
  *drain(): Steps<void> {
    checked(yield* this.#thread.complete(this.#startDrain, [EINTR, EAGAIN]), 'drain', this.#device.path);
    this.mayBeUnsent = false;
  }

  /** Waits until closing would lose none, and gives up when none have moved for `patience` milliseconds. */
  *flush(patience: number): Steps<void> {
    const { handle, path } = this.#device;
    const slice = Math.min(patience, PROGRESS_MILLISECONDS);
    let fewest = Infinity;
    let end: number | undefined;
    while (this.mayBeUnsent) {
      const unsent = yield* this.#thread.attempt((own) => addon().startCountUnsent(own, handle), slice);
      if (end === undefined || (unsent >= 0 && unsent < fewest && patience > 0)) {
        fewest = unsent < 0 ? Infinity : unsent;
        end = performance.now() + patience;
      } else if (performance.now() >= end) {
        throw new TimeoutError(`The output to '${path}' has not moved for ${patience} ms`, { path });
      }
      const result = yield* this.#thread.attempt(this.#startDrain, slice);
      if (result !== EINTR) {
        checked(result, 'drain', path);
        this.mayBeUnsent = false;
        return;
      }
      // The call's own timeout or abort is thrown in here.
      yield;
    }
  }
}
