// What the `from` methods of channels are given.
import { readlinkSync } from 'node:fs';
import { illegalArgument, isCount, MAX_CAPACITY } from '../arguments.js';

/** The number of a descriptor or a `FileHandle`. */
export function descriptorOf(given: unknown): number {
  const fd: unknown = typeof given === 'object' && given !== null ? Reflect.get(given, 'fd') : given;
  if (!isCount(fd, MAX_CAPACITY)) throw illegalArgument('fd', 'an open descriptor or FileHandle', fd);
  // Adding 0 turns -0 into 0: Node aborts on a -0 where it expects an int.
  return fd + 0;
}

/** What a descriptor was opened as, where the system tells. */
export function pathOfDescriptor(fd: number): string | undefined {
  try {
    return readlinkSync(`/proc/self/fd/${fd}`);
  } catch {
    return undefined;
  }
}
