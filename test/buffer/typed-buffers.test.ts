import {
  ByteBuffer,
  ByteOrder,
  CharBuffer,
  DoubleBuffer,
  FloatBuffer,
  IllegalArgumentError,
  IntBuffer,
  LongBuffer,
  ShortBuffer,
} from 'nio-native';
import { expect, test } from 'vitest';
import { pattern } from '../support/patterns.js';

const TYPES = [
  ['Char', Uint16Array],
  ['Short', Int16Array],
  ['Int', Int32Array],
  ['Long', BigInt64Array],
  ['Float', Float32Array],
  ['Double', Float64Array],
] as const;

test.each(TYPES)(
  'bulk calls on a %s view agree with single ones, in either order and at any alignment',
  (name, Elements) => {
    const width = Elements.BYTES_PER_ELEMENT;
    // Small bytes, so that no float is a NaN.
    const source = pattern(100 * width + 8).map((byte) => byte & 63);
    for (const order of [ByteOrder.BIG_ENDIAN, ByteOrder.LITTLE_ENDIAN]) {
      for (let offset = 0; offset < 8; offset++) {
        const bytes = ByteBuffer.wrap(source).order(order).position(offset);
        const view = bytes[`as${name}Buffer`]().limit(100);
        const values = new Elements(100);
        view.get(0, values);
        expect([...values]).toEqual(
          Array.from(values, (_, index) => bytes[`get${name}`](offset + index * width)),
        );

        const otherOrder = ByteBuffer.allocateDirect(100 * width).order(
          offset % 2 ? 'BIG_ENDIAN' : 'LITTLE_ENDIAN',
        );
        const copy = otherOrder[`as${name}Buffer`]().put(view.duplicate()).flip();
        expect([copy.equals(view), copy.hashCode()]).toEqual([true, view.hashCode()]);
        expect(copy.put(0, values.toReversed()).get(0)).toBe(values[99]);
      }
    }
  },
);

test('arrays and buffers of another element type are refused, and the other signedness is not', () => {
  const ints = IntBuffer.allocate(4);
  for (const wrong of [
    new Float32Array(1),
    new Uint8Array(4),
    [1],
    FloatBuffer.allocate(1),
    ByteBuffer.allocate(4),
  ]) {
    expect(() => ints.put(wrong)).toThrow(IllegalArgumentError);
  }
  expect(() => IntBuffer.wrap(new Float32Array(1))).toThrow(/Int32Array/);
  expect(ints.put(Uint32Array.of(2 ** 32 - 1)).get(0)).toBe(-1);
  expect(ShortBuffer.allocate(1).equals(CharBuffer.allocate(1))).toBe(false);
});

test('single values are checked as on a ByteBuffer', () => {
  expect(LongBuffer.allocate(1).put(5).get(0)).toBe(5n);
  const refused = [
    [ShortBuffer, 65536],
    [CharBuffer, 0.5],
    [IntBuffer, 2 ** 32],
    [LongBuffer, 2n ** 64n],
    [FloatBuffer, '1'],
    [DoubleBuffer, 1n],
  ];
  for (const [Type, value] of refused) {
    const buffer = Type.allocate(1);
    expect(() => buffer.put(value)).toThrow(IllegalArgumentError);
    expect(buffer.position()).toBe(0);
  }
});

test('NaNs with different bits are equal, and so are the two zeros', () => {
  const floats = (...bits) =>
    bits
      .reduce((buffer, word) => buffer.putInt(word), ByteBuffer.allocate(400))
      .clear()
      .asFloatBuffer();
  expect(floats(0x7fc00000, 0x80000000).equals(floats(0xffc00001, 0))).toBe(true);
  expect(floats(0x7fc00000, 0, 1).mismatch(floats(0xffc00001, 0, 2))).toBe(2);
});

test('a CharBuffer keeps lone surrogates', () => {
  const text = 'a\ud800😀\udc00';
  expect(ByteBuffer.allocate(10).asCharBuffer().put(text).flip().toString()).toBe(text);
});
