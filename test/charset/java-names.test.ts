import { CharBuffer, IndexOutOfBoundsError, ReadOnlyBufferError } from 'nio-native';
import { Charset } from 'nio-native/charset';
import { expect, test } from 'vitest';

test('every charset that says it can encode does', () => {
  for (const charset of Charset.availableCharsets().values()) {
    expect([charset.canEncode(), charset.decode(charset.encode('a')).toString()]).toEqual([true, 'a']);
  }
});

test('CharBuffer.wrap shows what remains of another buffer, read-only', () => {
  const chars = CharBuffer.allocate(6).put('abcdef').position(1).limit(5);
  const [all, part] = [CharBuffer.wrap(chars), CharBuffer.wrap(chars, 1, 3)];
  chars.put(2, 0x43);
  expect([String(all), String(part), part.position(), part.capacity()]).toEqual(['bCde', 'Cd', 1, 4]);
  expect([all.get(), chars.position(), all.hasArray()]).toEqual([0x62, 1, false]);
  expect(() => all.put(1)).toThrow(ReadOnlyBufferError);
  expect(() => CharBuffer.wrap(chars, 2, 5)).toThrow(IndexOutOfBoundsError);
});
