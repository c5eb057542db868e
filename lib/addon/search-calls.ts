// The addon's calls for searches. An item is a record or a line; native/core/search/index.h explains the terms.
// In the background the data must be native memory, and every array must be one that no caller can reach.
import type { MemoryHandle, Outcome } from './handles.js';

type Numbers<Name extends string> = Readonly<Record<Name, number>>;

export interface SearchConstants {
  readonly maxLineBytes: number;
  readonly keyType: Numbers<'int32' | 'uint32' | 'int64' | 'uint64' | 'float64' | 'bytes'>;
  readonly lineOrder: Numbers<'bytes' | 'ignoreCase' | 'numeric'>;
  readonly ask: Numbers<'lowerBound' | 'upperBound' | 'firstMatch' | 'floor'>;
  readonly access: Numbers<'touch' | 'withoutWaiting' | 'expectCold'>;
  readonly outcome: Numbers<'found' | 'missing' | 'notInMemory' | 'noRoom' | 'tooLong' | 'unfinished'>;
  /** Where each number lies in the array of answers. */
  readonly cell: Numbers<
    'earlier' | 'later' | 'firstAnswer' | 'perAnswer' | 'outcome' | 'position' | 'start' | 'size'
  >;
}

export type NativeFormat =
  | { stride: number; keyOffset: number; keyType: number; width: number; swapped: boolean }
  | { order: number; separator: Uint8Array };

/** Where the items lie in their data and in their file. */
export interface Placement {
  start: number;
  size: number;
  filePosition: number;
  /** Whether the data maps a file whose size can be asked. */
  hasSizedFile: boolean;
  /** Whether reading that file gives what the mapping shows. */
  isReadable: boolean;
  /** Whether nobody else reads through its descriptor, so that its read-ahead may be turned off. */
  ownsDescriptor: boolean;
  /** Whether the last line may be half written. */
  isOpenEnded: boolean;
}

export type SearchData = MemoryHandle | Uint8Array;

declare const kind: unique symbol;

export interface IndexHandle {
  readonly [kind]: 'index';
}

/** What every search is given: what to search, and where its answers and its copies of items go. */
export type SearchCall = [
  index: IndexHandle,
  data: SearchData,
  answers: Float64Array,
  copies: Uint8Array | undefined,
];

/** Answers one key. Data that is an array must be given again as `array`. */
export type Searcher = (key: Uint8Array, array: Uint8Array | undefined) => void;

export interface SearchCalls {
  readonly search: SearchConstants;
  /** An index `withDirectory` can be searched once `scanItems` has been through all of it. */
  newIndex(data: SearchData, format: NativeFormat, placement: Placement, withDirectory: boolean): IndexHandle;
  /** Tells the collector how much memory the index's directory has. */
  keepIndex(index: IndexHandle): void;
  releaseIndex(index: IndexHandle): void;
  newSearcher(...args: [...SearchCall, ask: number, access: number, background: false]): Searcher;
  /**
   * Gives an answer for each key, or only fills `positions`. Without `keyEnds` all keys have one size.
   * The result is 1 if the data seems to be cold, and else 0.
   */
  lookUpMany(
    ...args: [
      ...SearchCall,
      keys: Uint8Array,
      keyEnds: Uint32Array | undefined,
      positions: Float64Array | undefined,
      count: number,
      ask: number,
      background: boolean,
    ]
  ): Outcome;
  /** Fills `copies` with the bytes from `offset` on, and gives an answer for each item in them that is in range. */
  readPiece(
    ...args: [
      ...SearchCall,
      low: Uint8Array | undefined,
      high: Uint8Array | undefined,
      previousItem: Uint8Array | undefined,
      excludesLow: boolean,
      includesHigh: boolean,
      previousPosition: number,
      offset: number,
      position: number,
      reverse: boolean,
      bytesAhead: number,
      access: number,
      background: boolean,
    ]
  ): Outcome;
  /** Checks the order of the items from position `begin` up to `end`, and adds them to the directory. */
  scanItems(...args: [...SearchCall, begin: number, end: number, background: boolean]): Outcome;
  /** The indexes of those of `items` that must not follow the one before them. */
  findDisorders(format: NativeFormat, items: readonly Uint8Array[]): number[];
}
