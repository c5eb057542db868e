interface Watch {
  ops: number;
  listener: () => void;
}

/** The watches on one channel; see `Readiness.watch`. */
export class Watchers {
  readonly #watches = new Set<Watch>();

  add(ops: number, listener: () => void): () => void {
    const watch = { ops, listener };
    this.#watches.add(watch);
    return () => this.#watches.delete(watch);
  }

  /** Ends the watches for `op` by calling them, or all when `op` is left out. */
  notify(op?: number): void {
    if (this.#watches.size === 0) return;
    for (const watch of [...this.#watches]) {
      if ((op === undefined || (watch.ops & op) !== 0) && this.#watches.delete(watch)) watch.listener();
    }
  }
}
