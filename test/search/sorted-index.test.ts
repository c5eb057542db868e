import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { ByteBuffer, ClosedBufferError, IllegalArgumentError, MappedFile, SortedIndex } from 'nio-native';
import { describe, expect, test } from 'vitest';
import { temporaryPath } from '../support/files.js';
import { isEmulated } from '../support/machine.js';
import { fileOf, sparseFile } from '../support/patterns.js';
import { byNumber, numbers } from './support.js';

const bytesOf = (width) => ({
  key: { bytes: width },
  width,
  values: fc
    .array(fc.constantFrom(0, 1, 127, 128, 255), { minLength: width, maxLength: width })
    .map((bytes) => Buffer.from(bytes)),
  compare: Buffer.compare,
  put: (buffer, at, value) => buffer.put(at, value),
  pack: (keys) => Buffer.concat(keys),
});
const FORMATS = [
  numbers('int32', 4, 'putInt', Int32Array, fc.integer()),
  numbers('uint32', 4, 'putInt', Uint32Array, fc.integer({ min: 0, max: 2 ** 32 - 1 })),
  numbers('int64', 8, 'putLong', BigInt64Array, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)),
  numbers('uint64', 8, 'putLong', BigUint64Array, fc.bigInt(0n, 2n ** 64n - 1n)),
  numbers('float64', 8, 'putDouble', Float64Array, fc.double({ noNaN: true })),
  bytesOf(1),
  bytesOf(5),
  bytesOf(11),
];

async function expectScanResults(index, format, sorted, probes) {
  const lower = probes.map((probe) => sorted.filter((key) => format.compare(key, probe) < 0).length);
  const upper = probes.map((probe) => sorted.filter((key) => format.compare(key, probe) <= 0).length);
  expect(probes.map((probe) => index.lowerBound(probe))).toEqual(lower);
  expect(probes.map((probe) => index.upperBound(probe))).toEqual(upper);
  expect(probes.map((probe) => index.indexOf(probe))).toEqual(
    lower.map((at, i) => (at < upper[i] ? at : -1)),
  );
  expect([...index.lowerBoundsSync(format.pack(probes))]).toEqual(lower);
  expect([...(await index.lowerBounds(format.pack(probes)))]).toEqual(lower);
}

test.each(FORMATS.map((format) => [format.key, format]))(
  '%j keys give what a linear scan gives',
  async (_, format) => {
    const layout = fc.record({
      offset: fc.nat(9),
      keyOffset: fc.nat(5),
      gap: fc.nat(5),
      order: fc.constantFrom('BIG_ENDIAN', 'LITTLE_ENDIAN'),
      source: fc.nat(2),
    });
    const runs = fc.array(fc.tuple(format.values, fc.constantFrom(1, 1, 1, 2, 90)), {
      maxLength: 60,
      size: 'max',
    });
    const property = fc.asyncProperty(
      layout,
      runs,
      fc.array(format.values),
      async ({ gap, source, ...options }, keyRuns, absent) => {
        const sorted = keyRuns.flatMap(([key, times]) => Array(times).fill(key)).sort(format.compare);
        const stride = options.keyOffset + format.width + gap;
        const size = options.offset + sorted.length * stride;
        const data = ByteBuffer.allocateDirect(size + 3)
          .slice(3, size)
          .fill(0xa5)
          .order(options.order);
        sorted.forEach((key, record) =>
          format.put(data, options.offset + record * stride + options.keyOffset, key),
        );
        const before = Buffer.from(data.asBuffer());
        const subject = [
          () => data,
          () => ByteBuffer.wrap(before),
          () => MappedFile.openSync(fileOf(before)),
        ][source]();
        const index = new SortedIndex(subject, { ...options, key: format.key, stride });
        expect(index.count()).toBe(sorted.length);
        await expectScanResults(index, format, sorted, [...keyRuns.map(([key]) => key), ...absent]);
        expect(before.equals(data.asBuffer())).toBe(true);
        subject.close();
      },
    );
    await fc.assert(property, { seed: 4, numRuns: 40 });
  },
);

// Single searches guess where keys are evenly spread, and batches split large ranges unevenly.
describe.each([
  ['even', (record) => record * 3],
  ['even with noise', (record) => record * 100 + ((record * 7919) % 97) * 30],
  [
    'even but for a leap',
    (record) =>
      record + (record % 25_000 > 24_000 ? 900 - (record % 1000) : 0) + Math.floor(record / 12_501) * 7,
  ],
  ['in long runs', (record) => Math.floor(record / 500)],
  ['quadratic', (record) => Math.floor(record ** 2 / 2)],
  ['all equal', () => 7],
])('50,000 keys that are %s', (_, keyOf) => {
  const sorted = Array.from({ length: 50_000 }, (__, record) => keyOf(record)).sort(byNumber);
  const probes = sorted
    .filter((__, record) => record % 1999 === 0 || record === 49_999)
    .flatMap((key) => [key - 1, key, key + 1]);

  test.each([
    [FORMATS[0], (key) => key - 2 ** 30],
    [FORMATS[2], (key) => BigInt(key) + 2n ** 62n],
    [FORMATS[4], (key) => key / 8 - 1000],
  ])('are all found: %#', async (format, convert) => {
    const data = ByteBuffer.allocateDirect(sorted.length * format.width);
    const keys = sorted.map(convert);
    keys.forEach((key, record) => format.put(data, record * format.width, key));
    const index = new SortedIndex(data, { key: format.key });
    await expectScanResults(index, format, keys, probes.map(convert));
    const firsts = [];
    keys.forEach((key, record) => firsts.push(key === keys[record - 1] ? firsts[record - 1] : record));
    expect(keys.findIndex((key, record) => index.indexOf(key) !== firsts[record])).toBe(-1);
    expect(
      (await index.lowerBounds(format.pack(keys))).findIndex((found, record) => found !== firsts[record]),
    ).toBe(-1);
  });
});

