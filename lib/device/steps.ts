// Each operation on a device is written once, as a generator that yields whatever it has to wait for.
// A Call runs it on the event loop, or with the thread blocked for the Sync twin. Unlike the waits for a disk
// in ../steps.ts, these have no bound, so each can be given up.

/** Something that an operation waits for. */
export interface Wait {
  /** Calls `resume` later, when the wait is over, and keeps the process alive until then. */
  listen(resume: () => void): void;
  /** Blocks for `milliseconds` at most, and tells whether the wait is over. */
  block(milliseconds: number): boolean;
  /** Gives the wait up. False means that it has been told to end and must still be waited for. */
  cancel(): boolean;
}

/**
 * An operation. A timeout, an abort or a close is thrown into it at a `yield`, but never at that of a system
 * call under way, whose outcome it must learn. Yielding `undefined` offers such a point without waiting.
 */
export type Steps<Result> = Generator<Wait | undefined, Result, void>;
