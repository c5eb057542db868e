import { addon } from '../addon/addon.js';
import { NativeMemory } from '../memory/native-memory.js';
import type { Storage } from '../memory/storage.js';

/** The offset in `storage` of the first match that lies wholly from `start` to `end`, or -1. */
export function find(storage: Storage, needle: number | Uint8Array, start: number, end: number): number {
  const { bytes, base } = storage;
  const { memory } = storage.lease;
  if (base < 0 || !(memory instanceof NativeMemory) || !memory.needsReadAhead(end - start))
    return (end === bytes.length ? bytes : bytes.subarray(0, end)).indexOf(needle, start);
  // The addon's search reads ahead as it goes, and no further than the match makes worthwhile.
  const pattern = typeof needle === 'number' ? oneByte.fill(needle) : needle;
  const found = addon().find(memory.handle, base + start, end - start, pattern, false);
  return found < 0 ? -1 : found - base;
}

const oneByte = new Uint8Array(new ArrayBuffer(1));
