// Sorted files for the search suites. A record starts with a big-endian int64 key.
import { execFileSync } from 'node:child_process';
import { closeSync, fsyncSync, openSync } from 'node:fs';
import type { MappedFile } from 'nio-native';
import { randomNumbers } from '../../scripts/random.js';
import { writeBlocks } from './data.js';
import { nanosEach, type Contender } from './harness.js';
import { scratchPath } from './peers.js';

export const GIB = 2 ** 30;

/** The gap to the next key, from a random number above 0 and up to 1. */
const GAPS = {
  // As between hashes.
  uniform: (random: number) => 1 - 1000 * Math.log(random),
  // Runs of about a thousand close keys, far apart.
  clustered: (random: number) => (random < 1e-3 ? 1e10 * random : 8 * random),
  // Dense runs and rare leaps at every scale, where guessing a key's place is of no use.
  'heavy-tailed': (random: number) => 1 / random,
};

export type Spread = keyof typeof GAPS;
export const SPREADS = Object.keys(GAPS) as Spread[];

/** Writes `size` bytes of records. One of 16 bytes or more has its number in the int64 after its key. */
export function buildIndex(size: number, spread: Spread, stride: number): string {
  const path = scratchPath(`${spread}-${size}-${stride}`);
  const next = randomNumbers(9);
  const gapOf = (random: number): number => Math.ceil(GAPS[spread](random));
  const gaps = Float64Array.from({ length: 1 << 16 }, (_, index) => gapOf((index + 1) / 2 ** 16));
  let last = 0;
  writeBlocks(path, size, (block, position) => {
    let key = last;
    for (let at = 0, record = position / stride; at < block.byteLength; at += stride) {
      const random = next();
      // The table holds all gaps but the rarest.
      key += random >= 2 ** 16 ? gaps[random >>> 16] : gapOf((random + 1) / 2 ** 32);
      block.setUint32(at, key / 2 ** 32);
      block.setUint32(at + 4, key);
      if (stride >= 16) block.setUint32(at + 12, record++);
    }
    last = key;
  });
  return synced(path);
}

/** Waits for the file to reach the disk, so that no writing goes on beside a measurement. */
export function synced(path: string): string {
  const fd = openSync(path, 'r');
  fsyncSync(fd);
  closeSync(fd);
  return path;
}

/** Drops the pages of a file from the page cache. No other mapping may hold them. */
export function makeCold(file: MappedFile, path: string): void {
  file.advise('dontneed');
  execFileSync('dd', [`if=${path}`, 'iflag=nocache', 'count=0', 'status=none']);
  if (file.isLoaded(0, 1)) throw new Error(`${path} cannot be made cold: put TMPDIR on a disk`);
}

/** The numbers of random records, as the peers in other languages choose them. */
export function randomRecords(count: number, records: number): number[] {
  const next = randomNumbers(7);
  return Array.from({ length: count }, () => next() % records);
}

export function randomKeys(count: number, file: MappedFile, stride: number): BigInt64Array {
  return BigInt64Array.from(randomRecords(count, file.size() / stride), (record) =>
    file.getLong(record * stride),
  );
}

export function meanOf(results: Float64Array): number {
  let sum = 0;
  for (const record of results) sum += record;
  return Math.floor(sum / results.length);
}

export function oneByOne<Key>(keys: ArrayLike<Key>, search: (key: Key) => number): Contender['run'] {
  const results = new Float64Array(keys.length);
  return nanosEach(keys.length, () => {
    for (let index = 0; index < keys.length; index++) results[index] = search(keys[index]);
    return meanOf(results);
  });
}

/** Awaits a lookup of each key, from `callers` loops at once. Gives the mean of their results. */
export async function fromCallers<Key, Answer>(
  callers: number,
  keys: ArrayLike<Key>,
  lookUp: (key: Key) => Answer | Promise<Answer>,
  resultOf: (answer: Answer) => number,
): Promise<number> {
  const results = new Float64Array(keys.length);
  const caller = async (_: unknown, first: number): Promise<void> => {
    for (let at = first; at < keys.length; at += callers) results[at] = resultOf(await lookUp(keys[at]));
  };
  await Promise.all(Array.from({ length: callers }, caller));
  return meanOf(results);
}

export const numberOf = (record: Buffer | undefined): number => record?.readUInt32BE(12) ?? Number.NaN;
