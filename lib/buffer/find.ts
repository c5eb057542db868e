import { addon } from '../addon/addon.js';
import type { Storage } from '../memory/storage.js';

// Most matches lie this near, and Node finds those sooner than a call of the addon can.
const NEAR_BYTES = 1 << 14;

/** The offset in `storage` of the first match that lies wholly from `start` to `end`, or -1. */
export function find(storage: Storage, needle: number | Uint8Array, start: number, end: number): number {
  const { bytes, base } = storage;
  const { memory } = storage.lease;
  if (!memory?.needsReadAhead?.(end - start)) return findIn(bytes, needle, start, end);
  const near = findIn(bytes, needle, start, start + NEAR_BYTES);
  if (near >= 0) return near;
  // The addon's search reads ahead as it goes.
  const pattern = typeof needle === 'number' ? Uint8Array.of(needle) : needle;
  const found = addon().find(memory.handle, base + start, end - start, pattern, false);
  return found === undefined ? -1 : found - base;
}

function findIn(bytes: Buffer, needle: number | Uint8Array, start: number, end: number): number {
  return (end === bytes.length ? bytes : bytes.subarray(0, end)).indexOf(needle, start);
}
