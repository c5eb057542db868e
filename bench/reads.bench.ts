// Random reads of a warm 4 GiB file.
import { closeSync, openSync, readSync } from 'node:fs';
import { MappedFile } from 'nio-native';
import { randomNumbers, writeRandomFile } from './support/data.js';
import { compare, nanosEach } from './support/harness.js';
import { javaPeer, mmapIo, scratchPath } from './support/peers.js';

const SIZE = 2 ** 32;
const WINDOW = 2 ** 30;
const PAGE = 4096;

const path = scratchPath('random');
writeRandomFile(path, SIZE);
using file = await MappedFile.open(path);
await file.force();
await file.load();
const fd = openSync(path, 'r');
const java = javaPeer('Mappings.java');
const mmap = mmapIo();
// mmap-io cannot map more than 2 GiB at a time.
const windows =
  mmap &&
  Array.from({ length: SIZE / WINDOW }, (_, index) =>
    mmap.map(WINDOW, mmap.PROT_READ, mmap.MAP_SHARED, fd, index * WINDOW),
  );

function positionsOf(count: number, width: number): Float64Array {
  const next = randomNumbers(7);
  return Float64Array.from({ length: count }, () => (next() % (SIZE / width)) * width);
}

const values = positionsOf(2_000_000, 8);
const value = Buffer.alloc(8);
await compare({
  work: 'random 8-byte reads, warm 4 GiB',
  unit: 'ns',
  ours: nanosEach(values.length, () => values.reduce((sum, at) => sum + Number(file.getDouble(at) > 0), 0)),
  peers: [
    {
      name: 'fs.readSync',
      atLeast: 5,
      run: nanosEach(values.length, () =>
        values.reduce(
          (sum, at) => (readSync(fd, value, 0, 8, at), sum + Number(value.readDoubleBE() > 0)),
          0,
        ),
      ),
    },
    windows && {
      name: 'mmap-io',
      atLeast: 1,
      run: nanosEach(values.length, () =>
        values.reduce(
          (sum, at) => sum + Number(windows[(at / WINDOW) | 0].readDoubleBE(at & (WINDOW - 1)) > 0),
          0,
        ),
      ),
    },
    java?.contender('Java 17', ['readValues', path, 8, values.length], 1),
  ],
  rounds: 5,
});

const pages = positionsOf(300_000, PAGE);
const page = Buffer.alloc(PAGE);
await compare({
  work: 'random 4 KiB reads, warm 4 GiB',
  unit: 'ns',
  ours: nanosEach(pages.length, () => pages.reduce((sum, at) => (file.get(at, page), sum + page[0]), 0)),
  peers: [
    {
      name: 'fs.readSync',
      run: nanosEach(pages.length, () =>
        pages.reduce((sum, at) => (readSync(fd, page, 0, PAGE, at), sum + page[0]), 0),
      ),
    },
    windows && {
      name: 'mmap-io',
      atLeast: 1,
      run: nanosEach(pages.length, () =>
        pages.reduce((sum, at) => {
          const start = at & (WINDOW - 1);
          windows[(at / WINDOW) | 0].copy(page, 0, start, start + PAGE);
          return sum + page[0];
        }, 0),
      ),
    },
    java?.contender('Java 17', ['readPages', path, PAGE, pages.length], 1),
  ],
  rounds: 5,
});
java?.stop();
closeSync(fd);
