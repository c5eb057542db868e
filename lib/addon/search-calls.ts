// The addon's calls for searches.
import type { MemoryHandle, Outcome } from './handles.js';

/** The numbers match native/core/search/search.h. */
export const KeyType = { int32: 0, uint32: 1, int64: 2, uint64: 3, float64: 4, bytes: 5 } as const;
export const Bound = { lower: 0, upper: 1, exact: 2 } as const;

/** The offset of the first key, the count, the stride, the key type, the key width, and 1 for swapped bytes. */
export type SearchLayout = BigUint64Array;

export interface SearchCalls {
  search(data: MemoryHandle | Uint8Array, layout: SearchLayout, key: Uint8Array, bound: number): number;
  /** In the background `data` must be native memory, and the arrays must be ones that no caller can reach. */
  lowerBounds(
    data: MemoryHandle | Uint8Array,
    layout: SearchLayout,
    keys: Uint8Array,
    results: Float64Array,
    background: boolean,
  ): Outcome;
}
