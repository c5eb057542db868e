import { readFileSync } from 'node:fs';
import { ByteBuffer, IOError } from 'nio-native';
import * as io from 'nio-native/io';
import * as mime from 'nio-native/mime';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { temporaryPath } from '../support/files.js';
import { fileOf } from '../support/patterns.js';
import { latin1, thrownBy } from './support.js';

const TEXT = 'abcdefghijklmnopqrstuvwxyz';
const source = (text = TEXT) => new io.ByteArrayInputStream(latin1(text));
// Applied twice it changes nothing, so a byte that passes a filter twice shows like one that never does.
const flip = (byte: number) => (byte < 0 ? byte : byte ^ 0x20);

const byteFilter = (Base) =>
  class extends Base {
    _readByte() {
      return flip(super._readByte());
    }
    _writeByte(byte) {
      super._writeByte(flip(byte));
    }
  };

const arrayFilter = (Base) =>
  class extends Base {
    _readBytes(bytes, offset, length) {
      const count = super._readBytes(bytes, offset, length);
      for (let index = offset; index < offset + count; index++) bytes[index] = flip(bytes[index]);
      return count;
    }
    _writeBytes(bytes, offset, length) {
      super._writeBytes(Uint8Array.from(bytes.subarray(offset, offset + length), flip), 0, length);
    }
  };

const FILTERS = Object.entries({
  'the byte hook': byteFilter,
  'the array hook': arrayFilter,
  'both hooks': (Base) => arrayFilter(byteFilter(Base)),
});

const INPUTS = {
  ...Object.fromEntries(
    ['Filter', 'Buffered', 'Pushback', 'Data', 'Line'].map((name) => [
      `${name}InputStream`,
      () => [source()],
    ]),
  ),
  ByteArrayInputStream: () => [latin1(TEXT)],
  SharedByteArrayInputStream: () => [latin1(TEXT)],
  ByteBufferInputStream: () => [ByteBuffer.wrap(latin1(TEXT))],
  DigestInputStream: () => [source(), 'md5'],
  FileInputStream: () => [fileOf(TEXT)],
  SharedFileInputStream: () => [fileOf(TEXT)],
  SequenceInputStream: () => [source(TEXT.slice(0, 9)), source(TEXT.slice(9))],
  Base64DecoderStream: () => [source(latin1(TEXT).toString('base64'))],
  QPDecoderStream: () => [source()],
  QDecoderStream: () => [source()],
};

function toSink(...more: unknown[]) {
  const sink = new io.ByteArrayOutputStream();
  return { args: [sink, ...more], written: () => sink.toString() };
}

const OUTPUTS = {
  ...Object.fromEntries(
    ['Filter', 'Buffered', 'Data', 'Line'].map((name) => [`${name}OutputStream`, toSink]),
  ),
  PrintStream: toSink,
  QPEncoderStream: toSink,
  QEncoderStream: toSink,
  DigestOutputStream: () => toSink('md5'),
  ByteArrayOutputStream: () => ({ args: [], written: (stream) => stream.toString() }),
  Base64EncoderStream: () => {
    const { args, written } = toSink();
    return { args, written: () => atob(written()) };
  },
  FileOutputStream: () => {
    const path = temporaryPath();
    return { args: [path], written: () => readFileSync(path, 'latin1') };
  },
};

const classes = { ...io, ...mime };

test('the tables above hold every stream class', () => {
  const names = Object.keys(classes).filter((name) => /\wStream$/.test(name) && !/^(In|Out)put/.test(name));
  expect(Object.keys({ ...INPUTS, ...OUTPUTS }).sort()).toEqual(names.sort());
});

