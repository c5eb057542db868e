// floor and range of records against a linear scan, and the life of a range.
import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { ByteBuffer, ClosedBufferError, IllegalArgumentError, MappedFile, SortedIndex } from 'nio-native';
import { describe, expect, test } from 'vitest';
import { temporaryPath } from '../support/files.js';
import { isEmulated, needsPlainProcess } from '../support/machine.js';
import { fileOf } from '../support/patterns.js';
import { scenario } from '../support/scenario.js';
import { boundsOf, expectRange, inRange } from './scans.js';
import { EVEN_LAYOUT, EVEN_RECORDS, evenRecords, FORMATS, recordsOf } from './support.js';

const numberOf = (record) => record && Number(record.readBigInt64LE(8));

function openEven(count, options?) {
  const file = MappedFile.openSync(fileOf(new Uint8Array(evenRecords(count).buffer)), options);
  return [file, new SortedIndex(file, EVEN_LAYOUT)] as const;
}

test.each(FORMATS)('floor and range give what a scan gives, with and without warm: $name', async (format) => {
  const path = temporaryPath();
  const cases = fc.record({
    offset: fc.constantFrom(0, 5, 4093),
    keyOffset: fc.constantFrom(0, 3),
    gap: fc.constantFrom(1, 8, 61, 1000, 5000, 70_000),
    order: fc.constantFrom('BIG_ENDIAN', 'LITTLE_ENDIAN'),
    source: fc.constantFrom('READ_ONLY', 'READ_ONLY', 'PRIVATE', 'slice', 'view', 'heap'),
    runs: fc.array(fc.tuple(format.values, fc.constantFrom(1, 1, 2, 30, 600)), {
      maxLength: 12,
      size: 'max',
    }),
    others: fc.array(format.values, { minLength: 2, maxLength: 4 }),
    ranges: fc.array(boundsOf(), { minLength: 4, maxLength: 4 }),
  });
  const property = fc.asyncProperty(cases, async ({ gap, source, runs, others, ranges, ...options }) => {
    const layout = { ...options, key: format.key, stride: options.keyOffset + format.width + gap };
    const keys = runs
      .flatMap(([key, times]) => Array(Math.min(times, Math.ceil(2e4 / layout.stride))).fill(key))
      .sort(format.compare);
    const bytes = recordsOf(format, keys, layout);
    writeFileSync(path, bytes);
    using file = MappedFile.openSync(path, { mode: source === 'PRIVATE' ? source : 'READ_ONLY' });
    const data = {
      slice: () => file.slice(0, file.size()),
      view: () => ByteBuffer.wrap(file.view(0, file.size())),
      heap: () => ByteBuffer.wrap(bytes),
    };
    const index = new SortedIndex(data[source]?.() ?? file, layout);
    const records = keys.map((key, at) => ({
      key,
      item: bytes.toString(
        'latin1',
        layout.offset + at * layout.stride,
        layout.offset + (at + 1) * layout.stride,
      ),
    }));
    const text = (record) => record?.toString('latin1');
    const probes = [...runs.map(([key]) => key), ...others];
    const floors = probes.map(
      (probe) => records.findLast(({ key }) => format.compare(key, probe) <= 0)?.item,
    );
    for (const warms of [false, true]) {
      if (warms) await index.warm();
      expect(probes.map((probe) => text(index.floorSync(probe)))).toEqual(floors);
      const together = await Promise.all(
        [...probes, ...Array(16).fill(probes[0])].map((key) => index.floor(key)),
      );
      expect(together.slice(0, probes.length).map(text)).toEqual(floors);
      for (const [at, probe] of probes.entries()) expect(text(await index.floor(probe))).toBe(floors[at]);
      for (const range of ranges.map((make) => make(probes)))
        await expectRange(index, range, inRange(records, range, format.compare), text);
    }
  });
  await fc.assert(property, { seed: 20, numRuns: isEmulated ? 4 : 15 });
});

test('a last record that has only its key ends a range, and starts one in reverse', async () => {
  using file = MappedFile.openSync(fileOf(Buffer.from('aa\nbb\ncc')));
  const index = new SortedIndex(file, { key: { bytes: 2 }, stride: 3, count: 3 });
  await expectRange(index, {}, ['aa\n', 'bb\n', 'cc'], String);
  await expectRange(index, { reverse: true }, ['cc', 'bb\n', 'aa\n'], String);
  expect(String(await index.floor(Buffer.from('zz')))).toBe('cc');
});

