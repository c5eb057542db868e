import type { Outcome } from '../addon/handles.js';

/** Something that an operation waits for, and that can be given up. */
export interface Wait {
  /** Calls `resume` later, when the wait is over, and keeps the process alive until then. */
  listen(resume: () => void): void;
  /** Blocks for `milliseconds` at most, and tells whether the wait is over. */
  block(milliseconds: number): boolean;
  /** Gives the wait up. False means that it has been told to end and must still be waited for. */
  cancel(): boolean;
}

/**
 * An operation, written once for its promise and its Sync form. It yields the outcome of a system call, and gets
 * the number back, or it yields a {@link Wait}. A timeout, an abort or a close is thrown into it at a `Wait`
 * that can be given up, or where it yields `undefined`; never at a system call, whose result it must learn.
 */
export type Steps<Result> = Generator<Outcome | Wait | undefined, Result, number>;
