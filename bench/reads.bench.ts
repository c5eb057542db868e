// Random reads of a warm 4 GiB file.
import { closeSync, openSync, readSync } from 'node:fs';
import { MappedFile } from 'nio-native';
import { randomNumbers } from '../scripts/random.js';
import { writeBlocks } from './support/data.js';
import { compare, nanosEach, type Contender } from './support/harness.js';
import { javaPeer, mmapIo, scratchPath } from './support/peers.js';

const PAGE = 4096;
// mmap-io takes sizes and offsets below 2^31, so two such windows are the most that it can reach.
const WINDOW = 2 ** 31 - PAGE;
const SIZE = 2 * WINDOW;
const RUN_LENGTH = 1000;

const path = scratchPath('random');
const nextValue = randomNumbers(1);
// Small whole doubles, so that their sum is exact and needs no branch.
writeBlocks(path, SIZE, (block) => {
  for (let at = 0; at < block.byteLength; at += 8) block.setFloat64(at, nextValue() >>> 20);
});
const file = await MappedFile.open(path);
await file.force();
await file.load();
const fd = openSync(path, 'r');
const java = javaPeer('Mappings.java');
const mmap = mmapIo();
const windows =
  mmap && [0, WINDOW].map((start) => mmap.map(WINDOW, mmap.PROT_READ, mmap.MAP_SHARED, fd, start));

/** Times `read` over `count` random multiples of `width`, handed to it in short runs. */
function reading(count: number, width: number, read: (positions: Float64Array) => number): Contender['run'] {
  const next = randomNumbers(7);
  const runs = Array.from({ length: count / RUN_LENGTH }, () =>
    Float64Array.from({ length: RUN_LENGTH }, () => (next() % (SIZE / width)) * width),
  );
  return nanosEach(count, () => runs.reduce((sum, positions) => sum + read(positions), 0));
}

const VALUES = 2_000_000;
const value = Buffer.alloc(8);
await compare({
  work: 'random 8-byte reads, warm 4 GiB',
  unit: 'ns',
  ours: reading(VALUES, 8, (positions) => {
    let sum = 0;
    for (let i = 0; i < RUN_LENGTH; i++) sum += file.getDouble(positions[i]);
    return sum;
  }),
  peers: [
    {
      name: 'fs.readSync',
      atLeast: 5,
      run: reading(VALUES, 8, (positions) => {
        let sum = 0;
        for (let i = 0; i < RUN_LENGTH; i++) {
          readSync(fd, value, 0, 8, positions[i]);
          sum += value.readDoubleBE();
        }
        return sum;
      }),
    },
    windows && {
      name: 'mmap-io',
      atLeast: 1,
      run: reading(VALUES, 8, (positions) => {
        let sum = 0;
        for (let i = 0; i < RUN_LENGTH; i++) {
          const index = (positions[i] / WINDOW) | 0;
          sum += windows[index].readDoubleBE((positions[i] - index * WINDOW) | 0);
        }
        return sum;
      }),
    },
    java?.contender('Java 17', ['readValues', path, 8, VALUES], 0.5),
  ],
  rounds: 5,
});

const PAGES = 300_000;
const page = Buffer.alloc(PAGE);
const readingPages = (read: (position: number) => unknown): Contender['run'] =>
  reading(PAGES, PAGE, (positions) => {
    let sum = 0;
    for (const position of positions) {
      read(position);
      sum += page[1];
    }
    return sum;
  });
await compare({
  work: 'random 4 KiB reads, warm 4 GiB',
  unit: 'ns',
  ours: readingPages((position) => file.get(position, page)),
  peers: [
    { name: 'fs.readSync', run: readingPages((position) => readSync(fd, page, 0, PAGE, position)) },
    windows && {
      name: 'mmap-io',
      atLeast: 1,
      run: readingPages((position) => {
        const index = (position / WINDOW) | 0;
        const start = (position - index * WINDOW) | 0;
        return windows[index].copy(page, 0, start, start + PAGE);
      }),
    },
    java?.contender('Java 17', ['readPages', path, PAGE, PAGES], 1),
  ],
  rounds: 5,
});
java?.stop();
closeSync(fd);
file.close();
