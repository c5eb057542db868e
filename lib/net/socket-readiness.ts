import type { Readiness } from '../channel/selectable.js';
import { Watchers } from '../channel/watchers.js';
import type { SocketCalls } from './socket-calls.js';

/** A socket or a server channel as selectors see it. */
export class SocketReadiness implements Readiness {
  readonly validOps: number = 0;
  readonly #kinds: SocketCalls[];
  readonly #watchers = new Watchers();

  /** @param kinds The channel's reads and writes, or its accepts. */
  constructor(...kinds: SocketCalls[]) {
    this.#kinds = kinds;
    for (const calls of kinds) {
      this.validOps |= calls.op;
      calls.onReady = this.#watchers.notify.bind(this.#watchers, calls.op);
    }
  }

  readyOps(ops: number): number {
    let ready = 0;
    for (const calls of this.#kinds) if (calls.isReady) ready |= calls.op;
    return ops & ready;
  }

  watch(ops: number, listener: () => void): () => void {
    return this.#watchers.add(ops, listener);
  }

  /** Ends the calls, and then the watches. */
  close(): void {
    for (const calls of this.#kinds) calls.close();
    this.#watchers.notify();
  }
}
