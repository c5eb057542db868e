// Makes the demonstration's index: records of an int64 key and an int64 value, sorted by key.
import { rm } from 'node:fs/promises';
import { ByteBuffer, FileChannel, sortRecords } from 'nio-native';
import { progressMeter } from '../progress.js';

export const RECORD_BYTES = 16;
export const VALUE_OFFSET = 8;
export const LAYOUT = { key: 'int64', stride: RECORD_BYTES } as const;

/**
 * The first half of a sorted file is a sorted file, so an index has to say how long it is. The record with this key
 * sorts first, and its value is the number of records, itself included.
 */
export const COUNT_KEY = -(2n ** 63n);

const RECORDS_PER_WRITE = 1 << 14;

/** The demonstration's data: keys with gaps, and values that show which build they are from. */
export const keyOf = (record: number): number => record * 10 + (record % 7);
export const valueOf = (key: number, version: number): number => key * 100 + (version % 100);

const commonDivisor = (left: number, right: number): number =>
  right === 0 ? left : commonDivisor(right, left % right);

async function writeShuffled(path: string, records: number, version: number): Promise<void> {
  // Jumps of a length that has no factor in common with the count visit every record once, and need no memory.
  let jump = Math.ceil(records * 0.618);
  while (commonDivisor(jump, records) !== 1) jump++;

  await using channel = await FileChannel.open(path, 'w');
  const buffer = ByteBuffer.allocate(RECORDS_PER_WRITE * RECORD_BYTES);
  buffer.putLong(COUNT_KEY).putLong(records + 1);
  await channel.write(buffer.flip());
  const showProgress = progressMeter(`Writing shuffled records for version ${version}`, records);
  for (let written = 0, record = 0; written < records;) {
    for (buffer.clear(); buffer.hasRemaining() && written < records; written++) {
      record = (record + jump) % records;
      buffer.putLong(keyOf(record)).putLong(valueOf(keyOf(record), version));
    }
    for (buffer.flip(); buffer.hasRemaining();) await channel.write(buffer);
    showProgress(written);
  }
}

/** Builds the index. A reader of `path` sees the old one or the whole new one. */
export async function buildIndex(path: string, records: number, version: number): Promise<void> {
  const shuffled = `${path}.shuffled`;
  await writeShuffled(shuffled, records, version);
  const onProgress = progressMeter(`Building version ${version}`, (records + 1) * RECORD_BYTES);
  await sortRecords(shuffled, path, LAYOUT, { onProgress });
  await rm(shuffled);
}
