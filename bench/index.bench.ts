// SortedIndex without warm(), and MappedFile, on large files. An index here is int64 keys and nothing else.
import { closeSync, openSync, readFileSync, readSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { MappedFile, SortedIndex } from 'nio-native';
import { collect, collectionsDuring, liveObjects } from './support/collections.js';
import { randomNumbers } from '../scripts/random.js';
import { compare, nanosEach, report, summarize, timed, type Contender } from './support/harness.js';
import { buildIndex, GIB, meanOf, oneByOne, randomKeys } from './support/indexes.js';
import { javaPeer, scratchPath } from './support/peers.js';

async function warmLookups(path: string, label: string): Promise<void> {
  using file = await MappedFile.open(path);
  await file.load();
  const index = new SortedIndex(file, { key: 'int64' });
  const keys = randomKeys(300_000, file, 8);
  const java = javaPeer('Mappings.java');
  const javaSearch = (atLeast: number): Contender | undefined =>
    java?.contender('Java 17 binary search', ['search', path, index.count(), keys.length], atLeast);
  const batch = nanosEach(keys.length, async () => meanOf(await index.lowerBounds(keys)));
  await compare({
    work: `lowerBounds, ${label}`,
    unit: 'ns',
    ours: batch,
    peers: [javaSearch(5)],
    rounds: 5,
  });
  const single = oneByOne(keys, (key) => index.lowerBound(key));
  await compare({
    work: `lowerBound, ${label}`,
    unit: 'ns',
    ours: single,
    peers: [javaSearch(1)],
    rounds: 5,
  });
  java?.stop();

  const fd = openSync(path, 'r');
  const record = Buffer.alloc(8);
  const searchByReading = (key: bigint): number => {
    let low = 0;
    for (let high = index.count(); low < high;) {
      const middle = Math.floor((low + high) / 2);
      readSync(fd, record, 0, 8, middle * 8);
      if (record.readBigInt64BE() < key) low = middle + 1;
      else high = middle;
    }
    return low;
  };
  const fewer = keys.subarray(0, 30_000);
  await compare({
    work: `lowerBound, ${label}, 30,000 lookups`,
    unit: 'ns',
    ours: oneByOne(fewer, (key) => index.lowerBound(key)),
    peers: [{ name: 'search by fs.readSync', atLeast: 20, run: oneByOne(fewer, searchByReading) }],
    rounds: 5,
  });
  closeSync(fd);
}

function privateKibibytes(): number {
  return Number(/RssAnon:\s+(\d+)/.exec(readFileSync('/proc/self/status', 'latin1'))?.[1]);
}

async function costOfOpening(path: string): Promise<{ micros: number; kibibytes: number }> {
  const times: number[] = [];
  for (let round = 0; round < 201; round++) {
    const [seconds, file] = await timed(() => MappedFile.openSync(path));
    times.push(seconds * 1e6);
    file.close();
  }
  collect();
  await setTimeout(200);
  const before = privateKibibytes();
  using file = MappedFile.openSync(path);
  const index = new SortedIndex(file, { key: 'int64' });
  for (let at = 0; at < file.size(); at += 8 * 9973) index.lowerBound(file.getLong(at));
  collect();
  await setTimeout(200);
  return { micros: summarize(times).median, kibibytes: Math.max(privateKibibytes() - before, 0) };
}

async function flatCosts(small: string, large: string): Promise<void> {
  await costOfOpening(small);
  const [first, second] = [await costOfOpening(small), await costOfOpening(large)];
  report({
    work: 'open 0.5 GiB, then 5 GiB',
    result: `${first.micros.toFixed(0)} µs, ${second.micros.toFixed(0)} µs`,
    target: 'within 1.5 times',
    met: second.micros <= 1.5 * first.micros,
  });
  report({
    work: 'private memory added by lookups all over 0.5 GiB, then 5 GiB',
    result: `${first.kibibytes} KiB, ${second.kibibytes} KiB`,
    target: 'within 1 MiB',
    met: second.kibibytes <= first.kibibytes + 1024,
  });
}

async function scatteredReads(): Promise<void> {
  const path = scratchPath('terabyte');
  writeFileSync(path, '');
  truncateSync(path, 1024 * GIB);
  const live = liveObjects();
  collect();
  const [fullCollection] = await timed(collect);
  const next = randomNumbers(3);
  const { seconds, major } = await collectionsDuring(() => {
    using file = MappedFile.openSync(path, { advice: 'random' });
    for (let read = 0; read < 1000; read++) file.getLong(next() * 255);
  });
  report({
    work: `open 1 TiB and read 1,000 places, ${live.length / 1e6} million live objects`,
    result: `${(seconds * 1e3).toFixed(0)} ms, ${major} full collections; one takes ${(fullCollection * 1e3).toFixed(0)} ms`,
    target: "≤ 3 collections' time",
    met: seconds <= 3 * fullCollection,
  });
}

const heavyTailed = buildIndex(5 * GIB, 'heavy-tailed', 8);
await warmLookups(heavyTailed, 'warm 5 GiB of heavy-tailed keys');
rmSync(heavyTailed);
const uniform = buildIndex(5 * GIB, 'uniform', 8);
await warmLookups(uniform, 'warm 5 GiB of uniform keys');
await flatCosts(buildIndex(GIB / 2, 'uniform', 8), uniform);
await scatteredReads();
