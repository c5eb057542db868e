// What a view costs to take and to read, and reads that are spread over a file of 1 TiB.
import { closeSync, openSync, readSync, truncateSync, writeFileSync } from 'node:fs';
import { MappedFile } from 'nio-native';
import { randomNumbers } from '../scripts/random.js';
import { writeRandomFile } from './support/data.js';
import { compare, nanosEach, type Contender } from './support/harness.js';
import { scratchPath } from './support/peers.js';

const SIZE = 2 ** 28;
const GIB = 2 ** 30;

const path = scratchPath('random');
writeRandomFile(path, SIZE);
const file = await MappedFile.open(path);
await file.load();

function sum(values: Int32Array): number {
  let total = 0;
  for (let index = 0; index < values.length; index++) total = (total + values[index]) | 0;
  return total;
}

const viewed = file.view(0, SIZE, Int32Array);
const plain = viewed.slice();
await compare({
  work: 'summing a typed view of 256 MiB',
  unit: 'ns',
  ours: nanosEach(viewed.length, () => sum(viewed)),
  peers: [{ name: 'a plain Int32Array', atLeast: 0.91, run: nanosEach(plain.length, () => sum(plain)) }],
});

const next = randomNumbers(3);
const positions = Array.from({ length: 30_000 }, () => next() % (SIZE - 64));
const taking = (take: (position: number) => number): Contender['run'] =>
  nanosEach(positions.length, () => positions.reduce((total, position) => total + take(position), 0));
const fd = openSync(path, 'r');
const copy = Buffer.alloc(64);
await compare({
  work: 'a view of 64 bytes at a random position',
  unit: 'ns',
  ours: taking((position) => file.view(position, 64)[0]),
  peers: [
    {
      name: 'fs.readSync',
      run: taking((position) => readSync(fd, copy, 0, 64, position) && copy[0]),
    },
  ],
});
closeSync(fd);
file.close();

const sparse = scratchPath('sparse');
writeFileSync(sparse, '');
truncateSync(sparse, 1024 * GIB);
const huge = await MappedFile.open(sparse, { advice: 'random' });

function readFrom(start: number): number {
  let total = 0;
  for (let offset = 0; offset < 4096; offset += 4) total += huge.getInt(start + offset);
  return total;
}

const hot = (gibibyte: number, rounds: number): Contender['run'] =>
  nanosEach(rounds * 1024, () => {
    let total = 0;
    for (let round = 0; round < rounds; round++) total += readFrom(gibibyte * GIB);
    return total;
  });
for (let gibibyte = 0; gibibyte < 1024; gibibyte += 8) await hot(gibibyte, 300)();
await compare({
  work: 'getInt in the 128th hot GiB of 1 TiB',
  unit: 'ns',
  ours: hot(1016, 10_000),
  peers: [{ name: 'the same in the 2nd', atLeast: 0.9, run: hot(8, 10_000) }],
});
huge.close();
