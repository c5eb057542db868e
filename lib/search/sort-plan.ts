// How a sort divides its work: the size of a batch, and the passes over the file.
import { checkCount } from '../arguments.js';
import { IllegalArgumentError } from '../errors.js';
import { addon } from '../addon/addon.js';

/** The number of batches that are sorted at once. */
export const LANES = 2;

const MAX_FAN_IN = 1024;
const LEAST_MEMORY = 1024;
const LEAST_RECORDS_IN_MEMORY = 8;
// A merge reads a piece of each run. Pieces of the first size keep a disk busy. Below the second, the seeks
// cost more than another pass does.
const GOOD_PIECE_BYTES = 512 * 1024;
const LEAST_PIECE_BYTES = 64 * 1024;
// An abort and the end of the process wait for the batches under way.
const MAX_BATCH_BYTES = 256 * 1024 * 1024;

/** A pass merges each `fanIn` runs of `runLength` records into one. */
export interface Pass {
  runLength: number;
  fanIn: number;
}

export interface SortPlan {
  /** The most records in a batch. */
  capacity: number;
  passes: Pass[];
}

export function checkMemory(memory: unknown, stride: number): number {
  const bytes = checkCount('memory', memory);
  const least = Math.max(LEAST_MEMORY, LEAST_RECORDS_IN_MEMORY * stride);
  if (bytes >= least) return bytes;
  throw new IllegalArgumentError(
    `memory is in bytes, and must be at least ${least} for records of ${stride} bytes, not ${bytes}`,
  );
}

export function planSort(count: number, stride: number, memory: number): SortPlan {
  const { sortBytesPerRecord, sortChunkShare } = addon();
  // A lane also has a buffer for its output, which holds a share of its records, or one.
  const affordable = (memory / LANES - stride) / (stride + stride * sortChunkShare + sortBytesPerRecord);
  // Smaller batches sort faster, so they are only as large as it takes for good pieces.
  const usefulBytes = Math.min(Math.sqrt(count * stride * GOOD_PIECE_BYTES), MAX_BATCH_BYTES);
  const capacity = Math.max(1, Math.floor(Math.min(affordable, Math.max(usefulBytes / stride, 16), count)));

  const runs = Math.ceil(count / capacity);
  const pieces = Math.max(8, (capacity * stride) / LEAST_PIECE_BYTES);
  const widest = Math.max(2, Math.floor(Math.min(pieces, capacity / 4, MAX_FAN_IN)));
  let merges = 0;
  while (widest ** merges < runs) merges++;
  // The narrowest merges that need no further pass have the largest pieces.
  let fanIn = 2;
  while (fanIn ** merges < runs) fanIn++;

  const passes = [{ runLength: capacity, fanIn: 1 }];
  for (let merge = 0; merge < merges; merge++) passes.push({ runLength: capacity * fanIn ** merge, fanIn });
  return { capacity, passes };
}
