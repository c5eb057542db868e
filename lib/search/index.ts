export type { IndexKey, IndexKeys, IndexKeyType } from './index-keys.js';
export type { SortedIndexOptions } from './layout.js';
export { SortedIndex } from './sorted-index.js';
export type { ProgressOptions } from './progress.js';
export { SortedLines, type SortedLinesOptions } from './sorted-lines.js';
