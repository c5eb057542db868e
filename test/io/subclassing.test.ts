import { IOError, UnsupportedOperationError } from 'nio-native';
import * as io from 'nio-native/io';
import { expect, test } from 'vitest';
import { latin1, pattern, Sink, thrownBy, Trickle } from './support.js';

const source = (text: string) => new io.ByteArrayInputStream(latin1(text));
const upper = (byte: number) => (byte >= 0x61 && byte <= 0x7a ? byte - 32 : byte);

class Upper extends io.FilterInputStream {
  override read() {
    return upper(super.read());
  }
}

test('a filter of single bytes sees every byte of every call', () => {
  const bytes = Buffer.alloc(3);
  const stream: io.InputStream = new Upper(source('abcdefgh'));
  expect([stream.read(), stream.read(bytes), String(bytes)]).toEqual([0x41, 3, 'BCD']);
  expect(new io.DataInputStream(stream.buffered()).readLine()).toBe('EFGH');
});

test('overrides of different forms stack in one class hierarchy', () => {
  class Shifted extends Upper {
    override read(bytes: Uint8Array, offset: number, length: number) {
      const count = super.read(bytes, offset, length);
      for (let index = 0; index < count; index++) bytes[offset + index]++;
      return count;
    }
  }
  const stream: io.InputStream = new Shifted(source('abc'));
  expect([stream.read(), String(stream.readAllBytes())]).toEqual([0x42, 'CD']);
  expect(String(new Upper(source('abc')).readAllBytes())).toBe('ABC');
});

test('an override with a rest parameter gets each form as it is called', () => {
  const calls: number[] = [];
  class Spy extends io.FilterInputStream {
    override read(...args: Parameters<io.InputStream['read']>) {
      calls.push(args.length);
      return super.read(...args);
    }
  }
  const stream = new Spy(source('abcd'));
  expect([stream.read(), stream.read(new Uint8Array(9)), calls]).toEqual([0x61, 3, [0, 3]]);
});

test('an override may leave the array forms to the base class, as in Java', () => {
  class Counter extends io.InputStream {
    next = 0;
    override read(bytes?: Uint8Array, offset?: number, length?: number) {
      if (bytes !== undefined) return super.read(bytes, offset!, length!);
      return this.next < 3 ? this.next++ : -1;
    }
  }
  class Collector extends io.OutputStream {
    taken: number[] = [];
    override write(first: number | Uint8Array, offset?: number, length?: number) {
      if (typeof first === 'number') this.taken.push(first);
      else super.write(first, offset!, length!);
    }
  }
  const collector = new Collector();
  collector.write(9);
  new Counter().transferTo(collector);
  expect(collector.taken).toEqual([9, 0, 1, 2]);
});

test('an override that knows of no offset is given a view', () => {
  class Ones extends io.InputStream {
    override read(bytes: Uint8Array) {
      return bytes.fill(1).length;
    }
  }
  const bytes = new Uint8Array(4);
  expect(new Ones().readNBytes(bytes, 1, 2)).toBe(2);
  expect([...bytes]).toEqual([0, 1, 1, 0]);
});

test('short cuts do not pass an override by', () => {
  class UpperBuffered extends io.BufferedInputStream {
    override read() {
      return upper(super.read());
    }
  }
  const data = new io.DataInputStream(new UpperBuffered(source('abcde')));
  expect([data.readByte(), data.readInt()]).toEqual([0x41, 0x42434445]);

  class WithoutDashes extends io.FilterInputStream {
    override read(): number {
      const byte = super.read();
      return byte === 0x2d ? this.read() : byte;
    }
  }
  const stream = new WithoutDashes(source('a--b-cd'));
  expect([stream.skip(2), String(stream.readAllBytes())]).toEqual([2, 'cd']);
});

test('a filter that writes one byte sees what PrintStream and DataOutputStream write', () => {
  class UpperOut extends io.FilterOutputStream {
    override write(byte: number) {
      this.out.write(upper(byte));
    }
  }
  const sink = new Sink();
  new io.PrintStream(new UpperOut(sink)).println('ab');
  new io.DataOutputStream(new UpperOut(sink)).writeBytes('cd');
  expect(String(sink.bytes())).toBe('AB\nCD');
});

test.each([undefined, 256, -2, 1.5, 'a'])('a one-byte read that returns %s is an error', (result) => {
  class Broken extends io.InputStream {
    override read() {
      return result as number;
    }
  }
  expect(() => new Broken().readAllBytes()).toThrow(/^Broken.read returned .* instead of a byte/);
});

test.each([0, 5, undefined])('an array read that keeps returning %s is an error, not a hang', (result) => {
  class Broken extends io.InputStream {
    override read(bytes: Uint8Array) {
      return bytes && (result as number);
    }
  }
  expect(() => new Broken().readNBytes(4)).toThrow(IOError);
});

test('an array read may come up empty now and then', () => {
  class OddOnly extends io.FilterInputStream {
    override read(bytes: Uint8Array, offset: number, length: number) {
      const count = super.read(bytes, offset, Math.min(length, 1));
      return count > 0 ? bytes[offset] & 1 : count;
    }
  }
  expect([...new OddOnly(new Trickle(Uint8Array.of(2, 4, 1, 6, 3))).readAllBytes()]).toEqual([1, 3]);
});

test('a subclass that overrides nothing is told so', () => {
  class NoInput extends io.InputStream {}
  class NoOutput extends io.OutputStream {}
  expect(() => new NoInput().read()).toThrow(new UnsupportedOperationError('NoInput must override read'));
  expect(() => new NoOutput().write(1)).toThrow('NoOutput must override write');
});

test('a transfer that fails on either side says how far it got', () => {
  const sink = new Sink();
  expect(thrownBy(() => new Upper(new Trickle(pattern(9), 1, 5)).transferTo(sink)).bytesTransferred).toBe(5);
  expect(sink.taken).toHaveLength(5);
  expect(thrownBy(() => new Trickle(pattern(9), 3).transferTo(new Sink(7))).bytesTransferred).toBe(7);
});
