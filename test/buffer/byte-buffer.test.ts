// What ByteBuffer adds to Java's, for every kind of it. test/java covers what the two share.
import { inspect } from 'node:util';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import {
  ArithmeticError,
  BufferOverflowError,
  BufferUnderflowError,
  ByteBuffer,
  ByteOrder,
  ClosedBufferError,
  FileChannel,
  IllegalArgumentError,
  IndexOutOfBoundsError,
  MappedFile,
  NioError,
  ReadOnlyBufferError,
  UnsupportedOperationError,
} from 'nio-native';
import { describe, expect, onTestFinished, test } from 'vitest';
import { temporaryPath } from '../support/files.js';
import { pattern } from '../support/patterns.js';

function mapped(size) {
  const channel = FileChannel.openSync(temporaryPath(), 'rw');
  onTestFinished(() => channel.close());
  return channel.map('READ_WRITE', 4093, size);
}

const KINDS = {
  heap: (size) => ByteBuffer.allocate(size),
  wrapped: (size) => ByteBuffer.wrap(Buffer.alloc(size + 9).subarray(3, 3 + size)),
  direct: (size) => ByteBuffer.allocateDirect(size),
  'slice of direct': (size) => ByteBuffer.allocateDirect(size + 9).slice(5, size),
  mapped,
  'slice of MappedFile': (size) =>
    MappedFile.openSync(temporaryPath(), { mode: 'READ_WRITE', size: size + 9 }).slice(7, size),
};

const snapshot = (buffer) => [String(buffer), buffer.duplicate().clear().hashCode()];

