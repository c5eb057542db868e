import { performance } from 'node:perf_hooks';
import { clearTimeout, setTimeout } from 'node:timers';
import { addon } from '../addon/addon.js';
import { trace } from '../addon/trace.js';
import { OP_READ, OP_WRITE, type Readiness } from '../channel/selectable.js';
import {
  closedError,
  NonReadableChannelError,
  NonWritableChannelError,
  TimeoutError,
  withBytesTransferred,
} from '../errors.js';
import { Backoff } from '../wait/backoff.js';
import { Call, type PendingCall } from '../wait/call.js';
import { Deadline } from '../wait/deadline.js';
import type { WaitOptions } from '../wait/options.js';
import { rejectingIfThrown } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import { BRIEF, flushAndClose, UNLIMITED, USUAL, type Patience } from './closing.js';
import { Controls } from './controls.js';
import { DeviceEvent } from './device-event.js';
import { Direction } from './direction.js';
import { Line } from './line.js';
import { startCall, type OpenedDevice } from './opening.js';

// Nothing tells when a driver lets go of a call that was given up, so a watch looks again this often.
const HELD_RECHECK_MILLISECONDS = 32;

/** What lies behind a `DeviceChannel`: its unfinished calls, its readiness and its closing. */
export class Device implements Readiness {
  readonly validOps: number;
  readonly reading: Direction;
  readonly writing: Direction;
  readonly controls: Controls;
  readonly line: Line;
  readonly hangUp: DeviceEvent;
  readonly urgent: DeviceEvent;
  /** The streams that end with the device. */
  readonly streams = new Set<{ destroy(): unknown }>();
  readonly #opened: OpenedDevice;
  readonly #pending = new Set<PendingCall>();
  #closing: Call<void> | undefined;
  #closed: Promise<void> | undefined;

  constructor(opened: OpenedDevice) {
    const { handle, path } = opened;
    this.validOps = opened.ops;
    this.reading = new Direction(opened, OP_READ);
    this.writing = new Direction(opened, OP_WRITE);
    this.controls = new Controls(opened);
    this.line = new Line(opened, this.controls, this.writing);
    this.hangUp = new DeviceEvent(path, (thread) => addon().startAwaitHangUp(thread, handle));
    this.urgent = new DeviceEvent(path, (thread) => addon().startAwaitUrgent(thread, handle));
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
    pending = this.#pending,
  ): Promise<Result> {
    return rejectingIfThrown(() => {
      this.checkOpen(direction);
      return startCall(steps, new Deadline(options, name, this.#opened.path), pending);
    });
  }

  /** Runs an operation that takes its turn among the ioctls on the event loop. */
  control<Result>(name: string, steps: Steps<Result>, options?: WaitOptions): Promise<Result> {
    return this.run(name, undefined, steps, options, this.controls.pending);
  }

  /** Runs the operation `name` with the thread blocked. */
  runSync<Result>(
    name: string,
    direction: Direction | undefined,
    steps: Steps<Result>,
    options?: WaitOptions,
  ): Result {
    this.checkOpen(direction);
    direction?.checkIdle(name);
    return new Call(steps, new Deadline(options, name, this.#opened.path)).runSync();
  }

  /** Ends when a call in the direction would not wait. */
  *untilReady({ op, thread }: Direction): Steps<void> {
    try {
      for (let pauses = 0; this.readyOps(op) === 0;)
        yield thread.isHeld ? new Backoff(pauses++) : this.#opened.watcher.until(op, false);
    } catch (error) {
      // It may be only the event loop that was late.
      if (!(error instanceof TimeoutError) || this.readyOps(op) === 0) throw error;
    }
  }

  readyOps(ops: number): number {
    if (!this.isOpen) return ops & this.validOps;
    const { watcher } = this.#opened;
    const idle = watcher.idle(ops & this.validOps & ~this.#heldOps());
    return idle === 0 ? 0 : watcher.ready(idle) | (this.reading.hasInput ? idle & OP_READ : 0);
  }

  watch(ops: number, listener: () => void): () => void {
    const { watcher } = this.#opened;
    const held = ops & this.#heldOps();
    if (held === 0) return watcher.watch(ops & this.validOps, listener);
    const cancel = (): void => {
      clearTimeout(timer);
      unwatch();
    };
    const end = (): void => {
      cancel();
      listener();
    };
    const unwatch = watcher.watch(ops & this.validOps & ~held, end);
    const timer = setTimeout(end, HELD_RECHECK_MILLISECONDS).unref();
    return cancel;
  }

  async close(options?: WaitOptions, patience?: Patience): Promise<void> {
    const deadline = new Deadline(options, 'close', this.#opened.path);
    const earlier = this.#closing;
    if (earlier === undefined) {
      this.#closed = this.#beginClosing(deadline, options, patience).run(undefined, true);
      await this.#closed.finally(() => this.#opened.original?.closed);
      return;
    }
    // A failure is for the first caller, and for a later one who has cut the close short.
    let reason: Error | undefined;
    deadline.start((error) => {
      earlier.stop((reason = error));
    });
    const [outcome] = await Promise.allSettled([this.#closed]);
    deadline.clear();
    if (outcome.status === 'rejected' && reason !== undefined) throw outcome.reason;
  }

  closeSync(options?: WaitOptions): void {
    const deadline = new Deadline(options, 'closeSync', this.#opened.path);
    const earlier = this.#closing;
    if (earlier === undefined) {
      this.#beginClosing(deadline, options).runSync();
      return;
    }
    const end = performance.now() + (deadline.timeout ?? Infinity);
    while (!earlier.block(10)) if (performance.now() >= end) earlier.stop(deadline.timeoutError());
  }

  #heldOps(): number {
    return (this.reading.thread.isHeld ? OP_READ : 0) | (this.writing.thread.isHeld ? OP_WRITE : 0);
  }

  #beginClosing(deadline: Deadline, options: WaitOptions | undefined, patience?: Patience): Call<void> {
    const isCutShort = this.writing.isBusy || this.writing.thread.isHeld;
    patience ??= options?.timeout !== undefined ? UNLIMITED : isCutShort ? BRIEF : USUAL;
    return (this.#closing = new Call(this.#close(patience), deadline));
  }

  *#close(patience: Patience): Steps<void> {
    const { path, watcher } = this.#opened;
    trace('close %s', path);
    const calls = [...this.#pending, ...this.controls.pending];
    for (const call of calls) call.stop(withBytesTransferred(closedError(path), 0));
    for (const stream of this.streams) stream.destroy();
    yield* watcher.close();
    for (const call of calls) if (!call.block(0)) yield call;
    for (const part of [this.reading, this.controls, this.hangUp, this.urgent]) part.close();
    try {
      yield* flushAndClose(this.#opened, this.writing.output, patience);
    } finally {
      this.writing.close();
    }
  }
}
