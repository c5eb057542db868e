// The addon's calls for sorting a file. native/core/search/sort.h describes them.

declare const kind: unique symbol;

/** A sort under way, with its memory and its unfinished files. */
export interface SortHandle {
  readonly [kind]: 'sort';
}

/** The records to sort. `keyType` is a `KeyType`. */
export type SortLayout = Record<'offset' | 'count' | 'stride' | 'keyOffset' | 'keyType' | 'width', number> & {
  swapped: boolean;
};

/** The outcome of a step that found the input cut short, or replaced under a sort in place. */
export const INPUT_CHANGED = -65536;

/** The steps, in their order. Only `sortNextBatch` may run beside another step, and then in another lane. */
export interface SortCalls {
  newSort(input: number, layout: SortLayout, capacity: number): SortHandle | number;
  openSort(
    sort: SortHandle,
    path: Uint8Array,
    size: number,
    passes: number,
    wasInput: boolean,
  ): Promise<number>;
  carryOver(sort: SortHandle, position: number, length: number): Promise<number>;
  startSortPass(sort: SortHandle, runLength: number, fanIn: number): Promise<number>;
  sortNextBatch(sort: SortHandle, lane: number): Promise<number>;
  finishSort(sort: SortHandle): Promise<number>;
  publishSort(sort: SortHandle): Promise<number>;
  closeSort(sort: SortHandle): Promise<number>;
  /** The system call behind the latest negative outcome. */
  failedSortCall(sort: SortHandle): string;
}
