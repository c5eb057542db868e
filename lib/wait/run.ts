// Runs the operations that wait on a disk: on the thread pool for a promise, or in place for a Sync form.
import { fromNodeError, IOError, systemError } from '../errors.js';
import type { Outcome } from '../addon/handles.js';
import { warnOfUnknownOptions } from '../option-names.js';
import { Call } from './call.js';
import { Deadline } from './deadline.js';
import { signalOf, throwIfAborted, type AbortOptions } from './options.js';
import type { Steps, Wait } from './wait.js';

/** How a call runs. */
export interface Run {
  /** Whether its system calls go to the thread pool. */
  readonly background: boolean;
  readonly signal?: AbortSignal | undefined;
}

export const BLOCKING: Run = { background: false };

/** How a call that returns a promise runs. Throws if its signal is aborted already. */
export function inBackground(options: AbortOptions | undefined): Run {
  const signal = signalOf(options);
  throwIfAborted(signal);
  return { background: true, signal };
}

/** The same as {@link inBackground}, with a warning for any option but `signal` and the `others`. */
export function abortableRun(options: AbortOptions | undefined, ...others: string[]): Run {
  const run = inBackground(options);
  warnOfUnknownOptions(options, [...others, 'signal']);
  return run;
}

/** Runs steps that were made for {@link BLOCKING}. */
export function runSync<Result>(steps: Steps<Result>): Result {
  return new Call(steps).runSync();
}

/** Runs steps that were made for {@link inBackground}. The first begins before this returns. */
export function runAsync<Result>(steps: () => Steps<Result>): Promise<Result> {
  return rejectingIfThrown(() => {
    const call = new Call(steps());
    // The function refers to its channel, which would be closed if it were collected in mid-call.
    call.owner = steps;
    return call.run();
  });
}

/** Turns what `start` throws into a rejection. An async function would too, but at the cost of a second promise. */
export function rejectingIfThrown<Result>(start: () => Promise<Result>): Promise<Result> {
  try {
    return start();
  } catch (error) {
    // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- it is passed on as it came
    return Promise.reject(error);
  }
}

/** Waits on the event loop, until `signal` is aborted at the longest. */
export function waitFor(wait: Wait, signal: AbortSignal | undefined): Promise<number> {
  function* steps(): Steps<number> {
    return yield wait;
  }
  return new Call(steps(), signal && new Deadline({ signal }, 'wait')).run();
}

/** Returns the result of a system call, or throws its negative errno as an `IOError`. */
export function succeeded(result: number, syscall: string, path: string | undefined): number {
  if (result < 0) throw systemError(result, syscall, path);
  return result;
}

type FsCallback = (error: NodeJS.ErrnoException | null, result?: unknown) => void;

function errnoOf(error: unknown): number {
  const failure = fromNodeError(error);
  if (failure instanceof IOError && failure.errno !== undefined) return failure.errno;
  throw failure;
}

/** The outcome of a call of `node:fs`, given in both its forms: its number, or 0, or its negative errno. */
export function fsCall(run: Run, sync: () => unknown, async: (callback: FsCallback) => void): Outcome {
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
