/** The watches on one channel; see `Readiness.watch`. They are grouped by ops, so that an event looks at no others. */
export class Watchers {
  readonly #groups = new Map<number, Set<{ listener: () => void }>>();

  /** All that any watch waits for. */
  get ops(): number {
    let all = 0;
    for (const [ops, group] of this.#groups) if (group.size > 0) all |= ops;
    return all;
  }

  /** Returns the function that ends the watch. */
  add(ops: number, listener: () => void): () => void {
    const watch = { listener };
    const group = this.#groups.get(ops) ?? new Set();
    this.#groups.set(ops, group.add(watch));
    return () => group.delete(watch);
  }

  /** Ends the watches for any of `ready` by calling them, or all when it is left out. */
  notify(ready?: number): void {
    for (const [ops, group] of this.#groups) {
      if (group.size === 0 || (ready !== undefined && (ops & ready) === 0)) continue;
      for (const watch of [...group]) if (group.delete(watch)) watch.listener();
    }
  }
}
