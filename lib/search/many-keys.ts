// `getMany` and `lowerBounds` go in steps, so that they can be aborted and other lookups get their turn in between.
import { addon } from '../addon/addon.js';
import { runAsync, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import { partOf } from '../memory/storage.js';
import { Answers } from './answers.js';
import type { PackedKeys, Table } from './table.js';

export const COPIES_PER_BATCH = 2048;
export const COPIED_BYTES_PER_BATCH = 1 << 20;
const BOUNDS_PER_STEP = 8192;
const COLD_KEYS_PER_STEP = 512;

/** The lower bound of each key. */
export function* boundsOfMany(table: Table<Buffer>, keys: PackedKeys, run: Run): Steps<Float64Array> {
  const positions = new Float64Array(keys.count);
  yield* inSteps(table, keys, BOUNDS_PER_STEP, run, (lease, step, first) =>
    table.searchMany(lease, 'lowerBound', run, () => [
      step,
      { positions: positions.subarray(first, first + step.count) },
    ]),
  );
  return positions;
}

/** The first record with each key. */
export function* recordsOfMany(
  table: Table<Buffer>,
  keys: PackedKeys,
  run: Run,
): Steps<(Buffer | undefined)[]> {
  const { items, outcomes } = table;
  const records = new Array<Buffer | undefined>(keys.count);
  const most = Math.min(keys.count, COPIES_PER_BATCH, Math.ceil(COPIED_BYTES_PER_BATCH / items.unit));
  const spare: Answers[] = [];
  const unused = (): Answers => spare.pop() ?? new Answers(most, most * items.unit);
  yield* inSteps(table, keys, most, run, function* (lease, step, first): Steps<void> {
    const answers = yield* table.searchMany(lease, 'get', run, () => [step, unused()]);
    for (let at = 0; at < step.count; at++)
      records[first + at] =
        answers.outcomes[at] === outcomes.found ? items.itemOf(answers, at, false) : undefined;
    // The room for a single record may have been given away as that record.
    if (most > 1) spare.push(answers);
  });
  return records;
}

/** Calls `search` for each step of the keys. On the thread pool two steps run at a time. */
function* inSteps(
  table: Table<Buffer>,
  { bytes, count }: PackedKeys,
  keysPerStep: number,
  run: Run,
  search: (lease: Lease, step: PackedKeys, first: number) => Steps<unknown>,
): Steps<void> {
  const width = bytes.length / count;
  const stepSize = (): number =>
    Math.min(keysPerStep, addon().seemsCold(table.index) ? COLD_KEYS_PER_STEP : Infinity);
  let taken = 0;
  const work = (): Steps<void> =>
    table.source.retaining(function* (lease): Steps<void> {
      for (let first = taken; first < count; first = taken) {
        taken = Math.min(first + stepSize(), count);
        yield* search(
          lease,
          { bytes: partOf(bytes, first * width, (taken - first) * width), count: taken - first },
          first,
        );
      }
    });
  if (!run.background || table.source.heap !== undefined || count <= stepSize()) yield* work();
  // An abort or a fault ends the other run too, at its next step.
  else yield Promise.all([runAsync(work), runAsync(work)]).then(() => 0);
}
