import { constants } from 'node:fs';
import { constants as os } from 'node:os';
import { checkPath, type Path } from '../arguments.js';
import { OutOfMemoryError, systemError } from '../errors.js';
import { warnOfUnknownOptions } from '../option-names.js';
import { addon } from '../addon/addon.js';
import { INPUT_CHANGED, type SortHandle } from '../addon/sort-calls.js';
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

  // First, so that a sort in place is known for one even if the file is replaced as soon as it has been opened.
  const replaced = await replacedFile(output);
  const file = await runAsync(() => openPath(inputName, constants.O_RDONLY, 0, run));
  let sort: Sort | undefined;
  try {
    const input = new SortInput(file);
    sort = new Sort(input, output, checked, { memory, onProgress, signal: run.signal });
    await sort.run(input.is(replaced));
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
  #isPublishing = false;

  constructor(input: SortInput, output: Buffer, layout: Layout, options: SortOptions & { memory: number }) {
    this.#input = input;
    this.#output = output;
    this.#layout = layout;
    this.#options = options;
    const { offset, stride, keyOffset, swapped, format } = layout;
    const count = (this.#count = input.count(layout));
    const { capacity, passes } = planSort(count, stride, options.memory);
    this.#passes = passes;
    const records = {
      offset,
      count,
      stride,
      keyOffset,
      swapped,
      keyType: addon().search.keyType[format.type],
      width: format.width,
    };
    const handle = addon().newSort(input.file.fd, records, capacity);
    if (typeof handle === 'number') throw systemError(handle, 'dup', input.file.path);
    this.#handle = handle;
  }

  async run(isInPlace: boolean): Promise<void> {
    const sort = this.#handle;
    const { size } = this.#input;
    const { offset, stride } = this.#layout;
    await this.#step(() => addon().openSort(sort, this.#output, size, this.#passes.length, isInPlace));
    await this.#carryOver(0, offset);
    await this.#carryOver(offset + this.#count * stride, size);
    for (const pass of this.#passes) await this.#runPass(pass);
    await this.#step(() => addon().finishSort(sort));
    this.#report(size);
    await this.#step(() => {
      this.#input.checkUnchanged();
      this.#isPublishing = true;
      return addon().publishSort(sort);
    });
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

  async #step(start: () => Promise<number>): Promise<number> {
    await SORT_THREADS.acquire();
    try {
      throwIfAborted(this.#options.signal);
      const outcome = await start();
      if (outcome < 0) throw this.#errorOf(outcome);
      return outcome;
    } finally {
      SORT_THREADS.release();
    }
  }

  #errorOf(outcome: number): Error {
    if (outcome === INPUT_CHANGED)
      return this.#input.changedError(this.#isPublishing ? 'was replaced or removed' : undefined);
    const syscall = addon().failedSortCall(this.#handle);
    if (syscall === 'mmap')
      return new OutOfMemoryError('The memory for the sort was refused: give a lower `memory`');
    // Until the first pass is over, all that is read is the input.
    const isInput = syscall === 'read' && (this.#recordsDone < this.#count || this.#count === 0);
    const path = isInput ? this.#input.file.name : String(this.#output);
    return systemError(outcome, syscall, path, this.#hintFor(-outcome, syscall));
  }

  #hintFor(errno: number, syscall: string): string | undefined {
    const { EBUSY, EDQUOT, ENOSPC, EPERM } = os.errno;
    if (syscall === 'fsync' && this.#isPublishing)
      return 'the output is in place, but may not survive a crash';
    if (errno === ENOSPC || errno === EDQUOT)
      return `sorting needs ${this.#input.size * Math.min(2, this.#passes.length)} bytes free beside it`;
    if (syscall === 'chown' || syscall === 'setxattr')
      return 'this process cannot pass on its owner, group, mode and ACL, and that would change who may read it: sort to a new name';
    if (syscall === 'realpath')
      return 'the path leads to a file that has no name here, so nothing can replace it';
    if (syscall === 'rename' && errno === EBUSY)
      return 'a bind-mounted file cannot be replaced: mount its folder';
    if (syscall === 'rename' && errno === EPERM)
      return "it cannot be replaced: it is another user's file in a sticky folder, or is immutable or append-only";
    return undefined;
  }
}
