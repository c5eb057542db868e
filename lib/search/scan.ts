// Works through all the data of an index in steps, so that it can be aborted and shares the thread pool.
import type { Outcome } from '../addon/handles.js';
import { throwIfAborted } from '../wait/options.js';
import { inBackground } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import { SCAN_THREADS } from './pool-share.js';
import { progressOf, type ProgressOptions } from './progress.js';
import type { SearchedBytes } from './searched-bytes.js';

const STEP_BYTES = 16 << 20;
// A step over an array runs on the event loop.
const HEAP_STEP_BYTES = 1 << 20;

/** Data of `bytes` bytes in `count` units of `stride`, and what to do with each part of them. */
export interface Scan {
  count: number;
  stride: number;
  bytes: number;
  /** The result that means "go on". */
  goOn: number;
  step(begin: number, end: number, background: boolean): Outcome;
}

/** Returns the first result of a step that is not `goOn`, or that. */
export function* scan(
  source: SearchedBytes,
  lease: Lease,
  work: Scan,
  options?: ProgressOptions,
): Steps<number> {
  const run = inBackground(options);
  const onProgress = progressOf(options);
  const { count, stride, bytes, goOn } = work;
  const units = Math.ceil((source.heap === undefined ? STEP_BYTES : HEAP_STEP_BYTES) / stride);
  for (let begin = 0; begin < count; begin += units) {
    const end = Math.min(begin + units, count);
    const result = yield* source.inTurn(SCAN_THREADS, run, function* (background): Steps<number> {
      return yield work.step(begin, end, background);
    });
    source.checkUncut(lease);
    throwIfAborted(run.signal);
    if (result !== goOn) return result;
    onProgress?.(Math.min(end * stride, bytes), bytes);
  }
  return goOn;
}
