import { constants } from 'node:fs';
import { constants as os } from 'node:os';
import { checkPath, type Path } from '../arguments.js';
import { OutOfMemoryError, systemError } from '../errors.js';
import { warnOfUnknownOptions } from '../option-names.js';
import { addon } from '../addon/addon.js';
import type { SortHandle, SortStep } from '../addon/sort-calls.js';
import { inBackground, runAsync } from '../wait/run.js';
import { ByteOrder } from '../buffer/byte-order.js';
import { closeQuietly, openPath } from '../channel/open.js';
import { checkLayout, nativeLayout, type SortedIndexOptions } from './layout.js';
import { PoolShare } from './pool-share.js';
import { progressOf, type ProgressOptions } from './progress.js';
import { isSameName, replacedFile, SortInput } from './sort-files.js';
import { checkMemory, LANES, planSort } from './sort-plan.js';

/** Options of {@link sortRecords}. */
export interface SortOptions extends ProgressOptions {
  /** The most bytes of memory to use: 256 MiB by default, and at least 1 KiB and eight records. */
  memory?: number | undefined;
}

const DEFAULT_MEMORY = 256 * 1024 * 1024;
// All sorts that run at once share these.
const SORT_THREADS = new PoolShare(1 / 2);

/**
 * Sorts a file of fixed-size records into the order that a `SortedIndex` with the same `layout` searches.
 * Records with equal keys keep their order, and NaN keys go last. Number keys are big-endian by default.
 * Bytes before `offset`, and after `count` records, are carried over.
 *
 * The work runs on two threads of Node's pool, and the file may be far larger than `memory`. The output's
 * disk needs room for twice the input. The output appears whole and durable or not at all, so `outputPath`
 * may be `inputPath`. A file that is replaced passes on its owner, group, mode and ACL.
 * @throws IllegalArgumentError if the input is not whole records.
 * @throws IOError if a system call fails. It fails before the work if the output cannot be replaced, or only by a
 * file with other readers. `ERR_INPUT_CHANGED` says that the input's size or modification time has changed
 * meanwhile, or that a sort in place found its file replaced or removed. A write that changes neither is missed.
 */
export async function sortRecords(
  inputPath: Path,
  outputPath: Path,
  layout: SortedIndexOptions,
  options?: SortOptions,
): Promise<void> {
  const inputName = checkPath(inputPath);
  const output = Buffer.from(checkPath(outputPath));
  const checked = checkLayout(layout, ByteOrder.BIG_ENDIAN);
  const { memory = DEFAULT_MEMORY } = warnOfUnknownOptions(options, ['memory', 'onProgress', 'signal']);
  checkMemory(memory, checked.stride);
  const onProgress = progressOf(options);
  const run = inBackground(options);

  // These come first, so that a sort in place is known for one even if its file is replaced around the open. The
  // names tell that of symbolic links, and the file tells it of hard links and bind mounts.
  const hasOneName = await isSameName(Buffer.from(inputName), output);
  const replaced = await replacedFile(output);
  const file = await runAsync(() => openPath(inputName, constants.O_RDONLY, 0, run));
  let handle: SortHandle | undefined;
  try {
    const input = new SortInput(file);
    const count = input.count(checked);
    const plan = planSort(count, checked.stride, memory);
    const wasInput = hasOneName || input.is(replaced);
    const files = { input: file.fd, inputSize: input.size, outputPath: output, wasInput };
    const made = addon().newSort({
      ...files,
      ...nativeLayout(checked),
      offset: checked.offset,
      count,
      ...plan,
    });
    if (typeof made === 'number') throw systemError(made, 'dup', file.path);
    handle = made;
    await runSteps(handle, input, String(output), count, plan.passes.length, {
      onProgress,
      signal: run.signal,
    });
  } finally {
    // In this order the input is last closed off the event loop. If it was replaced, that frees its blocks.
    closeQuietly(file);
    if (handle !== undefined) await addon().closeSort(handle);
  }
}

/** Takes the addon through the steps of one sort. Between any two of them it can give up. */
async function runSteps(
  sort: SortHandle,
  input: SortInput,
  output: string,
  count: number,
  passes: number,
  { onProgress, signal }: ProgressOptions,
): Promise<void> {
  let [passesDone, recordsDone] = [0, 0];

  const failure = (): Error => {
    const { errno, syscall, hint, inputChange } = addon().failureOfSort(sort);
    if (inputChange !== '') return input.changedError(inputChange);
    if (syscall === 'mmap')
      return new OutOfMemoryError('The memory for the sort was refused: give a lower `memory`');
    const isFull = -errno === os.errno.ENOSPC || -errno === os.errno.EDQUOT;
    const space = isFull
      ? `sorting needs ${input.size * Math.min(2, passes)} bytes free beside it`
      : undefined;
    // Until the first pass is over, all that is read is the input.
    return systemError(
      errno,
      syscall,
      syscall === 'read' && passesDone === 0 ? input.file.name : output,
      hint || space,
    );
  };
  const step = async (name: SortStep): Promise<number> => {
    const start = (): Promise<number> => {
      if (name === 'publishSort') input.checkUnchanged();
      return addon()[name](sort);
    };
    const result = await runAsync(() => SORT_THREADS.use(signal, start));
    if (result < 0) throw failure();
    return result;
  };
  // A lane that fails stops the other, but must not end the sort while that still works.
  const failures: unknown[] = [];
  const hasFailed = (): boolean => failures.length > 0;
  const runLane = async (): Promise<void> => {
    while (!hasFailed()) {
      const records = await step('sortNextBatch');
      if (records === 0 || hasFailed()) return;
      const share = (recordsDone += records) / (count * passes);
      // The last report comes once the draft is on the disk.
      if (share < 1) onProgress?.(Math.floor(share * input.size), input.size);
    }
  };

  await step('openSort');
  while ((await step('carryOver')) > 0);
  for (; passesDone < passes; passesDone++) {
    await step('startSortPass');
    await Promise.all(
      Array.from({ length: LANES }, () => runLane().catch((error: unknown) => failures.push(error))),
    );
    if (hasFailed()) throw failures[0];
  }
  await step('finishSort');
  onProgress?.(input.size, input.size);
  await step('publishSort');
}
