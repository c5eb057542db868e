import { constants } from 'node:fs';
import { constants as os } from 'node:os';
import { checkOptions, checkPath, type Path } from '../arguments.js';
import { OutOfMemoryError, systemError } from '../errors.js';
import { addon } from '../addon/addon.js';
import { ENDED_EARLY, type SortHandle } from '../addon/sort-calls.js';
import { throwIfAborted } from '../wait/options.js';
import { inBackground, runAsync } from '../wait/run.js';
import { ByteOrder } from '../buffer/byte-order.js';
import { closeQuietly, openPath } from '../channel/open.js';
import { checkLayout, type Layout, type SortedIndexOptions } from './layout.js';
import { PoolShare } from './pool-share.js';
import { progressOf, type ProgressOptions } from './progress.js';
import { replacedFile, SortInput } from './sort-files.js';
import { checkMemory, LANES, planSort, type Pass } from './sort-plan.js';

/** Options of {@link sortRecords}. */
export interface SortOptions extends ProgressOptions {
  /** The most bytes of memory to use: 256 MiB by default, and at least 1 KiB and eight records. */
  memory?: number | undefined;
}

const DEFAULT_MEMORY = 256 * 1024 * 1024;
const CARRIED_BYTES_PER_STEP = 16 * 1024 * 1024;
// However many sorts run at once.
const SORT_THREADS = new PoolShare(1 / 2);

/**
 * Sorts a file of fixed-size records into the order that a `SortedIndex` with the same `layout` searches.
 * Records with equal keys keep their order, and NaN keys go last. Number keys are big-endian by default.
 * Bytes before `offset`, and after `count` records, are carried over.
 *
 * The work runs on two threads of Node's pool, and the file may be far larger than `memory`. The output's
 * disk needs room for twice the input. The output appears whole and durable or not at all, so `outputPath`
 * may be `inputPath`.
 * @throws IllegalArgumentError if the input is not whole records.
 * @throws IOError if a system call fails, or with `ERR_INPUT_CHANGED` if the input is written to meanwhile.
 */
export async function sortRecords(
  inputPath: Path,
  outputPath: Path,
  layout: SortedIndexOptions,
  options?: SortOptions,
): Promise<void> {
  const output = Buffer.from(checkPath(outputPath));
  const checked = checkLayout(layout, ByteOrder.BIG_ENDIAN);
  const { memory = DEFAULT_MEMORY } = checkOptions(options);
  checkMemory(memory, checked.stride);
  const onProgress = progressOf(options);
  const run = inBackground(options);

  const file = await runAsync(() => openPath(inputPath, constants.O_RDONLY, 0, run));
  let sort: Sort | undefined;
  try {
    sort = new Sort(new SortInput(file), output, checked, { memory, onProgress, signal: run.signal });
    await sort.run();
  } finally {
    // In this order the input is last closed off the event loop. If it was replaced, that frees its blocks.
    closeQuietly(file);
    await sort?.close();
  }
}

/** Takes the addon through the steps of one sort. Between any two of them it can give up. */
class Sort {
  readonly #input: SortInput;
  readonly #output: Buffer;
  readonly #layout: Layout;
  readonly #options: SortOptions;
  readonly #count: number;
  readonly #passes: Pass[];
  readonly #handle: SortHandle;
  /** Over all passes. */
  #recordsDone = 0;

  constructor(input: SortInput, output: Buffer, layout: Layout, options: SortOptions & { memory: number }) {
    this.#input = input;
    this.#output = output;
    this.#layout = layout;
    this.#options = options;
    const { offset, stride, keyOffset, swapped, format } = layout;
    const count = (this.#count = input.count(layout));
    const { capacity, passes } = planSort(count, stride, options.memory);
    this.#passes = passes;
    const records = { offset, count, stride, keyOffset, swapped, keyType: format.code, width: format.width };
    const handle = addon().newSort(input.file.fd, records, capacity);
    if (typeof handle === 'number') throw systemError(handle, 'dup', input.file.path);
    this.#handle = handle;
  }

  async run(): Promise<void> {
    const sort = this.#handle;
    const { size } = this.#input;
    const { offset, stride } = this.#layout;
    const replaced = await replacedFile(this.#output);
    await this.#step(() => addon().openSort(sort, this.#output, size, this.#passes.length, replaced));
    await this.#carryOver(0, offset);
    await this.#carryOver(offset + this.#count * stride, size);
    for (const pass of this.#passes) await this.#runPass(pass);
    await this.#step(() => addon().finishSort(sort));
    this.#report(size);
    const publish = (): Promise<number> => {
      this.#input.checkUnchanged();
      return addon().publishSort(sort);
    };
    await this.#step(publish, 'the output is in place, but may not survive a crash');
  }

  async close(): Promise<void> {
    await addon().closeSort(this.#handle);
  }

  async #carryOver(start: number, end: number): Promise<void> {
    for (let at = start; at < end; at += CARRIED_BYTES_PER_STEP)
      await this.#step(() => addon().carryOver(this.#handle, at, Math.min(CARRIED_BYTES_PER_STEP, end - at)));
  }

  async #runPass({ runLength, fanIn }: Pass): Promise<void> {
    await this.#step(() => addon().startSortPass(this.#handle, runLength, fanIn));
    // A lane that fails must not end the pass while another still works.
    const failures: unknown[] = [];
    const hasFailed = (): boolean => failures.length > 0;
    const runLane = async (lane: number): Promise<void> => {
      const { size } = this.#input;
      while (!hasFailed()) {
        const records = await this.#step(() => addon().sortNextBatch(this.#handle, lane));
        if (records === 0 || hasFailed()) return;
        this.#recordsDone += records;
        const share = this.#recordsDone / (this.#count * this.#passes.length);
        // The last report comes once the draft is on the disk.
        if (share < 1) this.#report(Math.floor(share * size));
      }
    };
    await Promise.all(
      Array.from({ length: LANES }, (_, lane) =>
        runLane(lane).catch((error: unknown) => failures.push(error)),
      ),
    );
    if (hasFailed()) throw failures[0];
  }

  #report(done: number): void {
    this.#options.onProgress?.call(undefined, done, this.#input.size);
  }

  async #step(start: () => Promise<number>, ifSyncFails?: string): Promise<number> {
    await SORT_THREADS.acquire();
    try {
      throwIfAborted(this.#options.signal);
      const outcome = await start();
      if (outcome < 0) throw this.#errorOf(outcome, ifSyncFails);
      return outcome;
    } finally {
      SORT_THREADS.release();
    }
  }

  #errorOf(outcome: number, ifSyncFails: string | undefined): Error {
    if (outcome === ENDED_EARLY) return this.#input.changedError();
    const syscall = addon().failedSortCall(this.#handle);
    if (syscall === 'mmap')
      return new OutOfMemoryError('The memory for the sort was refused: give a lower `memory`');
    // Until the first pass is over, all that is read is the input.
    const isInput = syscall === 'read' && (this.#recordsDone < this.#count || this.#count === 0);
    const isFull = outcome === -os.errno.ENOSPC || outcome === -os.errno.EDQUOT;
    const room = `sorting needs ${this.#input.size * Math.min(2, this.#passes.length)} bytes free beside it`;
    const hint = syscall === 'fsync' && ifSyncFails !== undefined ? ifSyncFails : isFull ? room : undefined;
    return systemError(outcome, syscall, isInput ? this.#input.file.name : String(this.#output), hint);
  }
}
