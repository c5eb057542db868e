// `getMany` and `lowerBounds` go in steps, so that they can be aborted and other lookups get their turn in between.
import { runAsync, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { Lease } from '../memory/lease.js';
import { partOf } from '../memory/storage.js';
import { Answers } from './answers.js';
import { LOOKUP_THREADS } from './pool-share.js';
import type { PackedKeys, Table } from './table.js';

const BOUNDS_PER_STEP = 8192;
const COLD_KEYS_PER_STEP = 512;

/** The lower bound of each key. */
export function* boundsOfMany(table: Table<Buffer>, keys: PackedKeys, run: Run): Steps<Float64Array> {
  const positions = new Float64Array(keys.count);
  yield* inSteps(table, keys, BOUNDS_PER_STEP, run, (lease, step, first, background) => {
    const answers = background ? new Answers(1, 0) : Answers.shared();
    const part = positions.subarray(first, first + step.count);
    return table.searchMany(lease, table.constants.ask.lowerBound, step, answers, part, background);
  });
  return positions;
}

/** The first record with each key. */
export function* recordsOfMany(
  table: Table<Buffer>,
  keys: PackedKeys,
  run: Run,
): Steps<(Buffer | undefined)[]> {
  const { ask, outcome } = table.constants;
  const records = new Array<Buffer | undefined>(keys.count);
  const most = Math.min(keys.count, table.mostKeys);
  const spare: Answers[] = [];
  yield* inSteps(table, keys, most, run, function* (lease, step, first, background): Steps<void> {
    const answers = spare.pop() ?? new Answers(most, most * table.items.unit);
    yield* table.searchMany(lease, ask.firstMatch, step, answers, undefined, background);
    for (let at = 0; at < step.count; at++)
      records[first + at] =
        answers.outcome(at) === outcome.found ? table.items.itemOf(answers, at, false) : undefined;
    // The room for a single record may have been given away as that record.
    if (most > 1) spare.push(answers);
  });
  return records;
}

type StepSearch = (lease: Lease, step: PackedKeys, first: number, background: boolean) => Steps<void>;

/** Calls `search` for each step of the keys. On the thread pool two steps run at a time. */
function* inSteps(
  table: Table<Buffer>,
  { bytes, count }: PackedKeys,
  keysPerStep: number,
  run: Run,
  search: StepSearch,
): Steps<void> {
  const { source } = table;
  const width = bytes.length / count;
  const stepSize = (): number => Math.min(keysPerStep, table.isCold ? COLD_KEYS_PER_STEP : Infinity);
  let taken = 0;
  const next = (lease: Lease): Steps<void> | undefined => {
    const first = taken;
    if (first === count) return undefined;
    taken = Math.min(first + stepSize(), count);
    const step = { bytes: partOf(bytes, first * width, (taken - first) * width), count: taken - first };
    return source.onThread(LOOKUP_THREADS, run, (background) => search(lease, step, first, background));
  };
  const work = (): Steps<void> => source.retaining((lease) => allOf(() => next(lease)));
  if (!run.background || source.heap !== undefined || count <= stepSize()) yield* work();
  // An abort or a fault ends the other run too, at its next step.
  else yield Promise.all([runAsync(work), runAsync(work)]).then(() => 0);
}

function* allOf(next: () => Steps<void> | undefined): Steps<void> {
  for (let step = next(); step !== undefined; step = next()) yield* step;
}