describe.each(FILTERS)('a subclass with %s', (_, filter) => {
  test.each(Object.keys(INPUTS))('sees each byte of a %s once', (name) => {
    const stream = new (filter(classes[name]))(...INPUTS[name]());
    onTestFinished(() => stream.close());
    const two = Buffer.alloc(4, '.');
    expect([stream.read(), stream.readNBytes(two, 1, 2), String(two)]).toEqual([0x41, 2, '.BC.']);
    expect(new io.DataInputStream(stream).readShort()).toBe(0x4445);
    expect(String(stream.readAllBytes())).toBe(TEXT.slice(5).toUpperCase());
  });

  test.each(Object.keys(OUTPUTS))('sees each byte of a %s once', (name) => {
    const { args, written } = OUTPUTS[name]();
    const stream = new (filter(classes[name]))(...args);
    stream.write(0x61);
    stream.write(latin1('.bc.'), 1, 2);
    source('de').transferTo(stream);
    stream.close();
    expect(written(stream)).toBe('ABCDE');
  });

  test.each(['DataInputStream', 'LineInputStream'])('sees once what a %s looks ahead at', (name) => {
    const stream = new (filter(io[name]))(source('a-b-*c'));
    expect([stream.readLine(), stream.readLine(), stream.readLine()]).toEqual(['A', 'B', 'C']);
  });

  test('sees the values of a RandomAccessFile', () => {
    const path = temporaryPath();
    const file = new (filter(io.RandomAccessFile))(path, 'rw');
    onTestFinished(() => file.close());
    file.writeByte(0x61);
    file.writeShort(0x6263);
    file.seek(0);
    expect([readFileSync(path, 'latin1'), file.read(), file.readShort()]).toEqual(['ABC', 0x61, 0x6263]);
  });
});

test.each(Object.keys(INPUTS))('the hook of a %s sees the bytes that are skipped', (name) => {
  let seen = 0;
  class Counting extends classes[name] {
    _readByte() {
      seen++;
      return super._readByte();
    }
  }
  const stream = new Counting(...INPUTS[name]());
  onTestFinished(() => stream.close());
  expect([stream.skip(3), seen, stream.read()]).toEqual([3, 3, 0x64]);
});

test('a source and a sink need one hook, and can call the other through super', () => {
  class Letters extends io.InputStream {
    next = 0x61;
    _readByte() {
      return this.next < 0x65 ? this.next++ : -1;
    }
  }
  class TwoAtMost extends Letters {
    _readBytes(bytes, offset, length) {
      return super._readBytes(bytes, offset, Math.min(length, 2));
    }
  }
  class Chunks extends io.OutputStream {
    taken = [];
    _writeBytes = (bytes, offset, length) =>
      void this.taken.push(String(Buffer.from(bytes.subarray(offset, offset + length))));
  }
  const sink = new Chunks();
  sink.write(0x21);
  new Letters().transferTo(sink);
  new TwoAtMost().transferTo(sink);
  expect(sink.taken).toEqual(['!', 'abcd', 'ab', 'cd']);
});

test('hooks need no reflection, and their classes can be frozen', () => {
  const classes = FILTERS.map(([, filter]) => [filter(io.BufferedInputStream), filter(io.DataOutputStream)]);
  for (const Class of classes.flat()) Object.freeze(Class.prototype);
  const [sources, sink] = [classes.map(() => source('ab')), new io.ByteArrayOutputStream()];
  const used = [];
  const calls = ['getPrototypeOf', 'getOwnPropertyDescriptor', 'defineProperty', 'hasOwn'];
  const restores = [[Function.prototype, 'toString'], ...calls.map((name) => [Object, name])].map(
    ([owner, name]) => {
      const real = owner[name];
      owner[name] = function (...args) {
        used.push(name);
        return real.apply(this, args);
      };
      return () => (owner[name] = real);
    },
  );
  try {
    classes.forEach(([Input, Output], index) => new Input(sources[index]).transferTo(new Output(sink)));
  } finally {
    for (const restore of restores) restore();
  }
  expect([sink.toString(), used]).toEqual(['ababab', []]);
});

test('a spy on a hook sees every form', () => {
  const stream = new io.BufferedInputStream(source());
  const spy = vi.spyOn(stream, '_readBytes');
  expect([stream.read(), String(stream.readNBytes(2)), spy.mock.calls.length]).toEqual([0x61, 'bc', 2]);
});

test.each([
  ['_readByte', undefined],
  ['_readByte', 256],
  ['_readBytes', 0],
  ['_readBytes', 5],
  ['_readBytes', Promise.resolve(1)],
])('a %s that returns %s is an error', (hook, result) => {
  class Broken extends io.InputStream {
    [hook]() {
      return result;
    }
  }
  for (const read of [() => new Broken().read(), () => new Broken().readNBytes(4)]) {
    expect(thrownBy(read)).toBeInstanceOf(IOError);
    expect(read).toThrow(`Broken.${hook} returned`);
  }
});

test('a subclass with no hook is told their names', () => {
  expect(thrownBy(() => new (class extends io.InputStream {})().readAllBytes()).cause).toMatch('_readByte()');
  expect(thrownBy(() => new (class extends io.OutputStream {})().write(latin1('a'))).cause).toMatch(
    '_writeByte(',
  );
});
