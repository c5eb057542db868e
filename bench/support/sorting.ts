// What the suites of sortRecords share: files of 16-byte records, each a key and its place in the input.
import { closeSync, fsyncSync, openSync, rmSync } from 'node:fs';
import { MappedFile, sortRecords } from 'nio-native';
import { randomNumbers } from '../../scripts/random.js';
import { writeBlocks } from './data.js';
import { timed, type Measurement } from './harness.js';
import { scratchPath } from './peers.js';

export const RECORD_BYTES = 16;

/** Writes an input and returns its path. It is on the disk, so that its writeback does not slow a sort. */
export function writeRecords(keys: 'random' | 'equal' | 'sorted', size: number): string {
  const path = scratchPath(`${keys}-${size}`);
  const next = randomNumbers(1);
  writeBlocks(path, size, (block, position) => {
    for (let at = 0; at < block.byteLength; at += RECORD_BYTES) {
      const record = (position + at) / RECORD_BYTES;
      block.setUint32(at, keys === 'random' ? next() : 7, true);
      block.setUint32(at + 4, keys === 'random' ? next() : keys === 'sorted' ? record : 7, true);
      block.setUint32(at + 8, record, true);
    }
  });
  const fd = openSync(path, 'r');
  fsyncSync(fd);
  closeSync(fd);
  return path;
}

/** A hash of the order of the records, as bench/peers/sort.cc computes it. Throws if they are out of order. */
function checkSorted(path: string): number {
  using file = MappedFile.openSync(path, { advice: 'sequential' });
  const step = 2 ** 28;
  let [hash, high, low] = [0, 0, 0];
  for (let position = 0; position < file.size(); position += step) {
    const words = file.view(position, Math.min(step, file.size() - position), Uint32Array);
    for (let at = 0; at < words.length; at += 4) {
      if ((words[at + 1] - high || words[at] - low) < 0) throw new Error(`Disorder at ${position + 4 * at}`);
      low = words[at];
      high = words[at + 1];
      hash = (Math.imul(hash, 31) + words[at + 2]) >>> 0;
    }
  }
  return hash;
}

/** Sorts `input` into a new file with the default memory. `user` is the CPU seconds spent outside the kernel. */
export async function timeSort(input: string): Promise<Measurement & { user: number }> {
  const output = scratchPath('output');
  const before = process.cpuUsage();
  const [value] = await timed(() =>
    sortRecords(input, output, { key: 'uint64', stride: RECORD_BYTES, order: 'LITTLE_ENDIAN' }),
  );
  const user = process.cpuUsage(before).user / 1e6;
  const check = checkSorted(output);
  rmSync(output);
  return { value, user, check };
}
