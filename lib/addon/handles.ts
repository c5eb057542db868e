// What all the addon's calls share. A negative number is a failed call's errno.

declare const kind: unique symbol;

/** Native memory: a direct allocation or a mapping. */
export interface MemoryHandle {
  readonly [kind]: 'memory';
}

/** The word in which a thread's faults are counted. */
export interface CounterHandle {
  readonly [kind]: 'counter';
}

/** The addon's own descriptor for a file, shared by a channel and its mappings. */
export interface FileHandle {
  readonly [kind]: 'file';
}

/** The result of a call whose last argument says whether it runs on the thread pool. */
export type Outcome = number | Promise<number>;
