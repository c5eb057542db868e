import { closeSync, ftruncateSync, openSync, writeFileSync, writeSync } from 'node:fs';
import { temporaryPath } from './files.js';

/** Bytes from 1 to 251, so that no zero and no shift by a power of two can pass for them. */
export function pattern(length: number, from = 0) {
  const cycle = Buffer.from(Array.from({ length: 251 }, (_, index) => ((from + index) % 251) + 1));
  return Buffer.alloc(length, cycle);
}

export function fileOf(contents: Uint8Array | string) {
  const path = temporaryPath();
  writeFileSync(path, contents);
  return path;
}

/** A sparse file with the pattern's `length` bytes at each of `marks`. */
export function sparseFile(size: number, marks: number[] = [], length = 16) {
  const path = temporaryPath();
  const fd = openSync(path, 'w');
  ftruncateSync(fd, size);
  for (const at of marks) writeSync(fd, pattern(length, at), 0, length, at);
  closeSync(fd);
  return path;
}