test('bad options are refused at once, and a bound may be reused', async () => {
  const [file, index] = openEven(10);
  const bad = [{ start: 1 }, { prefix: 'a' }, { limit: -1 }, { limit: 1.5 }, { reverse: 1 }, { gt: null }];
  for (const options of [...bad, { gt: '2', gte: 2 }, { signal: 1 }, 5]) {
    expect(() => index.range(options)).toThrow(IllegalArgumentError);
    expect(() => index.rangeSync(options)).toThrow(IllegalArgumentError);
  }
  await expect(index.floor(2, { timeout: 1 })).rejects.toThrow(/unknown option timeout/);
  await expect(index.floor('2')).rejects.toThrow(IllegalArgumentError);
  file.close();
  expect(() => index.range()).toThrow(ClosedBufferError);

  const key = Buffer.from('b');
  const range = new SortedIndex(ByteBuffer.wrap(Buffer.from('abc')), { key: { bytes: 1 } }).range({
    gte: key,
  });
  key.fill('c');
  expect(String(await range.toArray())).toBe('b,c');
});

describe.each([false, true])('a range, warmed: %s', (warmed) => {
  const open = async (options?) => {
    const [file, index] = openEven(20_000, options);
    if (warmed) await index.warm();
    return [file, index] as const;
  };
  const numbers = (from, to) => Array.from({ length: to - from }, (_, at) => from + at);

  test('that was made before close() runs to its end', async () => {
    const [file, index] = await open();
    const [fresh, begun, blocking] = [index.range({ gt: 2 }), index.range(), index.rangeSync({ gt: 2 })];
    const floor = index.floor(5);
    await begun.next();
    file.close();
    for (const records of [await fresh.toArray(), await begun.toArray(), [...blocking]])
      expect(records.map(numberOf)).toEqual(numbers(1, 20_000));
    expect(numberOf(await floor)).toBe(1);
  });

  test('answers calls that overlap in their order', async () => {
    const [file, index] = await open();
    const range = index.range({ limit: 3000 });
    const steps = Array.from({ length: 2000 }, () => range.next());
    const [rest, left, after] = [range.toArray(), range.return(), range.next()];
    expect((await Promise.all(steps)).map(({ value }) => numberOf(value))).toEqual(numbers(0, 2000));
    expect((await rest).map(numberOf)).toEqual(numbers(2000, 3000));
    expect([(await left).done, (await after).done]).toEqual([true, true]);
    file.close();
  });

  test('ends at an abort, also with records at hand', async () => {
    const [file, index] = await open();
    const controller = new AbortController();
    const { signal } = controller;
    const [begun, fresh, blocking] = [
      index.range({ signal }),
      index.range({ signal }),
      index.rangeSync({ signal }),
    ];
    await begun.next();
    blocking.next();
    controller.abort();
    for (const call of [() => begun.next(), () => fresh.toArray(), async () => blocking.next()])
      await expect(call()).rejects.toMatchObject({ name: 'AbortError' });
    expect(await begun.next()).toEqual({ value: undefined, done: true });
    file.close();
  });

  test('follows a growth, and fails where its own file has been cut, even if that has grown again', async () => {
    const [file, index] = await open({ mode: 'READ_WRITE' });
    const [first, second] = [index.range(), index.range()];
    await file.grow(2 ** 23);
    expect((await first.toArray()).length).toBe(20_000);
    await second.next();
    await file.truncate(16 * 5000);
    await file.grow(2 ** 20);
    await expect(second.toArray()).rejects.toThrow(/truncated/);
    file.checkFault();
    file.close();
  });

  test('lets timers fire while others follow it without end', async () => {
    const [file, index] = await open();
    const timer = { fired: false };
    setTimeout(() => (timer.fired = true), 5);
    for (let calls = 0; !timer.fired && calls < 1e6; calls++)
      await index.range({ gte: 8, limit: 1 }).toArray();
    expect(timer.fired).toBe(true);
    file.close();
  });
});

