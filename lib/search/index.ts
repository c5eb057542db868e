export type { IndexKey, IndexKeys, IndexKeyType } from './index-keys.js';
export { SortedIndex, type SortedIndexOptions } from './sorted-index.js';