describe.each(Object.entries(KINDS))('%s', (_, make) => {
  test('unsigned getters read what either range of setter wrote', () => {
    const buffer = make(32)
      .put(-1)
      .put(255)
      .putShort(-2)
      .putShort(65534)
      .putInt(-3)
      .putInt(2 ** 32 - 3);
    buffer
      .putLong(-4)
      .putLong(2n ** 64n - 4n)
      .flip();
    expect([buffer.getUnsignedByte(), buffer.get(), buffer.getUnsignedShort(), buffer.getShort()]).toEqual([
      255, -1, 65534, -2,
    ]);
    expect([buffer.getUnsignedInt(), buffer.getInt(), buffer.getUnsignedLong(), buffer.getLong()]).toEqual([
      2 ** 32 - 3,
      -3,
      2n ** 64n - 4n,
      -4n,
    ]);
  });

  test.each([ByteOrder.BIG_ENDIAN, ByteOrder.LITTLE_ENDIAN])(
    'getLongAsNumber is exact or throws, %s',
    (order) => {
      const buffer = make(8).order(order);
      for (const value of [
        0,
        -1,
        2 ** 32,
        -(2 ** 32) - 5,
        Number.MAX_SAFE_INTEGER,
        Number.MIN_SAFE_INTEGER,
      ]) {
        expect(buffer.putLong(0, value).getLongAsNumber(0)).toBe(value);
      }
      for (const value of [2n ** 53n, 2n ** 53n + 1n, -(2n ** 53n), -(2n ** 63n)]) {
        expect(() => buffer.putLong(0, value).getLongAsNumber()).toThrow(ArithmeticError);
        expect(() => buffer.getLongAsNumber(0)).toThrow(String(value));
        expect(buffer.position()).toBe(0);
      }
    },
  );

  test('nothing is coerced, and a refused call changes nothing', () => {
    const buffer = make(32).put(pattern(32)).position(4).limit(24);
    const before = snapshot(buffer);
    const bytes = new Uint8Array(4);
    const trap = { valueOf: () => expect.unreachable('an argument was coerced') };
    for (const bad of [
      undefined,
      null,
      NaN,
      1.5,
      -1,
      Infinity,
      2 ** 32,
      2 ** 32 + 1,
      '1',
      1n,
      true,
      [1],
      trap,
      Symbol('x'),
    ]) {
      const calls = [
        () => buffer.get(bad),
        () => buffer.getInt(bad),
        () => buffer.getDouble(bad),
        () => buffer.put(bad, 1),
        () => buffer.putLong(bad, 1n),
        () => buffer.position(bad),
        () => buffer.limit(bad),
        () => buffer.slice(bad, 1),
        () => buffer.slice(0, bad),
        () => buffer.get(bad, bytes),
        () => buffer.get(bytes, bad, 1),
        () => buffer.get(bytes, 0, bad),
        () => buffer.put(bad, bytes),
        () => buffer.put(0, bytes, 0, bad),
        () => buffer.indexOf(1, bad),
        () => buffer.getString(bad),
        () => buffer.order(bad),
        () => buffer.asIntBuffer().get(bad),
        () => buffer.alignmentOffset(bad, 4),
        () => buffer.compareTo(bad),
      ];
      for (const call of calls) expect(call, `${call} with ${inspect(bad)}`).toThrow(NioError);
    }
    const outOfRange = [
      ['put', 256],
      ['put', -129],
      ['put', 0.5],
      ['put', '1'],
      ['put', undefined],
      ['put', null],
      ['put', [1]],
      ['put', new Int32Array(1)],
      ['putShort', 65536],
      ['putShort', -32769],
      ['putChar', 'a'],
      ['putInt', 2 ** 32],
      ['putInt', -(2 ** 31) - 1],
      ['putInt', NaN],
      ['putInt', 1n],
      ['putLong', 2n ** 64n],
      ['putLong', -(2n ** 63n) - 1n],
      ['putLong', 2 ** 53],
      ['putLong', 0.5],
      ['putFloat', '1'],
      ['putDouble', 1n],
      ['fill', 256],
      ['putString', 5],
      ['indexOf', 256],
    ];
    for (const [method, value] of outOfRange)
      expect(() => buffer[method](value), method).toThrow(IllegalArgumentError);
    // A DataView habit, which must not read big-endian in silence.
    expect(() => buffer.getInt(0, true)).toThrow(/order\(\)/);
    expect(() => buffer.putInt(0, 1, true)).toThrow(IllegalArgumentError);
    expect(() => buffer.putInt()).toThrow(IllegalArgumentError);
    expect(() => buffer.slice(1)).toThrow(IllegalArgumentError);
    expect(snapshot(buffer)).toEqual(before);
  });

  test('errors carry their name, code and values', () => {
    const buffer = make(16).limit(10).position(7);
    expect(() => buffer.getInt(7)).toThrow(
      expect.objectContaining({
        name: 'IndexOutOfBoundsError',
        code: 'ERR_INDEX_OUT_OF_BOUNDS',
        message: 'Index 7 with length 4 is out of bounds for size 10',
      }),
    );
    expect(() => buffer.getInt()).toThrow(
      new BufferUnderflowError('Cannot read 4 bytes at position 7: 3 remain before the limit 10'),
    );
  });

  test('strings go in whole or not at all', () => {
    const buffer = make(16).putString('añ€😀').putString('é', 'latin1');
    expect(() => buffer.putString('€€')).toThrow(BufferOverflowError);
    expect(() => buffer.putString('a', 'klingon')).toThrow(/klingon/);
    buffer.flip();
    expect(() => buffer.getString(12)).toThrow(BufferUnderflowError);
    expect([
      buffer.getString(10),
      buffer.getString(1, 'latin1'),
      buffer.getString(0),
      buffer.remaining(),
    ]).toEqual(['añ€😀', 'é', '', 0]);
  });

  test('indexOf finds what a scan below the limit finds', () => {
    const buffer = make(40);
    const few = fc.constantFrom(0, 1, 200);
    const place = fc.nat(40);
    const check = (bytes, needle, a, b) => {
      const [from, limit] = [Math.min(a, b), Math.max(a, b)];
      buffer.clear().put(0, Uint8Array.from(bytes)).limit(limit);
      const scan = (wanted) => {
        for (let at = from; at + wanted.length <= limit; at++)
          if (wanted.every((byte, i) => bytes[at + i] === byte)) return at;
        return -1;
      };
      expect(buffer.indexOf(Uint8Array.from(needle), from)).toBe(scan(needle));
      expect(buffer.position(from).indexOf(-56)).toBe(scan([200]));
    };
    fc.assert(
      fc.property(
        fc.array(few, { minLength: 40, maxLength: 40 }),
        fc.array(few, { maxLength: 3 }),
        place,
        place,
        check,
      ),
      { seed: 1, numRuns: 300 },
    );
    expect(() => buffer.limit(5).indexOf(0, 6)).toThrow(IndexOutOfBoundsError);
  });

  test('fill and asBuffer cover the remaining bytes, and leave the position', () => {
    const buffer = make(6).position(1).limit(4).fill(-1);
    const view = buffer.asBuffer();
    view[1] = 7;
    expect([Buffer.isBuffer(view), [...view], buffer.position()]).toEqual([true, [255, 7, 255], 1]);
    expect([...buffer.clear().asReadOnlyBuffer().asBuffer()]).toEqual([0, 255, 7, 255, 0, 0]);
    expect(() => buffer.asReadOnlyBuffer().fill(0)).toThrow(ReadOnlyBufferError);
    expect(buffer.position(6).asBuffer()).toHaveLength(0);
  });

  test('overlapping copies act as memmove at every size, through arrays too', () => {
    for (const length of [5, 32, 33, 5000]) {
      for (const [from, to] of [
        [0, 3],
        [3, 0],
      ]) {
        const expected = pattern(length + 3).copyWithin(to, from, from + length);
        const fresh = () => make(length + 3).put(0, pattern(length + 3));
        const [a, b, c] = [fresh(), fresh(), fresh()];
        a.put(to, a, from, length);
        b.put(to, b.asBuffer(), from, length);
        c.get(from, c.asBuffer(), to, length);
        for (const buffer of [a, b, c]) expect(expected.equals(buffer.asBuffer())).toBe(true);
      }
    }
  });

  test('mismatch finds a difference anywhere in megabytes', () => {
    const size = 3 * 2 ** 20 + 5;
    const buffer = make(size).put(0, pattern(size));
    const other = ByteBuffer.wrap(pattern(size));
    expect([buffer.mismatch(other), buffer.equals(other)]).toEqual([-1, true]);
    for (const at of [size - 1, 2 ** 21 + 77, 2 ** 20, 2 ** 20 - 1, 65, 64, 0]) {
      expect(buffer.mismatch(other.put(at, 0))).toBe(at);
    }
  });

  test('arrays of another realm are arrays', () => {
    const foreign = runInNewContext('new Uint8Array([1, 2])');
    expect(make(2).put(foreign).getShort(0)).toBe(258);
  });

  test('a closed buffer refuses every access, and closing a slice ends only the slice', () => {
    const buffer = make(16);
    const slice = buffer.slice();
    const sliceOfSlice = slice.slice();
    slice[Symbol.dispose]();
    slice.close();
    const bytes = new Uint8Array(1);
    const calls = [
      (b) => b.get(),
      (b) => b.getInt(0),
      (b) => b.put(1),
      (b) => b.putLong(0, 1),
      (b) => b.get(bytes),
      (b) => b.put(bytes),
      (b) => b.slice(),
      (b) => b.asIntBuffer(),
      (b) => b.asBuffer(),
      (b) => b.hashCode(),
      (b) => b.compact(),
      (b) => b.fill(0),
      (b) => b.indexOf(0),
      (b) => b.getString(1),
      (b) => buffer.equals(b),
      (b) => buffer.duplicate().put(b),
    ];
    for (const call of calls) expect(() => call(slice), String(call)).toThrow(ClosedBufferError);
    expect([buffer.putInt(0, 5).getInt(0), sliceOfSlice.getInt(0)]).toEqual([5, 5]);
    expect(inspect(slice)).toMatch(/closed/);
  });
});