test('whatever is cut off the file, floor and range give the right result or an error', () =>
  scenario(`${EVEN_RECORDS}
    const COUNT = 3000;
    const all = Array.from({ length: COUNT }, (_, record) => record);
    const calls = [
      [(index) => index.range().toArray(), all],
      [(index) => [...index.rangeSync({ reverse: true })], all.toReversed()],
      [(index) => [...index.rangeSync({ gte: 2 * COUNT - 2 })], all.slice(-2)],
      [async (index) => [await index.floor(2 * COUNT + 1)], all.slice(-1)],
      [(index) => [index.floorSync(2 * COUNT + 1)], all.slice(-1)],
    ];
    for (const cut of [16, 24, 2944, 20_000]) for (const state of ['plain', 'warm', 'PRIVATE']) for (const [call] of calls) {
      fs.writeFileSync(path, evenRecords(COUNT));
      const file = MappedFile.openSync(path, { mode: state === 'PRIVATE' ? state : 'READ_ONLY' });
      const index = new SortedIndex(file, EVEN_LAYOUT);
      if (state === 'warm') await index.warm();
      const before = calls.find(([it]) => it === call)[1];
      assert.deepEqual((await call(index)).map(numberOf), before);
      fs.truncateSync(path, 16 * COUNT - cut);
      await assert.rejects(async () => call(index), FAULT, String(call));
      file.close();
    }
  `));

test('a range over a wrapped view fails where its file has truncated itself, even if that has grown again', () =>
  scenario(`${EVEN_RECORDS}
    fs.writeFileSync(path, evenRecords(3000));
    const file = MappedFile.openSync(path, { mode: 'READ_WRITE' });
    const range = new SortedIndex(ByteBuffer.wrap(file.view(0, file.size())), EVEN_LAYOUT).range();
    assert.equal(numberOf((await range.next()).value), 0);
    await file.truncate(16 * 1000);
    await file.grow(16 * 3000);
    await assert.rejects(range.toArray(), /truncated/);
  `));

test('on Linux, a range lets go of its file when it ends, fails, is left or is collected', () =>
  scenario(`${EVEN_RECORDS}
    const ends = [
      (range) => range.toArray(),
      (range) => range.return(),
      async (range) => { for await (const record of range) if (numberOf(record) === 5000) break; },
      (range, controller) => (controller.abort(), assert.rejects(range.next())),
    ];
    for (const end of ends) {
      const [file, index] = openEven(10_000);
      const controller = new AbortController();
      const [range, blocking] = [index.range({ signal: controller.signal }), index.rangeSync()];
      file.close();
      for (const record of blocking) if (record) break;
      assert.equal(mappingsOf(path), 1);
      await end(range, controller);
      assert.equal(mappingsOf(path), 0);
    }
    const [file, index] = openEven(10_000);
    await (async () => [index.range(), await index.range().next(), index.rangeSync().next()].length)();
    file.close();
    await collectUntil(() => mappingsOf(path) === 0);
    assert.equal(index.count(), 10_000);
  `));

test('on Linux, a range over 5 GiB runs in constant memory', async (context) => {
  needsPlainProcess(context);
  await scenario(`
    fs.writeFileSync(path, '');
    fs.truncateSync(path, 5 * 2 ** 30);
    const index = new SortedIndex(MappedFile.openSync(path), { key: 'int32', stride: 2 ** 14 });
    let [count, most] = [0, 0];
    for await (const record of index.range()) {
      if (++count % 4096 === 0) most = Math.max(most, process.memoryUsage.rss() + record[0]);
    }
    assert.equal(count, 5 * 2 ** 16);
    assert(most < 400e6, most + ' bytes');
  `);
});

test('blocking ranges leave nothing behind in a loop that never awaits', () =>
  scenario(`${EVEN_RECORDS}
    const [, index] = openEven(10);
    const heapUsed = () => (gc(), process.memoryUsage().heapUsed);
    const before = heapUsed();
    for (let round = 0; round < 30_000; round++) index.rangeSync().return();
    assert(heapUsed() - before < 3e6);
  `));

test('a small record that get has given holds no other memory', async () => {
  const [file, index] = openEven(1000);
  const records = [index.getSync(2), await index.get(2), await index.floor(3)];
  expect(records.map((record) => record.buffer.byteLength)).toEqual([16, 16, 16]);
  file.close();
});
