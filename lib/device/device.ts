import { OP_READ, OP_WRITE, type Readiness } from '../channel/selectable.js';
import {
  closedError,
  IllegalStateError,
  NonReadableChannelError,
  NonWritableChannelError,
  withBytesTransferred,
} from '../errors.js';
import { addon } from '../addon/addon.js';
import type { WaitOptions } from '../wait/options.js';
import { Call, type PendingCall } from '../wait/call.js';
import { DeviceThread, type StartJob } from './device-thread.js';
import { Direction } from './direction.js';
import { deviceError, EINTR } from './errors.js';
import { Controls } from './ioctl.js';
import { startCall, type OpenedDevice } from './opening.js';
import { trace } from '../addon/trace.js';
import { Deadline } from '../wait/deadline.js';
import { rejectingIfThrown } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';

/** What lies behind a `DeviceChannel`: its unfinished calls, its readiness and its closing. */
export class Device implements Readiness {
  readonly validOps: number;
  readonly reading: Direction;
  readonly writing: Direction;
  readonly controls: Controls;
  readonly #opened: OpenedDevice;
  readonly #pending = new Set<PendingCall>();
  #closing: Call<void> | undefined;
  #closed: Promise<void> | undefined;

  constructor(opened: OpenedDevice) {
    this.validOps = opened.ops;
    this.reading = new Direction(opened, OP_READ);
    this.writing = new Direction(opened, OP_WRITE);
    this.controls = new Controls(opened);
    this.#opened = opened;
  }

  get isOpen(): boolean {
    return this.#closing === undefined;
  }

  /** Throws unless the device is open, and open for `direction`. */
  checkOpen(direction?: Direction): void {
    const { path } = this.#opened;
    if (!this.isOpen) throw withBytesTransferred(closedError(path), 0);
    if (direction === undefined || (direction.op & this.validOps) !== 0) return;
    throw direction === this.reading
      ? new NonReadableChannelError(`'${path}' was not opened for reading`)
      : new NonWritableChannelError(`'${path}' was not opened for writing`);
  }

  /** Runs the operation `name` on the event loop. */
  run<Result>(
    name: string,
    direction: Direction | undefined,
    steps: Steps<Result>,
    options?: WaitOptions,
  ): Promise<Result> {
    return rejectingIfThrown(() => {
      this.checkOpen(direction);
      return startCall(steps, new Deadline(options, name, this.#opened.path), this.#pending);
    });
  }

  /** Runs the operation `name` with the thread blocked. */
  runSync<Result>(
    name: string,
    direction: Direction | undefined,
    steps: Steps<Result>,
    options?: WaitOptions,
  ): Result {
    const { path } = this.#opened;
    this.checkOpen(direction);
    if (direction?.isBusy) {
      throw new IllegalStateError(
        `${name} cannot overtake an unfinished ${direction.syscall} on '${path}': await it first`,
      );
    }
    return new Call(steps, new Deadline(options, name, path)).runSync();
  }

  /** Ends when a call in `direction` would not wait. */
  *untilReady({ op }: Direction): Steps<void> {
    while (this.readyOps(op) === 0) yield this.#opened.watcher.until(op, false);
  }

  readyOps(ops: number): number {
    if (!this.isOpen) return ops & this.validOps;
    const idle = this.#opened.watcher.idle(ops & this.validOps);
    return idle === 0 ? 0 : addon().pollDevice(this.#opened.handle, idle, 0);
  }

  watch(ops: number, listener: () => void): () => void {
    return this.#opened.watcher.watch(ops & this.validOps, listener);
  }

  close(): Promise<void> {
    if (this.#closing === undefined) return (this.#closed = this.#beginClosing().run(undefined, true));
    // A failure is for the first caller alone.
    return Promise.allSettled([this.#closed]).then(() => undefined);
  }

  closeSync(): void {
    if (this.#closing === undefined) this.#beginClosing().runSync();
    else this.#closing.finishSync();
  }

  #beginClosing(): Call<void> {
    return (this.#closing = new Call(this.#close()));
  }

  *#close(): Steps<void> {
    const { handle, path, watcher } = this.#opened;
    trace('close %s', path);
    // A serial line's close(2) waits for its output, which is hopeless if that has stalled.
    const mayWait = !this.writing.isBusy;
    for (const call of this.#pending) call.stop(withBytesTransferred(closedError(path), 0));
    watcher.close();
    for (const call of this.#pending) yield call;
    this.reading.close();
    this.writing.close();
    this.controls.close();
    const closer = new DeviceThread(path);
    try {
      const start: StartJob = (thread) => addon().startClose(thread, handle);
      let result = yield* closer.attempt(start, mayWait);
      // The call was not made, for want of a timer to interrupt it with.
      if (result === EINTR) result = yield* closer.attempt(start);
      if (result < 0) throw deviceError(result, 'close', path);
    } finally {
      closer.retire();
    }
  }
}
