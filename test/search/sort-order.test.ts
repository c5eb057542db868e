// sortRecords against a stable sort in memory.
import { readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { MappedFile, SortedIndex, sortRecords } from 'nio-native';
import { expect, test } from 'vitest';
import { planSort } from '../../lib/search/sort-plan.js';
import { Random } from '../../scripts/random.js';
import { temporaryPath } from '../support/files.js';

const NUMBER_TYPES = {
  int32: [4, 'Int32'],
  uint32: [4, 'UInt32'],
  int64: [8, 'BigInt64'],
  uint64: [8, 'BigUInt64'],
  float64: [8, 'Double'],
};
const FLOATS = [NaN, -NaN, 0, -0, Infinity, -Infinity, 5e-324, -5e-324, 1, -1, Number.MAX_VALUE];

const widthOf = (key) => key.bytes ?? NUMBER_TYPES[key][0];

function keyOf(record, { key, keyOffset = 0, order }) {
  if (key.bytes) return record.subarray(keyOffset, keyOffset + key.bytes);
  return record[`read${NUMBER_TYPES[key][1]}${order === 'LITTLE_ENDIAN' ? 'LE' : 'BE'}`](keyOffset);
}

function compareKeys(left, right) {
  if (Buffer.isBuffer(left)) return left.compare(right);
  if (left !== left || right !== right) return Number(left !== left) - Number(right !== right);
  return left < right ? -1 : left > right ? 1 : 0;
}

const sorted = (records, layout) =>
  records
    .map((record) => [keyOf(record, layout), record])
    .sort(([left], [right]) => compareKeys(left, right))
    .map(([, record]) => record);

// Each makes the source of keys for one file, most significant byte first.
const SPREADS = {
  random: (random, width) => () => random.bytes(width),
  equal: (random, width) => SPREADS.few(random, width, 1),
  few(random, width, count = 5) {
    const keys = random.many(count, () => random.bytes(width));
    return () => random.pick(keys);
  },
  extremes: (random, width) => () =>
    Buffer.from(random.many(width, () => random.pick([0, 0x7f, 0x80, 0xff]))),
  // Common prefixes of every length. As numbers, these have every magnitude.
  heavyTailed: (random, width) => () => random.bytes(width).fill(0, 0, random.below(width + 1)),
  floats: (random, width) => () => {
    const key = Buffer.alloc(8);
    key.writeDoubleBE(random.pick(FLOATS));
    return Buffer.alloc(width, random.below(8) === 0 ? Buffer.from([0xff, 0xf8, 1]) : key);
  },
};

const ARRANGEMENTS = {
  shuffled: (records) => records,
  ascending: sorted,
  descending: (records, layout) => sorted(records, layout).reverse(),
  twoRuns: (records, layout) =>
    [0, 1].flatMap((half) => sorted(records, layout).filter((_, index) => index % 2 === half)),
};

function makeRecords(random, count, layout, spread) {
  const nextKey = SPREADS[spread](random, widthOf(layout.key));
  const isReversed = layout.order === 'LITTLE_ENDIAN' && !layout.key.bytes;
  return random.many(count, () => {
    const record = random.bytes(layout.stride);
    record.set(isReversed ? nextKey().toReversed() : nextKey(), layout.keyOffset);
    return record;
  });
}

test.each([...Object.keys(NUMBER_TYPES), ...[1, 7, 8, 9, 20, 200].map((bytes) => ({ bytes }))])(
  'agrees with a stable sort in memory, for keys of %j',
  async (key) => {
    const [input, output] = [temporaryPath(), temporaryPath()];
    const cases = fc.record({
      seed: fc.integer(),
      count: fc.oneof(fc.nat(40), fc.integer({ min: 300, max: 1500 })),
      memory: fc.constantFrom(0, 4096, 20_000, 100_000, 2 ** 28),
      spread: fc.constantFrom(...Object.keys(SPREADS)),
      arrangement: fc.constantFrom('shuffled', ...Object.keys(ARRANGEMENTS)),
      order: fc.constantFrom(undefined, 'BIG_ENDIAN', 'LITTLE_ENDIAN'),
      offset: fc.constantFrom(0, 1, 64, 70_001),
      keyOffset: fc.constantFrom(0, 0, 3, 8),
      padding: fc.constantFrom(0, 4, 8, 13),
      footer: fc.constantFrom(undefined, 0, 37),
      inPlace: fc.boolean(),
    });
    const agrees = async (given) => {
      const { count, order, offset, keyOffset, footer } = given;
      const random = new Random(given.seed);
      const stride = keyOffset + widthOf(key) + given.padding;
      const layout = {
        key,
        order,
        offset,
        keyOffset,
        stride,
        count: footer === undefined ? undefined : count,
      };
      const records = ARRANGEMENTS[given.arrangement](
        makeRecords(random, count, layout, given.spread),
        layout,
      );
      const [before, after] = [random.bytes(offset), random.bytes(footer ?? 0)];
      writeFileSync(input, Buffer.concat([before, ...records, after]));
      const target = given.inPlace ? input : output;
      await sortRecords(input, target, layout, { memory: Math.max(given.memory, 1024, 8 * stride) });
      expect(readFileSync(target).equals(Buffer.concat([before, ...sorted(records, layout), after]))).toBe(
        true,
      );
    };
    const numRuns = Number(process.env.NIO_SORT_RUNS ?? 25);
    await fc.assert(fc.asyncProperty(cases, agrees), { seed: widthOf(key), numRuns, endOnFailure: true });
  },
);

test.each([
  ['uint64', 16, 'random', 100_000, 2 ** 28],
  ['int64', 16, 'heavyTailed', 100_000, 2 ** 20],
  [{ bytes: 300 }, 304, 'heavyTailed', 5000, 2 ** 28],
  ['int32', 300_000, 'few', 30, 2_400_000],
])(
  'sorts large batches and large records: %j in %i bytes, %s',
  async (key, stride, spread, count, memory) => {
    const path = temporaryPath();
    const layout = { key, stride };
    const records = makeRecords(new Random(1), count, layout, spread);
    writeFileSync(path, Buffer.concat(records));
    await sortRecords(path, path, layout, { memory });
    expect(readFileSync(path).equals(Buffer.concat(sorted(records, layout)))).toBe(true);
  },
);

test('a SortedIndex finds every key of the result, with NaN last and the two zeros as one key', async () => {
  const path = temporaryPath();
  const layout = { key: 'float64', stride: 12, keyOffset: 2 };
  const records = makeRecords(new Random(2), 2000, layout, 'floats');
  const keys = records.map((record) => keyOf(record, layout));
  writeFileSync(path, Buffer.concat(records));
  await sortRecords(path, path, layout, { memory: 8192 });
  const file = MappedFile.openSync(path);
  const index = new SortedIndex(file, layout);
  for (const key of FLOATS.filter((key) => !Number.isNaN(key))) {
    expect([index.lowerBound(key), index.upperBound(key)]).toEqual([
      keys.filter((other) => other < key).length,
      keys.filter((other) => other <= key).length,
    ]);
  }
  expect(file.getDouble(1999 * 12 + 2)).toBeNaN();
  file.close();
});

test('every plan ends in one run, within its memory', () => {
  const logarithmic = (bits) =>
    fc.double({ min: 0, max: bits, noNaN: true }).map((bit) => Math.floor(2 ** bit));
  const holds = (count, stride, extra) => {
    const memory = Math.max(1024, 8 * stride) + extra - 1;
    const { capacity, passes } = planSort(count, stride, memory);
    const { runLength, fanIn } = passes.at(-1);
    expect(runLength * fanIn).toBeGreaterThanOrEqual(count);
    expect(fanIn).toBeLessThanOrEqual(1024);
    expect(2 * (capacity * (stride + 24) + Math.max(1, capacity >> 3) * stride)).toBeLessThanOrEqual(memory);
  };
  fc.assert(fc.property(logarithmic(36), logarithmic(16), logarithmic(36), holds), { seed: 1, numRuns: 500 });
  expect(planSort(2 ** 30, 16, 2 ** 28).passes).toHaveLength(2);
});
