import { clearImmediate, clearTimeout, setImmediate, setTimeout } from 'node:timers';
import { addon } from '../addon/addon.js';
import { OP_READ, type Readiness } from '../channel/selectable.js';
import { Watchers } from '../channel/watchers.js';
import type { Steps, Wait } from '../wait/wait.js';
import type { DeviceThread } from './device-thread.js';
import type { OpenedDevice } from './opening.js';
import { ThreadPoll } from './thread-poll.js';

// Nothing tells when a driver lets go of a call that was given up, so a watch looks again this often.
const HELD_RECHECK_MILLISECONDS = 32;

/** What readiness depends on in a device's input or output. `Direction` describes each member. */
interface DirectionState {
  readonly op: number;
  readonly isBusy: boolean;
  readonly thread: DeviceThread;
  hasKeptBytes(): boolean;
}

/**
 * Knows when a device is ready, for all who wait for it. A driver that is known to answer at once is asked on the
 * event loop, and any other on a thread.
 */
export class DeviceReadiness implements Readiness {
  readonly validOps: number;
  readonly directions: DirectionState[] = [];
  readonly #device: OpenedDevice;
  readonly #probe: ThreadPoll;
  readonly #watch: ThreadPoll;
  /** The read and the write that are under way. */
  readonly #transfers = new Watchers();
  /** `readable()`, `writable()` and selectors. For them a direction is ready only while it has no unfinished call. */
  readonly #onlookers = new Watchers();
  #keptAlive = 0;
  #immediate: NodeJS.Immediate | undefined;
  #recheck: NodeJS.Timeout | undefined;
  #isDispatching = false;
  #isClosed = false;

  constructor(device: OpenedDevice) {
    this.validOps = device.ops;
    this.#device = device;
    this.#probe = new ThreadPoll(device);
    this.#watch = new ThreadPoll(device);
  }

  readyOps(ops: number): number {
    if (this.#isClosed) return ops & this.validOps;
    const idle = this.#idle(ops & this.validOps);
    const kept = this.#kept(idle);
    return idle === kept ? kept : kept | this.#ask(idle & ~kept, 0);
  }

  watch(ops: number, listener: () => void, watchers = this.#onlookers): () => void {
    if ((ops & this.validOps) !== 0 && !this.#isClosed) this.#prepare();
    const unwatch = watchers.add(ops & this.validOps, listener);
    this.#arm();
    return () => {
      unwatch();
      this.#arm();
    };
  }

  /** The wait until `op` may be ready: for the call that has its turn, or else for an onlooker. */
  until(op: number, hasTurn: boolean): Wait {
    // Now, so that a failure is thrown into the call and not on the event loop.
    this.#prepare();
    let unwatch: (() => void) | undefined;
    const cancel = (): boolean => {
      if (unwatch === undefined) return true;
      this.#keptAlive--;
      unwatch();
      unwatch = undefined;
      return true;
    };
    return {
      listen: (resume) => {
        const end = (): void => {
          cancel();
          resume();
        };
        this.#keptAlive++;
        unwatch = this.watch(op, end, hasTurn ? this.#transfers : this.#onlookers);
      },
      block: (milliseconds) => this.#ask(op, milliseconds) !== 0,
      cancel,
    };
  }

  /** To be called when `op` may have become ready for a reason that the driver does not know. */
  reconsider(op: number): void {
    if ((this.#onlookers.ops & op) !== 0) this.#arm();
  }

  /** Ends every watch, and lets go of the device. From now on the device counts as ready. */
  *close(): Steps<void> {
    this.#isClosed = true;
    clearTimeout(this.#recheck);
    this.#arm();
    if (this.#device.watcher !== undefined) addon().closeWatcher(this.#device.watcher);
    yield* this.#watch.close();
    yield* this.#probe.close();
  }

  /** Starts the thread that a watch needs, if any, so that the watch itself cannot fail. */
  #prepare(): void {
    if (this.#device.watcher === undefined) this.#watch.thread.start();
  }

  #ask(ops: number, milliseconds: number): number {
    const { handle, pollsOnLoop } = this.#device;
    return pollsOnLoop ? addon().pollDevice(handle, ops, milliseconds) : this.#probe.ready(ops, milliseconds);
  }

  /** Those of `ops` that no call stands in the way of, be it unfinished or left with the driver. */
  #idle(ops: number): number {
    for (const { op, isBusy, thread } of this.directions) if (isBusy || thread.isHeld) ops &= ~op;
    return ops;
  }

  #kept(idleOps: number): number {
    return this.directions.find((each) => (each.op & idleOps) !== 0 && each.hasKeptBytes())?.op ?? 0;
  }

  #arm(): void {
    if (this.#isClosed) {
      this.#dispatchSoon();
      return;
    }
    if (this.#isDispatching) return;
    const wanted = this.#onlookers.ops;
    const idle = wanted && this.#idle(wanted);
    if (idle !== 0 && this.#kept(idle) !== 0) this.#dispatchSoon();
    if (wanted !== idle && this.directions.some(({ thread }) => thread.isHeld)) this.#recheckLater();
    const [ops, keepAlive] = [this.#transfers.ops | idle, this.#keptAlive > 0];
    const { watcher } = this.#device;
    if (watcher === undefined) this.#watch.watch(ops, keepAlive, this.#dispatch);
    else addon().watch(watcher, ops, keepAlive, this.#dispatch);
  }

  #dispatchSoon(): void {
    clearImmediate(this.#immediate);
    this.#immediate = setImmediate(this.#dispatch, OP_READ);
  }

  #recheckLater(): void {
    this.#recheck ??= setTimeout(() => {
      this.#recheck = undefined;
      this.#arm();
    }, HELD_RECHECK_MILLISECONDS);
    if (this.#keptAlive === 0) this.#recheck.unref();
    else this.#recheck.ref();
  }

  // A listener that watches again at once, as a long write does, leaves the event loop's watch as it is.
  readonly #dispatch = (ready: number): void => {
    const isLast = this.#isClosed;
    this.#isDispatching = true;
    try {
      this.#transfers.notify(isLast ? undefined : ready);
      this.#onlookers.notify(isLast ? undefined : this.#idle(ready));
    } finally {
      this.#isDispatching = false;
      if (!isLast) this.#arm();
    }
  };
}
