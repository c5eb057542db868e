// A large batch goes in steps, so that it can be aborted and other lookups get their turn between them.
import { runAsync, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import { LOOKUP_THREADS } from './pool-share.js';
import type { SearchedBytes } from './searched-bytes.js';

/** Calls `search` for each step of `count` keys. On the thread pool two steps run at a time. */
export function inSteps(
  source: SearchedBytes,
  count: number,
  stepSize: () => number,
  run: Run,
  search: (lease: Lease, begin: number, end: number, background: boolean) => Steps<unknown>,
): Steps<void> {
  let taken = 0;
  const next = (lease: Lease): Steps<unknown> => {
    const begin = taken;
    const end = (taken = Math.min(begin + stepSize(), count));
    return source.inTurn(LOOKUP_THREADS, run, (background) => search(lease, begin, end, background));
  };
  const isDone = (): boolean => taken === count;
  const work = (): Steps<void> => source.retaining((lease) => repeat(() => next(lease), isDone));
  return run.background && source.heap === undefined && count > stepSize() ? twice(work) : work();
}

function* repeat(step: () => Steps<unknown>, isDone: () => boolean): Steps<void> {
  while (!isDone()) yield* step();
}

/** Ends with the first error. An abort or a fault ends the other run too, at its next step. */
function* twice(work: () => Steps<void>): Steps<void> {
  yield Promise.all([runAsync(work), runAsync(work)]).then(() => 0);
}
