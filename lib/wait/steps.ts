// A call that waits on a disk is written once, as a generator, and serves both its promise and its Sync form.
import { fromNodeError, IOError, systemError } from '../errors.js';
import type { Outcome } from '../addon/handles.js';
import { signalOf, throwIfAborted, type AbortOptions } from './options.js';

/** How a call runs. */
export interface Run {
  /** Whether its system calls go to the thread pool. */
  readonly background: boolean;
  readonly signal?: AbortSignal | undefined;
}

/** A call that yields the outcome of each thing it waits for, and is handed back the number. */
export type Steps<Result> = Generator<Outcome, Result, number>;

export const BLOCKING: Run = { background: false };

/** The run of a promise call. Throws if its signal is aborted already. */
export function inBackground(options: AbortOptions | undefined): Run {
  const signal = signalOf(options);
  throwIfAborted(signal);
  return { background: true, signal };
}

/** Runs steps that were made for {@link BLOCKING}. */
export function runSync<Result>(steps: Steps<Result>): Result {
  let step = steps.next();
  while (step.done !== true) step = steps.next(step.value as number);
  return step.value;
}

/** Runs steps that were made for {@link inBackground}. The first begins before this returns. */
export function runAsync<Result>(steps: () => Steps<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    const iterator = steps();
    const proceed = (failed: boolean, input: unknown): void => {
      try {
        let step = failed ? iterator.throw(input) : iterator.next(input as number);
        while (step.done !== true && typeof step.value === 'number') step = iterator.next(step.value);
        if (step.done === true) resolve(step.value);
        else (step.value as Promise<number>).then(onValue, onError);
      } catch (error) {
        // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- a callback may throw anything
        reject(error);
      }
    };
    const onValue = proceed.bind(undefined, false);
    const onError = proceed.bind(undefined, true);
    onValue(0);
  });
}

/** Returns the result of a system call, or throws its negative errno as an `IOError`. */
export function succeeded(result: number, syscall: string, path: string | undefined): number {
  if (result < 0) throw systemError(result, syscall, path);
  return result;
}

type Callback = (error: NodeJS.ErrnoException | null, result?: unknown) => void;

function errnoOf(error: unknown): number {
  const failure = fromNodeError(error);
  if (failure instanceof IOError && failure.errno !== undefined) return failure.errno;
  throw failure;
}

/** The outcome of a call of `node:fs`, given in both its forms: its number, or 0, or its negative errno. */
export function fsCall(run: Run, sync: () => unknown, async: (callback: Callback) => void): Outcome {
  const numberOf = (result: unknown): number => (typeof result === 'number' ? result : 0);
  if (run.background) {
    return new Promise((resolve, reject) => {
      async((error, result) => {
        if (error === null) resolve(numberOf(result));
        else if (error.errno === undefined) reject(error);
        else resolve(error.errno);
      });
    });
  }
  try {
    return numberOf(sync());
  } catch (error) {
    return errnoOf(error);
  }
}
