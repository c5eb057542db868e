import { clearImmediate, setImmediate } from 'node:timers';
import type { DeviceHandle, WatcherHandle } from '../addon/device-calls.js';
import { addon } from '../addon/addon.js';
import type { Wait } from './steps.js';

interface Watch {
  /** Asked again on every `refresh()`. */
  ops: () => number;
  keepAlive: boolean;
  listener: () => void;
}

/** Shares a device's one place in the event loop among all who wait for it. */
export class Watcher {
  readonly #device: DeviceHandle;
  readonly #handle: WatcherHandle | undefined;
  readonly #watches = new Set<Watch>();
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

  /** Calls `listener` once, later, when one of `ops` is ready or after `close()`. Returns what ends the watch. */
  watch(ops: () => number, keepAlive: boolean, listener: () => void): () => void {
    const watch = { ops, keepAlive, listener };
    this.#watches.add(watch);
    this.#arm();
    return () => {
      if (this.#watches.delete(watch)) this.#arm();
    };
  }

  /** The wait until one of `ops` is ready. */
  until(ops: () => number): Wait {
    let unwatch: (() => void) | undefined;
    return {
      listen: (resume) => {
        unwatch = this.watch(ops, true, resume);
      },
      block: (milliseconds) => addon().pollDevice(this.#device, ops(), milliseconds) !== 0,
      cancel: () => {
        unwatch?.();
        return true;
      },
    };
  }

  /** To be called when the `ops` of a watch may have grown. */
  refresh(): void {
    if (this.#watches.size > 0) this.#arm();
  }

  close(): void {
    this.#isClosed = true;
    if (this.#handle !== undefined) addon().closeWatcher(this.#handle);
    this.#arm();
  }

  #arm(): void {
    if (this.#isDispatching) return;
    let ops = 0;
    let keepAlive = false;
    for (const watch of this.#watches) {
      ops |= watch.ops();
      keepAlive ||= watch.keepAlive;
    }
    if (this.#handle !== undefined && !this.#isClosed) {
      addon().watch(this.#handle, ops, keepAlive, this.#dispatch);
      return;
    }
    clearImmediate(this.#immediate);
    const isDue = this.#isClosed ? this.#watches.size > 0 : ops !== 0;
    this.#immediate = isDue ? setImmediate(this.#dispatch, ops) : undefined;
  }

  // A listener that watches again at once, as a long write does, leaves the event loop's watch as it is.
  readonly #dispatch = (ready: number): void => {
    this.#isDispatching = true;
    try {
      for (const watch of [...this.#watches]) {
        if ((this.#isClosed || (watch.ops() & ready) !== 0) && this.#watches.delete(watch)) watch.listener();
      }
    } finally {
      this.#isDispatching = false;
      this.#arm();
    }
  };
}
