import { clearImmediate, setImmediate } from 'node:timers';
import type { DeviceHandle, WatcherHandle } from '../addon/device-calls.js';
import { addon } from '../addon/addon.js';
import { Watchers } from '../channel/watchers.js';
import type { Wait } from '../wait/wait.js';

/** Shares a device's one place in the event loop among all who wait for it. */
export class Watcher {
  /** The ops that an unfinished call stands in the way of. */
  #busy = 0;
  readonly #device: DeviceHandle;
  readonly #handle: WatcherHandle | undefined;
  /** The reads and writes that have their turn. */
  readonly #transfers = new Watchers();
  /** Those for whom a direction is ready only while it has no unfinished call. */
  readonly #onlookers = new Watchers();
  #keptAlive = 0;
  #immediate: NodeJS.Immediate | undefined;
  #isDispatching = false;
  #isClosed = false;

  constructor(device: DeviceHandle) {
    this.#device = device;
    this.#handle = addon().newWatcher(device);
  }

  /** A device that cannot be polled always counts as ready, as it does for poll(2). */
  get canPoll(): boolean {
    return this.#handle !== undefined;
  }

  /** Those of `ops` that no unfinished call stands in the way of. */
  idle(ops: number): number {
    return ops & ~this.#busy;
  }

  setBusy(op: number, isBusy: boolean): void {
    this.#busy = isBusy ? this.#busy | op : this.#busy & ~op;
    if (!isBusy && (this.#onlookers.ops & op) !== 0) this.#arm();
  }

  /** As `Readiness.watch`. */
  watch(ops: number, listener: () => void, watchers = this.#onlookers): () => void {
    const unwatch = watchers.add(ops, listener);
    this.#arm();
    return () => {
      unwatch();
      this.#arm();
    };
  }

  /** The wait until one of `ops` is ready: for the call that has its turn, or else for an onlooker. */
  until(ops: number, hasTurn: boolean): Wait {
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
        unwatch = this.watch(ops, end, hasTurn ? this.#transfers : this.#onlookers);
      },
      block: (milliseconds) => addon().pollDevice(this.#device, ops, milliseconds) !== 0,
      cancel,
    };
  }

  close(): void {
    this.#isClosed = true;
    if (this.#handle !== undefined) addon().closeWatcher(this.#handle);
    this.#arm();
  }

  #arm(): void {
    if (this.#isDispatching) return;
    const ops = this.#transfers.ops | this.idle(this.#onlookers.ops);
    if (this.#handle !== undefined && !this.#isClosed) {
      addon().watch(this.#handle, ops, this.#keptAlive > 0, this.#dispatch);
      return;
    }
    clearImmediate(this.#immediate);
    this.#immediate = this.#isClosed || ops !== 0 ? setImmediate(this.#dispatch, ops) : undefined;
  }

  // A listener that watches again at once, as a long write does, leaves the event loop's watch as it is.
  readonly #dispatch = (ready: number): void => {
    const isLast = this.#isClosed;
    this.#isDispatching = true;
    try {
      this.#transfers.notify(isLast ? undefined : ready);
      this.#onlookers.notify(isLast ? undefined : this.idle(ready));
    } finally {
      this.#isDispatching = false;
      if (!isLast) this.#arm();
    }
  };
}
