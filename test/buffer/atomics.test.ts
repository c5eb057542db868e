import { readFileSync } from 'node:fs';
import {
  ByteBuffer,
  FileChannel,
  IllegalArgumentError,
  IndexOutOfBoundsError,
  MappedFile,
  ReadOnlyBufferError,
  UnsupportedOperationError,
} from 'nio-native';
import { describe, expect, test } from 'vitest';
import { expectScript } from '../support/child.js';
import { fileOf } from '../support/patterns.js';

const KINDS = {
  direct: () => ByteBuffer.allocateDirect(32),
  mapped: () => FileChannel.openSync(fileOf(''), 'r+').map('READ_WRITE', 8, 32),
  MappedFile: () => MappedFile.openSync(fileOf(Buffer.alloc(32)), { mode: 'READ_WRITE' }),
};

describe.each(Object.entries(KINDS))('%s', (_, make) => {
  test.each(['BIG_ENDIAN', 'LITTLE_ENDIAN'])('atomic calls agree with plain ones, %s', (order) => {
    const memory = make().order(order);
    expect(memory.putIntVolatile(4, 255).getAndAddInt(4, 1)).toBe(255);
    expect([
      memory.getInt(4),
      memory.compareAndSetInt(4, 255, 9),
      memory.compareAndSetInt(4, 256, 2 ** 32 - 1),
    ]).toEqual([256, false, true]);
    expect([memory.getAndAddInt(4, -(2 ** 31)), memory.getIntVolatile(4)]).toEqual([-1, 2 ** 31 - 1]);

    expect(memory.putLongVolatile(8, 2 ** 32 - 1).getAndAddLong(8, 1)).toBe(2n ** 32n - 1n);
    expect([
      memory.getLong(8),
      memory.compareAndSetLong(8, 0, 9),
      memory.compareAndSetLong(8, 2n ** 32n, -1n),
    ]).toEqual([2n ** 32n, false, true]);
    expect([memory.compareAndSetLong(8, 2n ** 64n - 1n, -2), memory.getLongVolatile(8)]).toEqual([true, -2n]);
  });

  test('a misaligned place, one out of bounds and a bad value are refused', () => {
    const memory = make();
    expect(() => memory.getAndAddInt(2, 1)).toThrow(/aligned to 4 bytes, and 2/);
    expect(() => memory.putLongVolatile(4, 1n)).toThrow(/aligned to 8/);
    expect(() => memory.getIntVolatile(32)).toThrow(IndexOutOfBoundsError);
    expect(() => memory.compareAndSetInt(0, undefined, 1)).toThrow(IllegalArgumentError);
    expect(memory.getLong(0)).toBe(0n);
  });
});

test('heap buffers have no atomics, and read-only ones only load', () => {
  expect(() => ByteBuffer.allocate(8).getIntVolatile(0)).toThrow(UnsupportedOperationError);
  const file = MappedFile.openSync(fileOf('\0\0\0\x05'));
  for (const memory of [file, file.slice(0, 4)]) {
    expect(memory.getIntVolatile(0)).toBe(5);
    expect(() => memory.compareAndSetInt(0, 5, 6)).toThrow(ReadOnlyBufferError);
  }
});

test('two processes that add to one file lose no update', async () => {
  const path = fileOf(Buffer.alloc(24));
  const adder = `
    import { MappedFile } from 'nio-native';
    const file = MappedFile.openSync(process.argv[1], { mode: 'READ_WRITE' });
    const little = file.slice(0, 24).order('LITTLE_ENDIAN');
    file.getAndAddInt(0, 1);
    while (file.getIntVolatile(0) < 2);
    for (let i = 0; i < 200000; i++) file.getAndAddInt(4, 1), little.getAndAddInt(8, 1), file.getAndAddLong(16, 2 ** 32);
  `;
  await Promise.all([0, 1].map(() => expectScript(adder, { args: [path] })));
  const bytes = readFileSync(path);
  expect([bytes.readInt32BE(4), bytes.readInt32LE(8), bytes.readBigInt64BE(16)]).toEqual([
    400_000,
    400_000,
    400_000n << 32n,
  ]);
});
