// Long reads under the advice 'random', which turns the kernel's read-ahead off, against the same without it.
import { execFileSync } from 'node:child_process';
import { MappedFile, type Advice } from 'nio-native';
import { writeRandomFile } from './support/data.js';
import { compare, megabytesPerSecond, nanosEach, type Contender } from './support/harness.js';
import { scratchPath } from './support/peers.js';

const SIZE = 2 ** 25;
const path = scratchPath('random');
writeRandomFile(path, SIZE);
execFileSync('sync', [path]);

const target = Buffer.alloc(SIZE, 1);
const absent = Buffer.from('in no random file');
const READS: Record<string, (file: MappedFile) => number> = {
  get: (file) => {
    file.get(0, target);
    return target[SIZE - 1];
  },
  indexOf: (file) => file.indexOf(absent),
  lastIndexOf: (file) => file.lastIndexOf(absent),
};

for (const [name, read] of Object.entries(READS)) {
  const cold =
    (advice: Advice): Contender['run'] =>
    async () => {
      execFileSync('dd', [`if=${path}`, 'iflag=nocache', 'count=0', 'status=none']);
      const file = await MappedFile.open(path, { advice });
      const measurement = await megabytesPerSecond(SIZE, () => read(file))();
      file.close();
      return measurement;
    };
  await compare({
    work: `${name} over 32 MiB of cold pages, advised 'random'`,
    unit: 'MB/s',
    ours: cold('random'),
    peers: [{ name: "advised 'normal'", run: cold('normal') }],
    rounds: 3,
  });
}

for (const length of [2 ** 12, 2 ** 16, 2 ** 20]) {
  const part = target.subarray(0, length);
  const count = 2 ** 28 / length;
  const warm = (advice: Advice): Contender['run'] => {
    const file = MappedFile.openSync(path, { advice });
    file.loadSync();
    return nanosEach(count, () => {
      for (let turn = 0; turn < count; turn++) file.get((turn * length) % SIZE, part);
      return part[0];
    });
  };
  await compare({
    work: `get of ${length / 1024} KiB in memory, advised 'random'`,
    unit: 'ns',
    ours: warm('random'),
    peers: [{ name: "advised 'normal'", atLeast: 0.9, run: warm('normal') }],
  });
}