test.each([
  ['direct', KINDS.direct],
  ['mapped', mapped],
])('closing the %s owner ends all that was derived from it', (_, make) => {
  const owner = make(2 ** 21);
  const derived = [
    owner.slice(8, 8),
    owner.duplicate(),
    owner.asReadOnlyBuffer(),
    owner.asLongBuffer(),
    ByteBuffer.wrap(owner.asBuffer()),
  ];
  const raw = [owner.asBuffer(), owner.slice(5, 5).asBuffer()];
  owner.close();
  owner.close();
  for (const buffer of derived) expect(() => buffer.get(0)).toThrow(ClosedBufferError);
  expect(raw.map((view) => view.length)).toEqual([0, 0]);
});

test('direct memory is zeroed and aligned as asked', () => {
  for (const size of [0, 100, 2 ** 20]) {
    for (const alignment of [1, 64, 4096, 2 ** 21]) {
      const buffer = ByteBuffer.allocateDirect(size, { alignment });
      expect([buffer.alignmentOffset(0, alignment), buffer.mismatch(ByteBuffer.allocate(size))]).toEqual([
        0, -1,
      ]);
      buffer.fill(9).close();
    }
  }
  for (const alignment of [0, 3, -4, 1.5, '8'])
    expect(() => ByteBuffer.allocateDirect(8, { alignment })).toThrow(/alignment/);
});

test('capacity ends at 2^31 - 1', () => {
  for (const allocate of [ByteBuffer.allocate, ByteBuffer.allocateDirect]) {
    expect(() => allocate(2 ** 31)).toThrow(/2147483647, not 2147483648/);
  }
  const buffer = ByteBuffer.allocateDirect(2 ** 31 - 1);
  expect(
    buffer
      .position(2 ** 31 - 5)
      .putInt(7)
      .getInt(2 ** 31 - 5),
  ).toBe(7);
  expect(() => buffer.put(1)).toThrow(BufferOverflowError);
  buffer.close();
});

test('a heap buffer whose array was transferred throws rather than reads zeros', () => {
  const bytes = new Uint8Array(100);
  const buffer = ByteBuffer.wrap(bytes);
  structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
  expect(() => buffer.get(new Uint8Array(4))).toThrow(/transferred/);
  expect(() => buffer.getInt(0)).toThrow(/detached/);
});

test('inspect shows the state and the first remaining values', () => {
  expect(inspect(ByteBuffer.wrap(Uint8Array.of(1, 255, 3), 1, 2))).toBe(
    'ByteBuffer[pos=1 lim=3 cap=3] <ff 03>',
  );
  expect(inspect(ByteBuffer.allocate(200).asIntBuffer())).toMatch(
    /^IntBuffer\[pos=0 lim=50 cap=50\] <0 0 .* 18 more>$/,
  );
});

test('buffers are not made with new', () => {
  expect(() => new ByteBuffer(8)).toThrow(UnsupportedOperationError);
});
