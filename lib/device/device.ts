import { OP_READ, OP_WRITE, type Readiness } from '../channel/selectable.js';
import { IllegalStateError, NonReadableChannelError, NonWritableChannelError } from '../errors.js';
import { addon } from '../addon/addon.js';
import type { WaitOptions } from '../wait/options.js';
import { Call, type PendingCall } from './call.js';
import { DeviceThread, type StartJob } from './device-thread.js';
import { Direction } from './direction.js';
import { closedError, deviceError, EINTR } from './errors.js';
import { Controls } from './ioctl.js';
import type { OpenedDevice } from './opening.js';
import type { Steps } from './steps.js';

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
  check(direction?: Direction): void {
    const { path } = this.#opened;
    if (!this.isOpen) throw closedError(path);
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
    try {
      this.check(direction);
    } catch (error) {
      // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- it is passed on as it came
      return Promise.reject(error);
    }
    return new Call(steps, name, this.#opened.path).run(options, this.#pending);
  }

  /** Runs the operation `name` with the thread blocked. */
  runSync<Result>(
    name: string,
    direction: Direction | undefined,
    steps: Steps<Result>,
    options?: WaitOptions,
  ): Result {
    const { path } = this.#opened;
    this.check(direction);
    if (direction?.isBusy) {
      throw new IllegalStateError(
        `${name} cannot overtake an unfinished ${direction.syscall} on '${path}': await it first`,
      );
    }
    return new Call(steps, name, path).runSync(options);
  }

  /** Ends when a call in `direction` would not wait. */
  *untilReady({ op }: Direction): Steps<void> {
    while (this.readyOps(op) === 0) yield this.#opened.watcher.until(() => this.#idle(op));
  }

  readyOps(ops: number): number {
    if (!this.isOpen) return ops & this.validOps;
    const idle = this.#idle(ops);
    return idle === 0 ? 0 : addon().pollDevice(this.#opened.handle, idle, 0);
  }

  watch(ops: number, listener: () => void): () => void {
    return this.#opened.watcher.watch(() => this.#idle(ops), false, listener);
  }

  close(): Promise<void> {
    if (this.#closing === undefined) return (this.#closed = this.#beginClosing().run());
    // A failure is for the first caller alone.
    return Promise.allSettled([this.#closed]).then(() => undefined);
  }

  closeSync(): void {
    if (this.#closing === undefined) this.#beginClosing().runSync();
    else this.#closing.finishSync();
  }

  /** Those of `ops` that no unfinished call stands in the way of. */
  #idle(ops: number): number {
    return ops & this.validOps & ~(this.reading.isBusy ? OP_READ : 0) & ~(this.writing.isBusy ? OP_WRITE : 0);
  }

  #beginClosing(): Call<void> {
    return (this.#closing = new Call(this.#close(), 'close', this.#opened.path));
  }

  *#close(): Steps<void> {
    const { handle, path, watcher } = this.#opened;
    // A serial line's close(2) waits for its output, which is hopeless if that has stalled.
    const mayWait = !this.writing.isBusy;
    for (const call of this.#pending) call.stop(closedError(path));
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
