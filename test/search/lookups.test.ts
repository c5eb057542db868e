import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { ByteBuffer, ClosedBufferError, IllegalArgumentError, MappedFile, SortedIndex } from 'nio-native';
import { describe, expect, test } from 'vitest';
import { runScript } from '../support/child.js';
import { temporaryPath } from '../support/files.js';
import { fileOf } from '../support/patterns.js';
import { scenario } from '../support/scenario.js';
import { EVEN_LAYOUT, evenRecords, FORMATS, recordsOf } from './support.js';

const hex = (records) => records.map((record) => record?.toString('hex'));
const numberOf = (record) => record && Number(record.readBigInt64LE(8));

function openEven(count) {
  const file = MappedFile.openSync(fileOf(new Uint8Array(evenRecords(count).buffer)));
  return [file, new SortedIndex(file, EVEN_LAYOUT)] as const;
}

async function expectScanResults(index, format, keys, probes, bytes, { offset, stride }) {
  const countWhere = (holds) =>
    probes.map((probe) => keys.filter((key) => holds(format.compare(key, probe))).length);
  const [lower, upper] = [countWhere((order) => order < 0), countWhere((order) => order <= 0)];
  const firsts = lower.map((record, at) => (record < upper[at] ? record : -1));
  const records = hex(
    firsts.map((record) =>
      record < 0 ? undefined : bytes.subarray(offset + record * stride).subarray(0, stride),
    ),
  );
  expect(probes.map((probe) => index.lowerBound(probe))).toEqual(lower);
  expect(probes.map((probe) => index.upperBound(probe))).toEqual(upper);
  expect(probes.map((probe) => index.indexOf(probe))).toEqual(firsts);
  expect([...index.lowerBoundsSync(format.pack(probes))]).toEqual(lower);
  expect(hex(probes.map((probe) => index.getSync(probe)))).toEqual(records);
  expect(hex(await Promise.all(probes.map((probe) => index.get(probe))))).toEqual(records);
  expect(hex([await index.get(probes[0])])).toEqual(records.slice(0, 1));
  expect(hex(await index.getMany(format.pack(probes)))).toEqual(records);
  expect(hex(await index.getMany(probes))).toEqual(records);
}

describe.each(FORMATS)('$name', (format) => {
  // Records that straddle pages or are larger than one, and runs of one key that cross pages.
  const cases = fc.record({
    offset: fc.constantFrom(0, 5, 4093),
    keyOffset: fc.constantFrom(0, 0, 3),
    gap: fc.constantFrom(0, 8, 61, 1000, 4088, 5000),
    order: fc.constantFrom('BIG_ENDIAN', 'LITTLE_ENDIAN'),
    source: fc.constantFrom('file', 'file', 'direct', 'heap'),
    runs: fc.array(fc.tuple(format.values, fc.constantFrom(1, 1, 2, 30, 600)), {
      maxLength: 25,
      size: 'max',
    }),
    others: fc.array(format.values, { minLength: 4 }),
  });

  const check = (body) => {
    const path = temporaryPath();
    const property = fc.asyncProperty(cases, async ({ gap, source, runs, others, ...options }) => {
      const layout = { ...options, key: format.key, stride: options.keyOffset + format.width + gap };
      const keys = runs.flatMap(([key, times]) =>
        Array(Math.min(times, Math.ceil(2e4 / layout.stride))).fill(key),
      );
      const bytes = recordsOf(format, keys, layout);
      writeFileSync(path, bytes);
      const data =
        source === 'file'
          ? MappedFile.openSync(path, { mode: 'READ_WRITE' })
          : ByteBuffer[source === 'heap' ? 'allocate' : 'allocateDirect'](bytes.length);
      const write = (written) => {
        const records = recordsOf(format, written, layout);
        data.put(0, records);
        return records;
      };
      const index = new SortedIndex(data, layout);
      const probes = [...runs.map(([key]) => key), ...others];
      const holds = (sorted) => expectScanResults(index, format, sorted, probes, write(sorted), layout);
      await body({ index, keys, probes, others, write, holds, layout });
      data.close();
    });
    return fc.assert(property, { seed: 14, numRuns: 20 });
  };

  test('lookups give what a scan gives: plain, warmed, and rewritten after that', () =>
    check(async ({ index, keys, others, holds }) => {
      await holds(keys.sort(format.compare));
      await index.warm();
      await holds(keys);
      expect(await index.verify()).toBe(-1);
      await holds(
        keys.map((key, at) => (at % 3 === 0 ? key : others[at % others.length])).sort(format.compare),
      );
    }));

  test('on unsorted records, verify finds the first, and get never gives another key', () =>
    check(async ({ index, keys, probes, write, holds, layout }) => {
      write(keys);
      await index.warm();
      expect(await index.verify()).toBe(
        keys.findIndex((key, at) => at > 0 && format.compare(key, keys[at - 1]) < 0),
      );
      const records = await index.getMany(probes);
      for (const [at, probe] of probes.entries()) {
        expect(index.lowerBound(probe)).toBeLessThanOrEqual(keys.length);
        const record = index.indexOf(probe);
        if (record >= 0) expect(format.compare(keys[record], probe)).toBe(0);
        if (records[at] === undefined) continue;
        expect(new SortedIndex(ByteBuffer.wrap(records[at]), { ...layout, offset: 0 }).indexOf(probe)).toBe(
          0,
        );
      }
      await holds(keys.sort(format.compare));
    }));
});

