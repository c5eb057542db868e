// Writes an index: records of an int64 key and an int64 value, sorted by key.
import { rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { MapMode, MappedFile, syncDirectory } from 'nio-native';
import { progressMeter } from '../progress.js';

export const RECORD_BYTES = 16;
export const VALUE_OFFSET = 8;

const RECORDS_PER_TURN = 1 << 16;

/** The demonstration's data: ascending keys with gaps, and values that show which build they are from. */
export const keyOf = (record: number): number => record * 10 + (record % 7);
export const valueOf = (key: number, version: number): number => key * 100 + (version % 100);

/** Builds the index beside `path` and renames it over that, so that a reader sees the old one or the new one. */
export async function buildIndex(path: string, records: number, version: number): Promise<void> {
  const draft = `${path}.draft`;
  await rm(draft, { force: true });
  // The blocks are reserved here, so a full disk is an error now and not half-way through.
  using file = await MappedFile.open(draft, { mode: MapMode.READ_WRITE, size: records * RECORD_BYTES });
  const showProgress = progressMeter(`Building version ${version}`, records);
  for (let record = 0; record < records;) {
    for (const end = Math.min(record + RECORDS_PER_TURN, records); record < end; record++) {
      const key = keyOf(record);
      file
        .putLong(record * RECORD_BYTES, key)
        .putLong(record * RECORD_BYTES + VALUE_OFFSET, valueOf(key, version));
    }
    showProgress(record);
    await setImmediate();
  }
  await file.force();
  await rename(draft, path);
  await syncDirectory(dirname(path));
}
