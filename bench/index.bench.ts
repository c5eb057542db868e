// SortedIndex and MappedFile on large files. An index here is int64 keys and nothing else.
import { execFileSync } from 'node:child_process';
import {
  closeSync,
  fsyncSync,
  openSync,
  readFileSync,
  readSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { MappedFile, SortedIndex } from 'nio-native';
import { collect, collectionsDuring, liveObjects } from './support/collections.js';
import { randomNumbers } from '../scripts/random.js';
import { writeBlocks } from './support/data.js';
import { compare, nanosEach, report, summarize, timed, type Contender } from './support/harness.js';
import { javaPeer, scratchPath } from './support/peers.js';

const GIB = 2 ** 30;

/** The gap to the next key, from a random number above 0 and up to 1. */
const GAPS = {
  // As between hashes.
  uniform: (random: number) => -1000 * Math.log(random),
  // Dense runs and rare leaps at every scale, where guessing a key's place is of no use.
  clustered: (random: number) => 1 / random,
};

function buildIndex(size: number, keys: keyof typeof GAPS): string {
  const path = scratchPath(`${keys}-${size}`);
  const next = randomNumbers(9);
  const gaps = Float64Array.from({ length: 1 << 16 }, (_, index) =>
    Math.ceil(GAPS[keys]((index + 1) / 2 ** 16)),
  );
  let last = 0;
  writeBlocks(path, size, (block) => {
    let key = last;
    for (let at = 0; at < block.byteLength; at += 8) {
      const random = next();
      // The table holds all gaps but the rarest.
      key += random >= 2 ** 16 ? gaps[random >>> 16] : Math.ceil(GAPS[keys]((random + 1) / 2 ** 32));
      block.setUint32(at, key / 2 ** 32);
      block.setUint32(at + 4, key);
    }
    last = key;
  });
  const fd = openSync(path, 'r');
  fsyncSync(fd);
  closeSync(fd);
  return path;
}

/** The keys of random records. */
function randomKeys(count: number, file: MappedFile): BigInt64Array {
  const next = randomNumbers(7);
  return BigInt64Array.from({ length: count }, () => file.getLong((next() % (file.size() / 8)) * 8));
}

const meanOf = (results: Float64Array): number =>
  Math.floor(results.reduce((sum, record) => sum + record, 0) / results.length);

function oneByOne(keys: BigInt64Array, lowerBound: (key: bigint) => number): Contender['run'] {
  const results = new Float64Array(keys.length);
  return nanosEach(keys.length, () => {
    for (let index = 0; index < keys.length; index++) results[index] = lowerBound(keys[index]);
    return meanOf(results);
  });
}

async function warmLookups(path: string, label: string): Promise<void> {
  using file = await MappedFile.open(path);
  await file.load();
  const index = new SortedIndex(file, { key: 'int64' });
  const keys = randomKeys(300_000, file);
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

async function coldLookups(path: string): Promise<void> {
  const warm = MappedFile.openSync(path);
  const keys = randomKeys(2000, warm);
  warm.close();
  for (const call of ['lowerBounds', 'lowerBoundsSync'] as const) {
    // Drops the file's pages from the page cache.
    execFileSync('dd', [`if=${path}`, 'iflag=nocache', 'count=0', 'status=none']);
    using file = await MappedFile.open(path, { advice: 'random' });
    if (file.isLoaded(0, 1)) throw new Error(`${path} cannot be made cold: put TMPDIR on a disk`);
    let last = performance.now();
    let longest = 0;
    const timer = setInterval(() => {
      longest = Math.max(longest, performance.now() - last);
      last = performance.now();
    }, 1);
    const [seconds] = await timed(() => new SortedIndex(file, { key: 'int64' })[call](keys));
    await setTimeout(5);
    clearInterval(timer);
    report({
      work: `${call} of 2,000 keys, cold 5 GiB`,
      result: `${(seconds * 1e3).toFixed(0)} ms, event loop held up ${longest.toFixed(0)} ms`,
    });
  }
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

const clustered = buildIndex(5 * GIB, 'clustered');
await warmLookups(clustered, 'warm 5 GiB of clustered keys');
rmSync(clustered);
const uniform = buildIndex(5 * GIB, 'uniform');
await warmLookups(uniform, 'warm 5 GiB of uniform keys');
await flatCosts(buildIndex(GIB / 2, 'uniform'), uniform);
await coldLookups(uniform);
await scatteredReads();
