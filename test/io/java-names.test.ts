// The small classes and calls of java.io, and what holds for every closed target.
import { ByteBuffer, CharBuffer, FileChannel, IllegalArgumentError, IndexOutOfBoundsError } from 'nio-native';
import * as io from 'nio-native/io';
import { Base64EncoderStream } from 'nio-native/mime';
import { describe, expect, test } from 'vitest';
import { temporaryPath } from '../support/files.js';
import { latin1, Sink, thrownBy, Trickle } from './support.js';

const NOTHING = new Uint8Array(0);

test('the null streams are empty and bottomless until they are closed', () => {
  const [input, output] = [io.InputStream.nullInputStream(), io.OutputStream.nullOutputStream()];
  expect([input.read(), input.read(new Uint8Array(2)), input.skip(3), input.available()]).toEqual([
    -1, -1, 0, 0,
  ]);
  expect(new Trickle(latin1('abc')).transferTo(output)).toBe(3);
  input.close();
  output.close();
  for (const call of [() => input.read(), () => input.available(), () => output.write(1)]) {
    expect(thrownBy(call).code).toBe('ERR_CLOSED_STREAM');
  }
});

describe('SequenceInputStream', () => {
  const partsOf = (...texts: string[]) => texts.map((text) => new Trickle(latin1(text), 9));

  test('reads its streams in turn, and closes each at its end', () => {
    const parts = partsOf('ab', '', '', 'cd');
    const stream = new io.SequenceInputStream(parts);
    expect([String(stream.readNBytes(3)), parts.map(({ closes }) => closes)]).toEqual(['abc', [1, 1, 1, 0]]);
    expect([stream.read(), stream.read(), stream.available()]).toEqual([0x64, -1, 0]);
    stream.close();
    expect(parts.map(({ closes }) => closes)).toEqual([1, 1, 1, 1]);
    expect(thrownBy(() => stream.read()).code).toBe('ERR_CLOSED_STREAM');
  });

  test('closes all that are left, whatever fails', () => {
    const parts = partsOf('a', 'b', 'c');
    const errors = [new Error('first'), new Error('second')];
    errors.forEach((error, index) => {
      parts[index].close = () => {
        throw error;
      };
    });
    const error = thrownBy(() => new io.SequenceInputStream(parts).close());
    expect([error, error.suppressed, parts[2].closes]).toEqual([errors[0], [errors[1]], 1]);
  });

  test('takes from a generator only what it needs', () => {
    const made = [];
    function* endless() {
      while (true) yield made[made.push(...partsOf('ab')) - 1];
    }
    const stream = new io.SequenceInputStream(endless());
    expect(String(stream.readNBytes(3))).toBe('aba');
    stream.close();
    expect(made.map(({ closes }) => closes)).toEqual([1, 1]);
  });

  test('does not pass off a generator that has failed as the end', () => {
    function* files() {
      yield* partsOf('a');
      yield new io.FileInputStream(temporaryPath());
    }
    const stream = new io.SequenceInputStream(files());
    expect(thrownBy(() => stream.readAllBytes())).toMatchObject({ code: 'ENOENT', bytesTransferred: 1 });
    expect(thrownBy(() => stream.read()).code).toBe('ENOENT');
  });

  test.each([[[]], [partsOf('a')], [[...partsOf('a'), null]], [['ab']]])(
    'refuses other arguments',
    (args) => {
      expect(() => new io.SequenceInputStream(...args)).toThrow(IllegalArgumentError);
    },
  );
});

test('PrintStream appends code units, strings and buffers, and writes bytes', () => {
  const sink = new Sink();
  const stream = new io.PrintStream(sink);
  const chars = CharBuffer.wrap('.xyz', 1, 4);
  stream.append(0xd83d).append(0xde00).append('abc').append('abc', 1, 2).append(chars).append(chars, 2, 3);
  stream.writeBytes(latin1('!'));
  expect(() => stream.append('abc', 2, 4)).toThrow(IndexOutOfBoundsError);
  for (const args of [[null], [65536], ['abc', 1]])
    expect(() => stream.append(...args)).toThrow(IllegalArgumentError);
  expect([String(sink.bytes()), chars.position()]).toEqual(['😀abcbxyzz!', 1]);
});

test.each([
  ['A: 1\r\r\nB: 2\r\r\n\r\r\nbody', ['A: 1', 'B: 2', '', 'body']],
  ['a\r\rb\r\r', ['a', '', 'b', '']],
  ['a\r\r\r\nb', ['a', '', 'b']],
])('CR CR LF is one line end in %j', (text, lines) => {
  for (const charset of ['latin1', 'utf-16le']) {
    const stream = new io.LineInputStream(new Trickle(Buffer.from(text, charset)), { charset });
    expect([...stream.lines()]).toEqual(lines);
  }
});

describe('a closed target is an error with nothing to send', () => {
  const closed = (stream) => (stream.close(), stream);
  const file = () => new io.FileOutputStream(temporaryPath());
  class Overriding extends io.FilterOutputStream {
    write(byte) {
      super.write(byte);
    }
  }

  test.each([
    ['a file', () => closed(file())],
    ['a filter', () => closed(new io.BufferedOutputStream(new Sink()))],
    ['a filter that overrides write', () => closed(new Overriding(new Sink()))],
    ['a file below an open filter', () => new io.DataOutputStream(closed(file()))],
    ['an encoder', () => closed(new Base64EncoderStream(new Sink()))],
    ['the null stream', () => closed(io.OutputStream.nullOutputStream())],
    ['a channel', () => closed(io.Channels.newOutputStream(FileChannel.openSync(temporaryPath(), 'w')))],
  ])('%s', (_, make) => {
    const target = make();
    for (const send of [
      () => target.write(NOTHING),
      () => io.InputStream.nullInputStream().transferTo(target),
      () => new io.ByteArrayOutputStream().writeTo(target),
      () => new io.PrintStream(target).print(''),
      () => io.Channels.newChannel(target).writeSync(ByteBuffer.allocate(0)),
    ]) {
      expect(thrownBy(send).code).toMatch(/^ERR_CLOSED_/);
    }
  });

  test('a RandomAccessFile', () => {
    const target = closed(new io.RandomAccessFile(temporaryPath(), 'rw'));
    expect(thrownBy(() => target.writeBytes('')).code).toBe('ERR_CLOSED_STREAM');
  });
});
