// `warm` and `verify` work through all items in steps, so that they can be aborted and share the thread pool.
import { OutOfMemoryError } from '../errors.js';
import { addon } from '../addon/addon.js';
import type { IndexHandle } from '../addon/search-calls.js';
import { throwIfAborted } from '../wait/options.js';
import { inBackground } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import { Answers } from './answers.js';
import { SCAN_THREADS } from './pool-share.js';
import { progressOf, type ProgressOptions } from './progress.js';
import type { Table } from './table.js';

const STEP_BYTES = 16 << 20;
// A step over an array runs on the event loop.
const HEAP_STEP_BYTES = 1 << 20;

/** The position of the first item that is out of order, or -1. */
export function verify(table: Table<unknown>, options: ProgressOptions | undefined): Steps<number> {
  return table.source.retaining((lease) => scan(table, lease, undefined, options));
}

/** Makes a new directory. Lookups use the old one until that is complete. */
export function warm(table: Table<unknown>, options: ProgressOptions | undefined): Steps<void> {
  return table.source.retaining(function* (lease): Steps<void> {
    const index = table.newIndex(lease, true);
    let isUsed = false;
    try {
      yield* scan(table, lease, index, options);
      isUsed = !table.source.isClosed();
      if (isUsed) table.useDirectoryOf(index);
    } finally {
      if (!isUsed) addon().releaseIndex(index);
    }
  });
}

/** Without an index to be `warmed`, it stops at the first item that is out of order, and gives its position. */
function* scan(
  table: Table<unknown>,
  lease: Lease,
  warmed: IndexHandle | undefined,
  options: ProgressOptions | undefined,
): Steps<number> {
  const run = inBackground(options);
  const onProgress = progressOf(options);
  const { source, items } = table;
  const step = Math.ceil((source.heap === undefined ? STEP_BYTES : HEAP_STEP_BYTES) / items.unit);
  const answers = new Answers(1, 0);
  for (let begin = 0; begin < table.end && !(warmed && source.isClosed()); begin += step) {
    const end = Math.min(begin + step, table.end);
    const result = yield* source.onThread(SCAN_THREADS, run, (background) =>
      addon().scanItems(...table.call(lease, answers, warmed), begin, end, background),
    );
    source.afterSearch(lease);
    throwIfAborted(run.signal);
    if (result < 0) throw new OutOfMemoryError(`Cannot allocate a directory for ${items.size} bytes`);
    if (answers.outcomes[0] !== table.outcomes.found)
      throw table.failure(lease, answers.outcomes[0], answers.positions[0]);
    const disorder = answers.metDisorder();
    if (disorder !== undefined && warmed === undefined) return disorder[1];
    yield* table.warnOnce(lease, disorder, run);
    onProgress?.(Math.min(end * items.unit, items.size), items.size);
  }
  return -1;
}
