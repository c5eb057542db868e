/** How a file is mapped. */
export type MapMode = 'READ_ONLY' | 'READ_WRITE' | 'PRIVATE';

/** The ways to map a file. */
export const MapMode = Object.freeze({
  /** Writes throw `ReadOnlyBufferError`. */
  READ_ONLY: 'READ_ONLY',
  /** Writes reach the file, and every process that maps or reads it. */
  READ_WRITE: 'READ_WRITE',
  /** Writes go to a private copy of their page, and never to the file. */
  PRIVATE: 'PRIVATE',
});

/**
 * How a range will be used. `'willneed'` starts to read it in, `'dontneed'` gives its pages up, and the others steer
 * the kernel's read-ahead and page size. Advice never changes what is read, and never discards a write.
 */
export type Advice = 'normal' | 'random' | 'sequential' | 'willneed' | 'hugepage' | 'dontneed';

export const MAP_MODES: readonly MapMode[] = ['READ_ONLY', 'READ_WRITE', 'PRIVATE'];
export const ADVICE: readonly Advice[] = [
  'normal',
  'random',
  'sequential',
  'willneed',
  'hugepage',
  'dontneed',
];
