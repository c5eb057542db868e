import { clearImmediate, setImmediate } from 'node:timers';
import { addon } from '../addon/addon.js';
import { OP_READ, type Readiness } from '../channel/selectable.js';
import { Watchers } from '../channel/watchers.js';
import type { Steps, Wait } from '../wait/wait.js';
import type { DeviceThread } from './device-thread.js';
import type { OpenedDevice } from './opening.js';
import { ThreadPoll } from './thread-poll.js';

/**
 * Knows when a device is ready, for all who wait for it. A driver that is known to answer at once is asked on the
 * event loop, and any other on a thread. A closed channel counts as ready.
 */
export class DeviceReadiness implements Readiness {
  readonly validOps: number;
  /** The device's `Input` and `Output`, which enter themselves. */
  readonly directions: { op: number; isBusy: boolean; thread: DeviceThread; hasKept?(): boolean }[] = [];
  /** The watches of the read and the write that are under way. */
  readonly transfers = new Watchers();
  /** Those of `readable()` and `writable()`. For them a direction is ready only while it has no unfinished call. */
  readonly waiters = new Watchers();
  /** Those of selectors, which are like `waiters` but do not keep the process alive. */
  readonly #selectors = new Watchers();
  readonly #probe: ThreadPoll;
  readonly #watch: ThreadPoll;
  /** What `waiters` and `#selectors` waited for at the last `#arm`. */
  #wanted = 0;
  #immediate: NodeJS.Immediate | undefined;
  #isDispatching = false;

  constructor(private readonly device: OpenedDevice) {
    this.validOps = device.ops;
    this.#probe = new ThreadPoll(device);
    this.#watch = new ThreadPoll(device);
  }

  readyOps(ops: number): number {
    if (!this.device.isOpen) return ops & this.validOps;
    const idle = this.#idle(ops & this.validOps);
    const kept = this.#kept(idle);
    return idle === kept ? kept : kept | this.#ask(idle & ~kept, 0);
  }

  watch(ops: number, listener: () => void, watchers = this.#selectors): () => void {
    this.#prepare(ops & this.validOps);
    const unwatch = watchers.add(ops & this.validOps, listener);
    this.#arm();
    return () => {
      unwatch();
      this.#arm();
    };
  }

  /** The wait until `op` may be ready, as one of `watchers`. */
  until(op: number, watchers: Watchers): Wait {
    this.#prepare(op);
    let unwatch: (() => void) | undefined;
    return {
      listen: (resume) => (unwatch = this.watch(op, resume, watchers)),
      block: (milliseconds) => this.#ask(op, milliseconds) !== 0,
      cancel: () => {
        unwatch?.();
        return true;
      },
    };
  }

  /** To be called when `op` may have become ready for a reason that the driver does not know. */
  reconsider(op: number): void {
    if ((this.#wanted & op) !== 0) this.#arm();
  }

  /** Ends every watch, and lets go of the device. */
  *close(): Steps<void> {
    this.#arm();
    if (this.device.watcher !== undefined) addon().closeWatcher(this.device.watcher);
    yield* this.#watch.close();
    yield* this.#probe.close();
  }

  /** Starts the thread that a watch needs, so that a failure is thrown to the caller and not on the event loop. */
  #prepare(ops: number): void {
    if (ops !== 0 && this.device.isOpen && this.device.watcher === undefined) this.#watch.start();
  }

  #ask(ops: number, milliseconds: number): number {
    const { handle, pollsOnLoop } = this.device;
    return pollsOnLoop ? addon().pollDevice(handle, ops, milliseconds) : this.#probe.ready(ops, milliseconds);
  }

  /** Those of `ops` that no call stands in the way of, be it unfinished or left with the driver. */
  #idle(ops: number): number {
    for (const { op, isBusy, thread } of this.directions) if (isBusy || thread.isHeld) ops &= ~op;
    return ops;
  }

  /** Those of `idleOps` that the channel can serve without the device. */
  #kept(idleOps: number): number {
    return idleOps & OP_READ && this.directions.some((each) => each.hasKept?.()) ? OP_READ : 0;
  }

  /** Arranges for `#dispatch` to be called when any watch may be over. */
  #arm(): void {
    const { isOpen, watcher } = this.device;
    if (isOpen && this.#isDispatching) return;
    const wanted = (this.#wanted = this.waiters.ops | this.#selectors.ops);
    const keepAlive = (this.transfers.ops | this.waiters.ops) !== 0;
    for (const { op, thread } of this.directions)
      if (thread.isHeld) thread.whenDone(wanted & op ? this.#dispatch : undefined, keepAlive);
    const idle = wanted && this.#idle(wanted);
    if (!isOpen || this.#kept(idle) !== 0) {
      clearImmediate(this.#immediate);
      this.#immediate = setImmediate(this.#dispatch, OP_READ);
    }
    if (!isOpen) return;
    if (watcher === undefined) this.#watch.watch(this.transfers.ops | idle, keepAlive, this.#dispatch);
    else addon().watch(watcher, this.transfers.ops | idle, keepAlive, this.#dispatch);
  }

  // A listener that watches again at once, as a long write does, leaves the event loop's watch as it is.
  readonly #dispatch = (ready = 0): void => {
    const { isOpen } = this.device;
    this.#isDispatching = true;
    try {
      this.transfers.notify(ready);
      for (const watchers of [this.waiters, this.#selectors])
        watchers.notify(isOpen ? this.#idle(ready) : undefined);
    } finally {
      this.#isDispatching = false;
      if (isOpen) this.#arm();
    }
  };
}
