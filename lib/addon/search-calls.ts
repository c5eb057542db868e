// The addon's calls for searches. An item is a record or a line; native/core/search/index.h explains the terms.
// In the background the data must be native memory, and every array must be one that no caller can reach.
import type { MemoryHandle, Outcome } from './handles.js';

export type KeyType = 'int32' | 'uint32' | 'int64' | 'uint64' | 'float64' | 'bytes';
export type Ask = 'lowerBound' | 'upperBound' | 'indexOf' | 'get' | 'floor';
export type Access = 'touch' | 'withoutWaiting' | 'expectCold';

export interface NativeLayout {
  stride: number;
  keyOffset: number;
  keyWidth: number;
  keyType: KeyType;
  swapped: boolean;
}

export type NativeFormat =
  NativeLayout | { order: 'bytes' | 'ignoreCase' | 'numeric'; separator: Uint8Array };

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
}

export type SearchData = MemoryHandle | Uint8Array;

declare const kind: unique symbol;

export interface IndexHandle {
  readonly [kind]: 'index';
}

/** The `Answers` of lib/search, or only their positions. */
export interface AnswerArrays {
  readonly positions: Float64Array;
}

/** What every search is given: what to search, and where its answers go. */
export type SearchCall = [index: IndexHandle, data: SearchData, answers: AnswerArrays];

/** Answers one key. Data that is an array must be given again as `array`. */
export type Searcher = (key: Uint8Array, mayTouch: boolean, array: Uint8Array | undefined) => void;

export interface SearchCalls {
  readonly maxLineBytes: number;
  readonly searchOutcomes: Record<
    'found' | 'missing' | 'notInMemory' | 'noRoom' | 'tooLong' | 'unfinished',
    number
  >;
  /** An index `withDirectory` can be searched once `scanItems` has been through all of it. */
  newIndex(data: SearchData, format: NativeFormat, placement: Placement, withDirectory: boolean): IndexHandle;
  /** Tells the collector how much memory the index's directory has. */
  keepIndex(index: IndexHandle): void;
  releaseIndex(index: IndexHandle): void;
  newSearcher(...args: [...SearchCall, ask: Ask, background: false]): Searcher;
  /** Gives an answer for each key. Only the keys of lines need `keyEnds`. */
  lookUpMany(
    ...args: [
      ...SearchCall,
      keys: Uint8Array,
      keyEnds: Uint32Array | undefined,
      count: number,
      ask: Ask,
      background: boolean,
    ]
  ): Outcome;
  /** Whether the latest lookups have met cold pages. */
  seemsCold(index: IndexHandle): boolean;
  /** Copies `length` bytes from `offset` on, and gives an answer for each item in them that is in range. */
  readPiece(
    ...args: [
      ...SearchCall,
      low: Uint8Array | undefined,
      excludesLow: boolean,
      high: Uint8Array | undefined,
      includesHigh: boolean,
      previousItem: Uint8Array | undefined,
      previousPosition: number,
      offset: number,
      length: number,
      position: number,
      reverse: boolean,
      bytesAhead: number,
      access: Access,
      background: boolean,
    ]
  ): Outcome;
  /** Checks the order of the items from position `begin` up to `end`, and adds them to the directory. */
  scanItems(...args: [...SearchCall, begin: number, end: number, background: boolean]): Outcome;
  /** The indexes of those of `items` that must not follow the one before them. */
  findDisorders(format: NativeFormat, items: readonly Uint8Array[]): number[];
}