test('on records in no order, a search ends within them', () => {
  const data = ByteBuffer.allocateDirect(80_000);
  const values = fc.sample(fc.double(), { seed: 1, numRuns: 10_000 });
  for (const value of values) data.putDouble(value);
  data.putDouble(0, -Infinity).putDouble(79_992, Infinity);
  const index = new SortedIndex(data, { key: 'float64' });
  const results = values.filter((value) => !Number.isNaN(value)).map((value) => index.lowerBound(value));
  expect(results.every((record) => record >= 0 && record <= 10_000)).toBe(true);
});

test.skipIf(isEmulated)('more than 2^32 records, nearly all with one key', async () => {
  const count = 2 ** 32 + 1000;
  const file = MappedFile.openSync(sparseFile(count * 8), { mode: 'READ_WRITE', advice: 'random' });
  const big = 2n ** 63n + 1n;
  for (let step = 0; step < 10; step++) file.putLong((count - 10 + step) * 8, big + BigInt(step));
  const index = new SortedIndex(file, { key: 'uint64' });
  expect([index.indexOf(0), index.upperBound(0), index.indexOf(big + 3n), index.indexOf(big - 1n)]).toEqual([
    0,
    count - 10,
    count - 7,
    -1,
  ]);
  expect([...(await index.lowerBounds(BigUint64Array.of(0n, big + 1n, big + 99n)))]).toEqual([
    0,
    count - 9,
    count,
  ]);
  file.close();
});

test('the defaults follow the source, and the index follows a file that grows', async () => {
  const file = MappedFile.openSync(temporaryPath(), { mode: 'READ_WRITE', size: 14, order: 'LITTLE_ENDIAN' });
  file.putInt(0, 1).putInt(4, 2).putInt(8, 256);
  const index = new SortedIndex(file, { key: 'int32' });
  const batch = index.lowerBounds(new Int32Array(50_000).fill(3));
  file.growSync(2 ** 22);
  expect([index.count(), index.indexOf(256), new Set(await batch)]).toEqual([3, 2, new Set([2])]);
  file.close();
  expect(() => index.indexOf(1)).toThrow(ClosedBufferError);
  await expect(index.lowerBounds(new Int32Array(0))).rejects.toThrow(ClosedBufferError);
});

test('a layout that does not fit, and a key of the wrong kind, say what is wrong', async () => {
  const data = ByteBuffer.allocate(32);
  const layouts = [
    [{ key: 'int64', count: 5 }, /5 records of 8 bytes from offset 0 do not fit in 32/],
    [{ key: 'int64', keyOffset: 1 }, /does not fit a stride of 8/],
    [{ key: 'int32', offset: 33 }, /offset/],
    [{ key: 'int32', stride: 0 }, /stride/],
    [{ key: 'int16' }, /int16/],
    [{ key: { bytes: 0 } }, /key.bytes/],
    [{ key: 'int32', order: 'big' }, /order/],
    [undefined, /key/],
  ];
  for (const [options, message] of layouts) expect(() => new SortedIndex(data, options)).toThrow(message);
  expect(() => new SortedIndex(Buffer.alloc(8), { key: 'int32' })).toThrow(/source/);

  const keys = [
    ['int32', 2 ** 31],
    ['int32', 1n],
    ['uint32', -1],
    ['uint32', 0.5],
    ['int64', 2 ** 53],
    ['int64', 2n ** 63n],
    ['uint64', -1],
    ['float64', NaN],
    ['float64', '1'],
    [{ bytes: 4 }, Buffer.alloc(3)],
  ];
  for (const [key, value] of keys)
    expect(() => new SortedIndex(data, { key }).lowerBound(value)).toThrow(IllegalArgumentError);
  const batches = [
    ['int64', new Float64Array(1), /BigInt64Array/],
    ['int32', [1], /Int32Array/],
    ['float64', Float64Array.of(1, NaN), /keys\[1\] is NaN/],
    [{ bytes: 4 }, Buffer.alloc(6), /multiple/],
  ];
  for (const [key, batch, message] of batches)
    await expect(new SortedIndex(data, { key }).lowerBounds(batch)).rejects.toThrow(message);
  expect(() =>
    new SortedIndex(data, { key: 'int32' }).lowerBoundsSync(new Int32Array(2), new Float64Array(1)),
  ).toThrow(/room for 2/);
});

test.each([ByteBuffer.allocate, ByteBuffer.allocateDirect])(
  'a batch leaves the loop running, can be aborted, and has its own keys: %#',
  async (allocate) => {
    const index = new SortedIndex(allocate(16).putDouble(0, 1).putDouble(8, 2), { key: 'float64' });
    const keys = new Float64Array(100_000).fill(2);
    let turned = false;
    setImmediate(() => (turned = true));
    const batch = index.lowerBounds(keys, keys);
    keys.fill(0);
    expect([(await batch) === keys, new Set(keys), turned]).toEqual([true, new Set([1]), true]);

    const controller = new AbortController();
    const aborted = index.lowerBounds(keys, { signal: controller.signal });
    controller.abort();
    await expect(aborted).rejects.toMatchObject({ name: 'AbortError' });
  },
);

test('options in the place of out may come from another realm', async () => {
  const index = new SortedIndex(ByteBuffer.allocate(8), { key: 'int32' });
  expect([...(await index.lowerBounds(Int32Array.of(0, 1), runInNewContext('({})')))]).toEqual([0, 2]);
});
