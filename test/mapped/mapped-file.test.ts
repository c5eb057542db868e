import { appendFileSync, existsSync, renameSync, statSync, truncateSync } from 'node:fs';
import { dirname } from 'node:path';
import {
  ByteBuffer,
  ClosedBufferError,
  IllegalArgumentError,
  IndexOutOfBoundsError,
  MappedFile,
  MappingFaultError,
  NioError,
  ReadOnlyBufferError,
  UnsupportedOperationError,
} from 'nio-native';
import { describe, expect, onTestFinished, test } from 'vitest';
import { temporaryPath } from '../support/files.js';
import { isEmulated, needsPagesKept } from '../support/machine.js';
import { fileOf, pattern, sparseFile } from '../support/patterns.js';
import { scenario } from '../support/scenario.js';

const GIB = 2 ** 30;
// The emulator keeps a record of every page that is mapped.
const LARGEST = isEmulated ? 8 * GIB : 1024 * GIB;
const BOUNDARIES = [GIB, 2 * GIB, 3 * GIB, 4 * GIB, LARGEST];
const TYPES = { Char: 2, Short: 2, Int: 4, Long: 8, Float: 4, Double: 8 };

function open(path, options?) {
  const file = MappedFile.openSync(path, options);
  onTestFinished(() => file.close());
  return file;
}

describe.each(['by native calls', 'by views'])('across every boundary, served %s', (how) => {
  function marked(options?) {
    const file = open(
      sparseFile(
        LARGEST + 64,
        BOUNDARIES.map((at) => at - 32),
        64,
      ),
      options,
    );
    // A slice of a whole segment earns it its view.
    if (how === 'by views') for (const at of BOUNDARIES) file.slice(at - GIB, GIB);
    return file;
  }

  test.each(['BIG_ENDIAN', 'LITTLE_ENDIAN'])('values are those that a ByteBuffer gives, %s', (order) => {
    const file = marked({ mode: 'READ_WRITE', order });
    const getters = [
      'get',
      'getUnsignedByte',
      'getUnsignedShort',
      'getUnsignedInt',
      'getUnsignedLong',
      ...Object.keys(TYPES).map((type) => `get${type}`),
    ];
    for (const boundary of BOUNDARIES) {
      const start = boundary - 32;
      const model = ByteBuffer.wrap(pattern(64, start)).order(order);
      for (let index = 22; index < 42; index++) {
        for (const getter of getters) expect(file[getter](start + index)).toBe(model[getter](index));
        for (const putter of ['putLong', 'putDouble', 'putFloat', 'putInt', 'putChar', 'putShort', 'put']) {
          file[putter](start + index, -index);
          expect(file.slice(start, 64).mismatch(model[putter](index, -index))).toBe(-1);
        }
      }
      expect(file.putLong(boundary - 3, -(2 ** 53) + 1).getLongAsNumber(boundary - 3)).toBe(-(2 ** 53) + 1);
    }
  });

  test('so are copies, searches, slices and atomics', () => {
    const file = marked({ mode: 'READ_WRITE' });
    for (const boundary of BOUNDARIES) {
      const start = boundary - 32;
      const back = Buffer.alloc(70);
      file.get(start, back, 3, 64);
      expect(back.subarray(3, 67)).toEqual(pattern(64, start));
      expect(file.slice(start + 30, 9).asBuffer()).toEqual(pattern(9, start + 30));
      expect(file.indexOf(pattern(8, boundary - 4), start - 2 ** 24 + 30, boundary + 4)).toBe(boundary - 4);
      expect(file.indexOf(pattern(8, boundary - 4), start, boundary + 3)).toBe(-1);
      file.put(start, Buffer.from('--a slice and the file are one memory across the line--'), 2, 51);
      const slice = file.slice(start, 64);
      expect([slice.getString(51), slice.filePosition()]).toEqual([
        'a slice and the file are one memory across the line',
        start,
      ]);
      slice.putInt(32, 41);
      expect([file.getAndAddInt(boundary, 1), slice.getIntVolatile(32)]).toEqual([41, 42]);
    }
    expect(file.slice(3 * GIB + 1, 2 ** 31 - 1).getInt(GIB - 1)).toBe(42);
  });

  test('a bad position is refused', () => {
    const file = marked({ mode: 'READ_WRITE' });
    for (const bad of [
      undefined,
      null,
      NaN,
      -1,
      -GIB,
      -(2 ** 32),
      0.5,
      GIB + 0.5,
      Infinity,
      '1',
      1n,
      file.size() - 3,
      2 ** 62,
    ]) {
      expect(() => file.getInt(bad), String(bad)).toThrow(NioError);
      expect(() => file.putInt(bad, 1)).toThrow(NioError);
      expect(() => file.get(bad, new Uint8Array(4))).toThrow(NioError);
      expect(() => file.slice(bad, 4)).toThrow(NioError);
    }
    expect(() => file.slice(0, 2 ** 31)).toThrow(IllegalArgumentError);
    expect(() => file.put(0, new Uint8Array(4), 2, 3)).toThrow(IndexOutOfBoundsError);
    expect(() => file.putShort(0, 65536)).toThrow(IllegalArgumentError);
    expect(() => file.indexOf(1, 5, 4)).toThrow(IndexOutOfBoundsError);
    expect(file.getLong(0)).toBe(0n);
  });
});

