import { onAbort } from './abort-listeners.js';
import { abortError } from './options.js';

/** Settles as `work` does, but rejects as soon as `signal` is aborted. The work itself goes on. */
export function untilAborted<Result>(
  work: Promise<Result>,
  signal: AbortSignal | undefined,
): Promise<Result> {
  if (signal === undefined) return work;
  return new Promise((resolve, reject) => {
    const stopListening = onAbort(signal, () => {
      reject(abortError(signal));
    });
    work.finally(stopListening).then(resolve, reject);
  });
}
