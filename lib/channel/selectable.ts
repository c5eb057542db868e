// How a Selector watches a channel without knowing its class. None of this is public.

/** Java's values for the operations that a channel can be ready for. */
export const OP_READ = 1;
export const OP_WRITE = 4;
export const OP_ACCEPT = 16;

/** A channel's side of selection. */
export interface Readiness {
  /** The operations that this channel can ever be ready for. */
  readonly validOps: number;

  /** Which of `ops` would not wait now. The end of input and a pending error count as ready. */
  readyOps(ops: number): number;

  /**
   * Calls `listener` once, later, when one of `ops` may have become ready or the channel has been closed.
   * With `ops` 0 it waits for the close alone. A watch does not keep the process alive, and several may
   * exist at a time. Returns the function that ends the watch.
   */
  watch(ops: number, listener: () => void): () => void;
}

/** The readiness of every selectable channel; a channel enters itself when it is made. */
export const readinessOf = new WeakMap<object, Readiness>();