test('many busy terabyte files can be used, closed and dropped', async (context) => {
  context.skip(isEmulated, 'the emulator keeps a record of every page');
  await scenario(`
    fs.truncateSync(makeFile(100), 2 ** 40);
    for (let round = 0; round < 4; round++) {
      const file = MappedFile.openSync(path);
      for (let segment = 0; segment < 40; segment++) assert.equal(file.slice(segment * 2 ** 30, 2 ** 30).get(99), segment === 0 ? 100 : 0);
      if (round === 0) file.close();
    }
    await collectUntil(() => mappingsOf(path) <= 1);
  `);
});

test('opening creates, grows or refuses by mode and size', async () => {
  const path = temporaryPath();
  for (const options of [undefined, { mode: 'READ_WRITE' }])
    await expect(MappedFile.open(path, options)).rejects.toMatchObject({ code: 'ENOENT', path });
  for (const bad of [{ size: -1 }, { order: 'big' }, { advice: 'x' }, { sparse: 'no' }, { mode: 'rw' }]) {
    await expect(MappedFile.open(path, { mode: 'READ_WRITE', size: 5, ...bad })).rejects.toThrow(
      IllegalArgumentError,
    );
  }
  expect(existsSync(path)).toBe(false);
  await expect(MappedFile.open(dirname(path))).rejects.toMatchObject({ code: 'EISDIR' });

  expect(
    (await MappedFile.open(path, { mode: 'READ_WRITE', size: 2 ** 20, advice: 'hugepage' })).size(),
  ).toBe(2 ** 20);
  expect(statSync(path).blocks * 512).toBeGreaterThanOrEqual(2 ** 20);
  expect(open(path, { mode: 'READ_WRITE', size: 5 }).size()).toBe(2 ** 20);
  expect(() => open(path, { size: 2 ** 21 })).toThrow(/it has 1048576 bytes/);
  expect(open('/dev/zero', { size: 9 }).getLong(1)).toBe(0n);
});

test('a read-only file refuses writes, and a private one keeps them', async () => {
  const path = fileOf('abcd');
  const file = open(path);
  for (const call of [
    () => file.put(0, 1),
    () => file.putInt(0, 1),
    () => file.put(0, Buffer.of(1)),
    () => file.slice(0, 1).put(1),
    () => file.growSync(9),
  ]) {
    expect(call).toThrow(ReadOnlyBufferError);
  }
  const own = open(path, { mode: 'PRIVATE' }).put(0, 88);
  await expect(own.grow(9)).rejects.toThrow(UnsupportedOperationError);
  expect([own.get(0), file.get(0), file.isReadOnly()]).toEqual([88, 97, true]);
});

test('growth from nothing keeps every earlier slice valid, until the file is closed', async () => {
  const path = temporaryPath();
  const file = open(path, { mode: 'READ_WRITE', size: 0, sparse: true, order: 'LITTLE_ENDIAN' });
  await Promise.all([file.force(), file.load()]);
  const slices = [];
  for (let size = 8; size <= 8 * GIB; size *= 4) {
    await Promise.all([file.grow(size), file.grow(size / 2), file.grow(size)]);
    expect([file.size(), statSync(path).size]).toEqual([size, size]);
    slices.push([size - 8, file.slice(size - 8, 8), file.slice(size - 8, 8).asBuffer()]);
  }
  for (const [at, slice, raw] of slices) {
    file.putLong(at, at + 1);
    expect([slice.getLongAsNumber(0), raw.readBigInt64LE()]).toEqual([at + 1, BigInt(at + 1)]);
  }
  expect(statSync(path).blocks * 512).toBeLessThan(2 ** 26);
  slices[0][1].close();
  await file.force(0, 8);
  file.close();
  expect([file.isOpen(), slices.map(([, , raw]) => raw.length).join('')]).toEqual([
    false,
    '0'.repeat(slices.length),
  ]);
  for (const [, slice] of slices) expect(() => slice.get(0)).toThrow(ClosedBufferError);
  for (const call of [
    () => file.get(0),
    () => file.get(0, Buffer.alloc(1)),
    () => file.put(0, 1),
    () => file.slice(0, 1),
    () => file.refresh(),
    () => file.indexOf(1),
    () => file.forceSync(),
  ]) {
    expect(call, String(call)).toThrow(ClosedBufferError);
  }
});

test('refresh follows appends, and reports a file that has shrunk', () => {
  const path = fileOf(pattern(10));
  const file = open(path);
  const early = file.slice(0, 10);
  let size = 10;
  for (const more of [1, 5000, 3_000_000, 7]) {
    appendFileSync(path, pattern(more, size));
    expect(() => file.get(size)).toThrow(IndexOutOfBoundsError);
    expect(file.refresh()).toBe((size += more));
    expect(pattern(size).equals(file.slice(0, size).asBuffer())).toBe(true);
  }
  expect(early.get(9)).toBe(10);
  truncateSync(path, size - 1);
  expect(() => file.refresh()).toThrow(MappingFaultError);
});

test('a file replaced by rename keeps serving its old bytes', () => {
  const path = fileOf('old');
  const file = open(path);
  renameSync(fileOf('newer'), path);
  expect([file.refresh(), file.slice(0, 3).getString(3), open(path).size()]).toEqual([3, 'old', 5]);
});

test('a load goes on to its end when the file outgrows its mapping meanwhile', async (context) => {
  const size = 3 * 2 ** 25;
  const path = sparseFile(size);
  const file = open(path, { mode: 'READ_WRITE', sparse: true });
  const loading = file.load();
  file.growSync(size + 1);
  await loading;
  const isLoaded = file.isLoaded(0, size);
  needsPagesKept(context, path);
  expect(isLoaded).toBe(true);
});
