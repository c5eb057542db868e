import { clearImmediate, setImmediate } from 'node:timers';
import { Watchers } from '../channel/watchers.js';
import type { Steps, Wait } from '../wait/wait.js';
import type { Poller } from './pollers.js';

/** Shares a device's one poller among all who wait for it. */
export class Watcher {
  /** The ops that an unfinished call stands in the way of. */
  #busy = 0;
  readonly #newPoller: () => Poller;
  #poller: Poller | undefined;
  /** The reads and writes that have their turn. */
  readonly #transfers = new Watchers();
  /** Those for whom a direction is ready only while it has no unfinished call. */
  readonly #onlookers = new Watchers();
  #keptAlive = 0;
  #immediate: NodeJS.Immediate | undefined;
  #isDispatching = false;
  #isClosed = false;

  /** Without `poller`, `newPoller` is called at the first need. */
  constructor(poller: Poller | undefined, newPoller: () => Poller) {
    this.#poller = poller;
    this.#newPoller = newPoller;
  }

  /** Those of `ops` that are ready within the time. */
  ready(ops: number, milliseconds = 0): number {
    return this.#start().ready(ops, milliseconds);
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
    if (ops !== 0 && !this.#isClosed) this.#start();
    const unwatch = watchers.add(ops, listener);
    this.#arm();
    return () => {
      unwatch();
      this.#arm();
    };
  }

  /** The wait until one of `ops` is ready: for the call that has its turn, or else for an onlooker. */
  until(ops: number, hasTurn: boolean): Wait {
    // Here a failure is still the call's own.
    this.#start();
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
      block: (milliseconds) => this.ready(ops, milliseconds) !== 0,
      cancel,
    };
  }

  *close(): Steps<void> {
    this.#isClosed = true;
    this.#arm();
    const closing = this.#poller?.close();
    if (closing !== undefined) yield* closing;
  }

  #start(): Poller {
    return (this.#poller ??= this.#newPoller());
  }

  #arm(): void {
    if (this.#isDispatching) return;
    if (this.#isClosed) {
      clearImmediate(this.#immediate);
      this.#immediate = setImmediate(this.#dispatch, 0);
      return;
    }
    const ops = this.#transfers.ops | this.idle(this.#onlookers.ops);
    this.#poller?.watch(ops, this.#keptAlive > 0, this.#dispatch);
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
