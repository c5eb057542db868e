import { closedError, withBytesTransferred } from '../errors.js';
import { Call, type PendingCall } from '../wait/call.js';
import type { Deadline } from '../wait/deadline.js';
import { abortError, type WaitOptions } from '../wait/options.js';
import type { Steps } from '../wait/wait.js';
import type { OpenedDevice } from './opening.js';
import { deadlineOf } from './options.js';

/** Runs one group of a channel's calls: its reads, its writes, or all the others. */
export class Calls {
  /** The calls that wait on the event loop. */
  readonly pending = new Set<PendingCall>();

  constructor(readonly device: OpenedDevice) {}

  /** Throws unless the channel takes these calls. */
  checkOpen(): void {
    if (!this.device.isOpen) throw withBytesTransferred(closedError(this.device.path), 0);
  }

  /** Runs the public call `name` on the event loop. */
  run<Result>(name: string, steps: Steps<Result>, options?: WaitOptions): Promise<Result> {
    try {
      this.checkOpen();
      return start(steps, deadlineOf(name, options, this.device.path), this.pending);
    } catch (error) {
      return Promise.reject(error as Error);
    }
  }

  /** Runs the public call `name` with the thread blocked. */
  runSync<Result>(name: string, steps: Steps<Result>, options?: WaitOptions): Result {
    this.checkOpen();
    return new Call(steps, deadlineOf(name, options, this.device.path)).runSync();
  }
}

/** Runs `steps` on the event loop, unless their signal is aborted already. */
export function start<T>(steps: Steps<T>, deadline?: Deadline, pending?: Set<PendingCall>): Promise<T> {
  if (deadline?.signal?.aborted) throw withBytesTransferred(abortError(deadline.signal), 0);
  return new Call(steps, deadline).run(pending, true);
}
