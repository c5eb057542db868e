// Workers map, slice, view, search, advise, read, write, remap, force and close while another process truncates and regrows the file.
// Every access must give the right byte or throw MappingFaultError.
// Usage: node out/scripts/stress-faults.js [--faults 10000] [--seed 1]
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { ftruncateSync, mkdtempSync, openSync, rmSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import {
  FileChannel,
  IOError,
  MappedFile,
  MappingFaultError,
  SortedIndex,
  type MappedByteBuffer,
} from 'nio-native';
import { randomNumbers } from './random.js';

// A multiple of every page size: the rest of a page that is cut in two reads as zeros, with no fault.
const CUT_UNIT = 1 << 16;
const SIZE = 16 * CUT_UNIT;
const WORKERS = 3;
const ADVICE = ['normal', 'random', 'sequential', 'willneed', 'hugepage', 'dontneed'] as const;
const STRIDE = 64;
const KEY_BYTES = 3;

// The file always holds a prefix of these bytes, none of which is zero. Writers put the same bytes again.
const CONTENTS = Buffer.from(Uint8Array.from({ length: SIZE }, (_, position) => (position % 251) + 1));
// Each record starts with an ascending key.
for (let record = 0; record < SIZE / STRIDE; record++) {
  CONTENTS.set([1, (record >> 7) + 1, (record & 127) + 1], record * STRIDE);
}

interface Job {
  path: string;
  seed: number;
  wanted: number;
  faults: Int32Array;
}

function below(seed: number): (bound: number) => number {
  const next = randomNumbers(seed);
  return (bound) => next() % bound;
}

async function truncateAndRegrow(path: string, seed: number): Promise<void> {
  const random = below(seed);
  const fd = openSync(path, 'r+');
  while (process.connected) {
    const size = random(SIZE / CUT_UNIT) * CUT_UNIT;
    ftruncateSync(fd, size);
    await setTimeout(random(2));
    writeSync(fd, CONTENTS, size, SIZE - size, size);
    await setTimeout(random(2));
  }
}

function expectContents(bytes: Uint8Array, position: number): void {
  if (!CONTENTS.subarray(position, position + bytes.length).equals(bytes))
    throw new Error(`Wrong bytes at ${position}`);
}

async function useBuffer(buffer: MappedByteBuffer, random: (bound: number) => number): Promise<void> {
  const index = random(buffer.limit() + 1);
  const part = buffer.slice(index, random(Math.min(buffer.limit() - index, CUT_UNIT) + 1));
  const position = part.filePosition();
  const bytes = new Uint8Array(part.capacity());
  switch (random(10)) {
    case 0:
      if (!part.isReadOnly()) part.put(CONTENTS, position, bytes.length);
      return;
    case 1:
      if (random(8) === 0) await part.force();
      return;
    case 2:
      await part.load();
      return;
    case 3:
      bytes.set(part.view());
      part.checkFault();
      break;
    case 4:
      for (let at = 0; at < bytes.length; at++) bytes[at] = part.get();
      break;
    case 5:
      if (part.indexOf(0) >= 0) throw new Error(`A zero after ${position}`);
      return;
    case 6:
      part.advise(ADVICE[random(ADVICE.length)]);
      return;
    case 7:
      bytes.set(Buffer.from(part.getString(bytes.length, 'latin1'), 'latin1'));
      break;
    default:
      part.get(bytes);
  }
  expectContents(bytes, position);
}

async function search(file: MappedFile, random: (bound: number) => number): Promise<void> {
  const index = new SortedIndex(file, { key: { bytes: KEY_BYTES }, stride: STRIDE });
  if (index.count() === 0) return;
  const record = random(index.count());
  const wanted = CONTENTS.subarray(record * STRIDE, (record + 1) * STRIDE);
  const key = wanted.subarray(0, KEY_BYTES);
  if (random(16) === 0) await index.warm();
  const lookups = [
    () => index.indexOf(key) === record,
    () => index.getSync(key)?.equals(wanted),
    async () => (await index.get(key))?.equals(wanted),
    async () => (await index.lowerBounds(key))[0] === record,
  ];
  if ((await lookups[random(lookups.length)]()) !== true)
    throw new Error(`Wrong answer for record ${record}`);
}

/** Uses one mapping until it faults, or for a while. */
async function useMapping(
  path: string,
  channel: FileChannel,
  random: (bound: number) => number,
): Promise<void> {
  if (random(2) === 0) {
    // Read-only: a writable window would grow the file with zeros.
    using window = channel.map('READ_ONLY', random(CUT_UNIT), random(SIZE - CUT_UNIT));
    for (let turn = 0; turn < 200; turn++)
      await useBuffer(random(10) === 0 ? window.remap(random(SIZE)) : window, random);
  } else {
    using file = await MappedFile.open(path, { mode: 'READ_WRITE' });
    for (let turn = 0; turn < 200 && file.size() > 8; turn++) {
      const position = random(file.size() - 8);
      if (file.getLong(position) !== CONTENTS.readBigInt64BE(position))
        throw new Error(`Wrong long at ${position}`);
      await useBuffer(file.slice(position, file.size() - position), random);
      if (random(4) === 0) await search(file, random);
      if (random(20) === 0) file.refresh();
    }
  }
}

async function work({ path, seed, wanted, faults }: Job): Promise<void> {
  const random = below(seed);
  using channel = FileChannel.openSync(path);
  while (Atomics.load(faults, 0) < wanted) {
    try {
      await useMapping(path, channel, random);
    } catch (error) {
      if (error instanceof MappingFaultError) Atomics.add(faults, 0, 1);
      else if (!(error instanceof IOError && error.code === 'ERR_MAP_PAST_END')) throw error;
    }
    await setImmediate();
  }
}

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      faults: { type: 'string', default: '10000' },
      seed: { type: 'string', default: '1' },
      truncate: { type: 'string' },
    },
  });
  const seed = Number(values.seed);
  if (values.truncate !== undefined) return truncateAndRegrow(values.truncate, seed);

  // In memory: on a disk, writeback can zero bytes in the moment that they are being cut (docs/safety.md).
  const directory = mkdtempSync('/dev/shm/nio-stress-');
  const path = join(directory, 'file');
  writeFileSync(path, CONTENTS);
  const self = fileURLToPath(import.meta.url);
  const truncater = fork(self, ['--truncate', path, '--seed', values.seed]);
  const faults = new Int32Array(new SharedArrayBuffer(4));
  try {
    const jobs = Array.from({ length: WORKERS }, (_, id): Job => ({
      path,
      seed: seed * 100 + id,
      wanted: Number(values.faults),
      faults,
    }));
    await Promise.all(jobs.map((job) => once(new Worker(self, { workerData: job }), 'exit')));
  } finally {
    truncater.kill();
    rmSync(directory, { recursive: true });
  }
  console.log(`${faults[0]} faults, each thrown as an error, and no wrong byte`);
}

await (isMainThread ? main() : work(workerData as Job));
