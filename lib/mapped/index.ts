export type { FileChange } from './change-tracker.js';
export { MapMode, type Advice } from './map-mode.js';
export type { MapOptions } from './map-window.js';
export { MappedByteBuffer } from './mapped-byte-buffer.js';
export { MappedFile, type MappedFileOptions } from './mapped-file.js';
