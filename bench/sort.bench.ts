// sortRecords on 512 MiB, from a file to a file that is on the disk.
import { compare, type Contender } from './support/harness.js';
import { cPeer } from './support/peers.js';
import { timeSort, writeRecords } from './support/sorting.js';

const SIZE = 2 ** 29;
const random = writeRecords('random', SIZE);

const peer = cPeer('sort.cc');
await compare({
  work: 'Sort 512 MiB of 16-byte records, file to file',
  unit: 's',
  ours: () => timeSort(random),
  peers: [peer?.contender('std::stable_sort in memory', [random], 2)],
  rounds: 3,
});
peer?.stop();

// The results differ, and `timeSort` has checked the order of each.
const secondsFor =
  (input: string): Contender['run'] =>
  async () => ({ ...(await timeSort(input)), check: 'in order' });

for (const keys of ['equal', 'sorted'] as const) {
  await compare({
    work: `Sort 512 MiB whose keys are all ${keys}`,
    unit: 's',
    ours: secondsFor(writeRecords(keys, SIZE)),
    peers: [{ name: 'the same with random keys', run: secondsFor(random), atLeast: 1 }],
    rounds: 5,
  });
}
