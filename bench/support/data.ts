// Test data that the peers in other languages can make the same way.
import { closeSync, openSync, writeSync } from 'node:fs';
import { randomNumbers } from '../../scripts/random.js';

const BLOCK_BYTES = 1 << 24;

/** Writes a file of `size` bytes, block by block. `fill` is given each block and its file position. */
export function writeBlocks(
  path: string,
  size: number,
  fill: (block: DataView, position: number) => void,
): void {
  const block = new DataView(new ArrayBuffer(BLOCK_BYTES));
  const fd = openSync(path, 'w');
  for (let position = 0; position < size; position += BLOCK_BYTES) {
    fill(block, position);
    const length = Math.min(BLOCK_BYTES, size - position);
    for (let done = 0; done < length;) done += writeSync(fd, block, done, length - done);
  }
  closeSync(fd);
}

/** Writes a file of random bytes. */
export function writeRandomFile(path: string, size: number): void {
  const next = randomNumbers(1);
  writeBlocks(path, size, (block) => {
    for (let at = 0; at < block.byteLength; at += 4) block.setUint32(at, next());
  });
}
