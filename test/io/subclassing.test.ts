import { readFileSync } from 'node:fs';
import { ByteBuffer, IOError, UnsupportedOperationError } from 'nio-native';
import * as io from 'nio-native/io';
import { describe, expect, test, vi } from 'vitest';
import { temporaryPath } from '../support/files.js';
import { fileOf } from '../support/patterns.js';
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

describe('an override that is a class field', () => {
  class Letters extends io.InputStream {
    next = 0x61;
    override read = () => (this.next < 0x66 ? this.next++ : -1);
  }
  class Collector extends io.OutputStream {
    taken: number[] = [];
    override write = (byte: number) => void this.taken.push(byte);
  }

  test('serves every call of its own stream, and the streams around it', () => {
    const [skipped, collector] = [new Letters(), new Collector()];
    expect(String(new Letters().readAllBytes())).toBe('abcde');
    expect([skipped.skip(2), skipped.read()]).toEqual([2, 0x63]);
    expect(String(new Letters().buffered().readAllBytes())).toBe('abcde');
    expect(io.Channels.newChannel(new Letters()).readSync(ByteBuffer.allocate(9))).toBe(5);
    new Letters().transferTo(collector);
    expect(collector.taken).toEqual([...latin1('abcde')]);
  });

  test.each([
    ['DataOutputStream', 'writeBytes', 'AB'],
    ['PrintStream', 'print', 'AB'],
    ['LineOutputStream', 'writeln', 'AB\r\n'],
  ])('of a %s sees what %s writes', (base, method, text) => {
    class UpperOut extends io[base] {
      write = (byte: number) => super.write(upper(byte));
    }
    const sink = new Sink();
    new UpperOut(sink)[method]('ab');
    expect(String(sink.bytes())).toBe(text);
  });

  test.each(['DataInputStream', 'LineInputStream'])('of a %s sees what readLine reads', (base) => {
    class OneByOne extends io[base] {
      read = (bytes: Uint8Array, offset: number) => {
        const count = super.read(bytes, offset, 1);
        bytes[offset] = upper(bytes[offset]);
        return count;
      };
    }
    expect(new OneByOne(source('ab\n')).readLine()).toBe('AB');
  });

  test('stays in place if it is a spy', () => {
    const stream = source('abc');
    vi.spyOn(stream, 'read');
    expect(String(stream.readNBytes(3))).toBe('abc');
    expect(stream.read).toHaveBeenCalledOnce();
  });
});

test('a write with default or missing parameters is given ranges', () => {
  class Defaults extends io.OutputStream {
    taken: number[] = [];
    override write(bytes: Uint8Array /* or part */, offset = 0, length = bytes.length) {
      for (let index = 0; index < length; index++) this.taken.push(bytes[offset + index]);
    }
  }
  class NoLength extends Defaults {
    override write(bytes: Uint8Array, offset: number) {
      this.taken.push(...bytes.subarray(offset));
    }
  }
  for (const sink of [new Defaults(), new NoLength()]) {
    const stream: io.OutputStream = sink;
    stream.write(Uint8Array.of(1, 2, 3, 4), 1, 2);
    stream.write(9);
    expect(sink.taken).toEqual([2, 3, 9]);
  }
});

test('an array form that is built on the one-byte form it lacks is told what to declare', () => {
  class MergedIn extends io.InputStream {
    override read(bytes?: Uint8Array, offset?: number) {
      if (bytes === undefined) return 7;
      bytes[offset!] = this.read();
      return 1;
    }
  }
  class MergedOut extends io.OutputStream {
    override write(first: number | Uint8Array, offset?: number) {
      if (typeof first !== 'number') this.write(first[offset!]);
    }
  }
  expect(() => new MergedIn().read()).toThrow(/^MergedIn.read .* declare it as read\(\.\.\.args\)/);
  expect(() => new MergedOut().write(1)).toThrow(/^MergedOut.write .* declare it as write\(\.\.\.args\)/);
});

test.each(['BufferedInputStream', 'PushbackInputStream', 'DataInputStream', 'SharedFileInputStream'])(
  'a subclass of %s sees the bytes that are skipped',
  (base) => {
    class Counting extends io[base] {
      seen = 0;
      read() {
        this.seen++;
        return super.read();
      }
    }
    const stream = new Counting(base === 'SharedFileInputStream' ? fileOf('abcde') : source('abcde'));
    expect([stream.skip(3), stream.seen, stream.read()]).toEqual([3, 3, 0x64]);
    stream.close();
  },
);

test('a RandomAccessFile can be subclassed like a stream', () => {
  class Inverted extends io.RandomAccessFile {
    override read() {
      const byte = super.read();
      return byte < 0 ? byte : byte ^ 0xff;
    }
    override write(byte: number) {
      super.write(byte ^ 0xff);
    }
  }
  const path = temporaryPath();
  const file = new Inverted(path, 'rw');
  file.writeInt(0x01020304);
  file.seek(0);
  expect([file.readInt(), readFileSync(path, 'hex')]).toEqual([0x01020304, 'fefdfcfb']);
  file.close();
});

test('a RandomAccessFile with a pointer of its own keeps it through readLine and skipBytes', () => {
  class Cached extends io.RandomAccessFile {
    bytes = latin1('a\rbcd');
    pointer = 0;
    override read() {
      return this.pointer < this.bytes.length ? this.bytes[this.pointer++] : -1;
    }
    override getFilePointer() {
      return this.pointer;
    }
    override seek(position: number) {
      this.pointer = position;
    }
  }
  const file = new Cached(fileOf('a\rbcd'), 'r');
  expect([file.readLine(), file.skipBytes(1), file.readLine()]).toEqual(['a', 1, 'cd']);
  file.close();
});

test.each([0, 9, undefined])('a channel that answers %s is an error, not a hang or a wrong byte', (count) => {
  const channel = { readSync: () => count as number, writeSync: () => count as number, closeSync() {} };
  expect(() => io.Channels.newInputStream(channel).read()).toThrow(`readSync returned ${count} instead`);
  expect(() => io.Channels.newOutputStream(channel).write(1)).toThrow(`writeSync returned ${count} instead`);
});
