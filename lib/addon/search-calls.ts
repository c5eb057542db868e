// The addon's calls for searches. In the background the data must be native memory, and every array must be
// one that no caller can reach.
import type { MemoryHandle, Outcome } from './handles.js';

/** The numbers match native/core/search/search.h. */
export const KeyType = { int32: 0, uint32: 1, int64: 2, uint64: 3, float64: 4, bytes: 5 } as const;
export const Bound = { lower: 0, upper: 1, exact: 2 } as const;

/** The numbers match native/core/search/lines.h. A result of `LONG_LINE_AT - offset` refuses the line there. */
export const MAX_LINE_BYTES = 1 << 20;
export const NO_LINE = -1;
export const LONG_LINE_AT = -2;

/**
 * Batches take a coldness and give the next: how many searches are still to ask the disk for their pages first.
 * With this one, the first search finds out whether the data is cold.
 */
export const FIRST_COLDNESS = 1;

/** The offset of the first key, the count, the stride, the key type, the key width, and 1 for swapped bytes. */
export type SearchLayout = BigUint64Array;
/** A {@link SearchLayout}, then the offset of the key in a record and the bytes of all records. */
export type TableLayout = BigUint64Array;

export type SearchData = MemoryHandle | Uint8Array;

declare const kind: unique symbol;

/** The first key of each page. Once it is released, searches do without it. */
export interface DirectoryHandle {
  readonly [kind]: 'directory';
}

type Table = [data: SearchData, layout: TableLayout, directory: DirectoryHandle | undefined];
/** Without `copies` the results are lower bounds. With it they are exact, and it takes a stride for each key. */
type Batch = [keys: Uint8Array, results: Float64Array, copies: Uint8Array | undefined];
type Text = [memory: MemoryHandle, start: number, size: number];

/**
 * Gives a record number, or -1. It is 0.5 more if it stands on zeros, which a truncation may have left.
 * `copy` takes the record of an exact search. Data that is an array must be given again as `array`.
 */
export type Searcher = (key: Uint8Array, bound: number, copy?: Uint8Array, array?: Uint8Array) => number;

export interface SearchCalls {
  newSearcher(...table: Table): Searcher;
  searchMany(...args: [...Table, ...Batch, coldness: number, background: boolean]): Outcome;
  /** Gives up, with false, where it would touch a cold page. It needs {@link canSeePages}. */
  searchInMemory(...args: [...Table, ...Batch]): boolean;
  /** Whether the system tells this process which pages of a file are in memory. */
  canSeePages(fd: number): boolean;
  newDirectory(data: SearchData, layout: TableLayout): DirectoryHandle;
  /** Takes in the next records. */
  extendDirectory(...args: [...Table, begin: number, end: number, background: boolean]): Outcome;
  releaseDirectory(directory: DirectoryHandle): void;
  /** The first of these records that is below the one before it, or -1. */
  findDisorder(
    data: SearchData,
    layout: TableLayout,
    begin: number,
    end: number,
    background: boolean,
  ): Outcome;

  /** The offset in the text of the first line that is not below `prefix`. */
  findLine(...args: [...Text, prefix: Uint8Array]): number;
  /**
   * Gives the length of the first line that starts with each prefix, or `NO_LINE`. The lines go into `copies`
   * back to back, without each that is longer than the room that is left.
   */
  copyLines(
    ...args: [
      ...Text,
      prefixes: Uint8Array,
      prefixEnds: Uint32Array,
      lengths: Float64Array,
      copies: Uint8Array,
      coldness: number,
      background: boolean,
    ]
  ): Outcome;
  /** The offset of the first line that starts in this part of the text and is out of order, or `NO_LINE`. */
  findLineDisorder(...args: [...Text, begin: number, end: number, background: boolean]): Outcome;
}