test('a directory of several levels leads to every record', async () => {
  const count = 200_000;
  const [file, index] = openEven(count);
  await index.warm();
  const keys = BigInt64Array.from({ length: 2 * count + 2 }, (_, at) => BigInt(at + 1));
  expect((await index.lowerBounds(keys)).findIndex((record, at) => record !== at >> 1)).toBe(-1);
  const some = keys.filter((_, at) => at % 37 === 0);
  const expected = Array.from(some, (key) =>
    key % 2n === 0n && key <= 2 * count ? Number(key) / 2 - 1 : undefined,
  );
  expect((await index.getMany(some)).map(numberOf)).toEqual(expected);
  expect((await Promise.all(Array.from(some, (key) => index.get(key)))).map(numberOf)).toEqual(expected);
  file.close();
});

test('verify puts NaN last, and sees disorder where two of its steps meet', async () => {
  const verify = (...values) =>
    new SortedIndex(ByteBuffer.wrap(new Uint8Array(Float64Array.from(values).buffer)), {
      key: 'float64',
      order: 'LITTLE_ENDIAN',
    }).verify();
  expect(await Promise.all([verify(0, -0, Infinity, NaN, NaN), verify(1, NaN, 2), verify()])).toEqual([
    -1, 2, -1,
  ]);

  const data = ByteBuffer.allocateDirect(40 << 20).putInt((16 << 20) - 4, 1);
  expect(await new SortedIndex(data, { key: 'int32' }).verify()).toBe(4 << 20);
  data.close();
});

test.each(['warm', 'verify'])('%s reports its progress, and can be aborted', async (call) => {
  const size = 40 << 20;
  const data = ByteBuffer.allocateDirect(size);
  const index = new SortedIndex(data, { key: 'int32' });
  const seen = [];
  await index[call]({ onProgress: (...figures) => seen.push(figures) });
  expect(seen).toEqual([16 << 20, 32 << 20, size].map((done) => [done, size]));

  const controller = new AbortController();
  const aborted = index[call]({ signal: controller.signal, onProgress: () => controller.abort() });
  await expect(aborted).rejects.toMatchObject({ name: 'AbortError' });
  await expect(index[call]({ onProgress: () => JSON.parse('') })).rejects.toThrow(SyntaxError);
  await expect(index[call]({ onProgress: 1 })).rejects.toThrow(/onProgress/);
  expect(index.upperBound(0)).toBe(size / 4);

  const running = index[call]();
  data.close();
  expect(await running).toBe(call === 'verify' ? -1 : undefined);
  await expect(index[call]()).rejects.toThrow(ClosedBufferError);
});

describe.each([false, true])('awaited gets, warmed: %s', (warmed) => {
  test('an aborted or bad call leaves the others in its batch alone', async () => {
    const [file, index] = openEven(1000);
    if (warmed) await index.warm();
    const controller = new AbortController();
    const { signal } = controller;
    const calls = [
      index.get(2),
      index.get(4, { signal }),
      index.get('6'),
      index.get(8, 8),
      index.get(9),
      index.get(10),
    ];
    controller.abort();
    calls.push(index.get(2, { signal }));
    const outcomes = await Promise.all(calls.map((call) => call.then(numberOf, (error) => error.name)));
    const bad = IllegalArgumentError.name;
    expect(outcomes).toEqual([0, 'AbortError', bad, bad, undefined, 4, 'AbortError']);
    file.close();
  });

  test.each([1, 9000])('%d made before close() get their answers', async (calls) => {
    const [file, index] = openEven(9000);
    if (warmed) await index.warm();
    const numbers = Array.from({ length: calls }, (_, record) => record);
    const gets = numbers.map((record) => index.get(2 * record + 2));
    const many = index.getMany(numbers.map((record) => 2 * record + 2));
    file.close();
    await expect(index.get(2)).rejects.toThrow(ClosedBufferError);
    expect((await Promise.all(gets)).map(numberOf)).toEqual(numbers);
    expect((await many).map(numberOf)).toEqual(numbers);
  });

  test('an endless run of them lets timers fire', async () => {
    const [file, index] = openEven(1000);
    if (warmed) await index.warm();
    const timer = { fired: false };
    setTimeout(() => (timer.fired = true), 5);
    for (let calls = 0; !timer.fired && calls < 1e6; calls++) await index.get(2);
    expect(timer.fired).toBe(true);
    file.close();
  });
});

