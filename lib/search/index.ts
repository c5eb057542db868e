export type { IndexKey, IndexKeys, IndexKeyType } from './index-keys.js';
export type { SortedIndexOptions } from './layout.js';
export type { LineKey, LineOrder } from './line-keys.js';
export type { ProgressOptions } from './progress.js';
export type { RangeOptions } from './range-options.js';
export type { SortedRange } from './range.js';
export { SortedIndex } from './sorted-index.js';
export { SortedLines, type LineRangeOptions, type SortedLinesOptions } from './sorted-lines.js';
