// The addon's calls for sorting a file. native/core/search/sort.h describes them.
import type { NativeLayout } from './search-calls.js';

declare const kind: unique symbol;

/** A sort under way, with its memory and its unfinished files. */
export interface SortHandle {
  readonly [kind]: 'sort';
}

export interface SortTask extends NativeLayout {
  input: number;
  inputSize: number;
  offset: number;
  count: number;
  outputPath: Uint8Array;
  wasInput: boolean;
  capacity: number;
  passes: readonly { runLength: number; fanIn: number }[];
}

/** A step runs on the thread pool, and gives -1 if it fails. */
export type SortStep =
  'openSort' | 'carryOver' | 'startSortPass' | 'sortNextBatch' | 'finishSort' | 'publishSort';

export interface SortCalls extends Record<SortStep | 'closeSort', (sort: SortHandle) => Promise<number>> {
  /** The memory that a batch needs for each record, beside the record itself. */
  readonly sortBytesPerRecord: number;
  /** The share of a batch's records that its buffer for output holds at most, unless that is less than one. */
  readonly sortChunkShare: number;
  /** Gives the negative errno if the input's descriptor cannot be duplicated. */
  newSort(task: SortTask): SortHandle | number;
  /** Why the latest step has failed. native/core/search/sort_failure.h describes it. */
  failureOfSort(sort: SortHandle): { errno: number; syscall: string; hint: string; inputChange: string };
}