test('a key may be reused at once, a record is a copy, and a file may grow meanwhile', async () => {
  const file = MappedFile.openSync(fileOf(Buffer.from('aa1bb2')), { mode: 'READ_WRITE' });
  const index = new SortedIndex(file, { key: { bytes: 2 }, stride: 3 });
  await index.warm();
  const key = Buffer.from('aa');
  const first = index.get(key);
  file.growSync(2 ** 22);
  const records = await Promise.all([first, index.get(key.fill('b'))]);
  file.put(2, 0);
  expect(records.map(String)).toEqual(['aa1', 'bb2']);
  file.close();
});

test('after truncate(), an index works only if all its records are left', async () => {
  const file = MappedFile.openSync(fileOf(new Uint8Array(evenRecords(1000).buffer)), { mode: 'READ_WRITE' });
  const [whole, half] = [1000, 500].map((count) => new SortedIndex(file, { ...EVEN_LAYOUT, count }));
  await half.warm();
  const pending = whole.get(2000);
  file.truncateSync(16 * 500);
  await expect(pending).rejects.toThrow(/truncated/);
  expect(numberOf(await half.get(1000))).toBe(499);
  expect(() => whole.indexOf(2)).toThrow(/truncated to 8000 bytes/);
  await expect(whole.get(2)).rejects.toThrow(ClosedBufferError);
  file.checkFault();
  file.close();
});

test('an index over a view outlasts the file, as the view does', async () => {
  const [file] = openEven(1000);
  const index = new SortedIndex(ByteBuffer.wrap(file.view(0, file.size())), EVEN_LAYOUT);
  file.close();
  await index.warm();
  expect([numberOf(await index.get(2000)), index.indexOf(2000), await index.verify()]).toEqual([
    999, 999, -1,
  ]);
});

test('with an explicit count, the last record needs only its key', async () => {
  const file = MappedFile.openSync(fileOf(Buffer.from('aaaa\nbbbb\ncccc')));
  const layout = { key: { bytes: 4 }, stride: 5 };
  const index = new SortedIndex(file, { ...layout, count: 3 });
  const last = Buffer.from('cccc');
  await index.warm();
  expect([index.indexOf(last), await index.verify(), new SortedIndex(file, layout).count()]).toEqual([
    2, -1, 2,
  ]);
  expect([index.getSync(last), await index.get(last), ...(await index.getMany(last))]).toEqual([
    last,
    last,
    last,
  ]);
  expect(() => new SortedIndex(file, { ...layout, count: 3, keyOffset: 1 })).toThrow(/do not fit/);
  file.close();
});

test('unknown layout options give one warning that names the right ones', async () => {
  const { stderr } = await runScript(`
    import { ByteBuffer, SortedIndex } from 'nio-native';
    const data = ByteBuffer.allocate(32);
    new SortedIndex(data, { key: 'int32', offset: 0, count: 1, stride: 4, keyOffset: 0, order: undefined });
    for (let times = 0; times < 3; times++) new SortedIndex(data, { key: 'int32', recordSize: 8, littleEndian: true });
  `);
  expect(stderr.match(/NIO_UNKNOWN_OPTION.*/g)).toEqual([
    expect.stringMatching(/recordSize, littleEndian.*stride.*order/),
  ]);
});

test.each(['before', 'after'])('fake timers that are turned on %s loading hold up no later lookup', (when) =>
  scenario(`
    const { mock } = await import('node:test');
    const require = (await import('node:module')).createRequire(process.cwd() + '/');
    ${when === 'after' ? "require('./dist/cjs/index.js');" : ''}
    mock.timers.enable();
    const copy = require('./dist/cjs/index.js');
    fs.writeFileSync(path, 'abc');
    const index = new copy.SortedIndex(copy.MappedFile.openSync(path), { key: { bytes: 1 } });
    const first = index.get(Buffer.from('a'));
    await ${when === 'after' ? 'first' : 'undefined'};
    mock.timers.reset();
    assert.equal(String(await Promise.all([first, index.get(Buffer.from('c'))])), 'a,c');
  `),
);
