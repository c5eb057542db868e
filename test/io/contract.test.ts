// One contract for every input stream, and one for every output stream, of both entry points.
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import {
  ByteBuffer,
  EOFError,
  FileChannel,
  IllegalArgumentError,
  IndexOutOfBoundsError,
  IOError,
  MapMode,
} from 'nio-native';
import * as io from 'nio-native/io';
import * as mime from 'nio-native/mime';
import { describe, expect, onTestFinished, test } from 'vitest';
import { temporaryPath } from '../support/files.js';
import { fileOf } from '../support/patterns.js';
import { pattern, Sink, thrownBy, Trickle } from './support.js';

type Source = (data: Buffer) => io.InputStream;
type Filter = (data: Buffer, source: Source) => io.InputStream;

class OneByteSource extends io.InputStream {
  #next = 0;
  constructor(readonly data: Buffer) {
    super();
  }
  override read() {
    return this.data[this.#next++] ?? -1;
  }
}

class InvertingInput extends io.FilterInputStream {
  override read() {
    const byte = super.read();
    return byte < 0 ? byte : 255 - byte;
  }
}

class InvertingOutput extends io.FilterOutputStream {
  override write(byte: number) {
    super.write(255 - byte);
  }
}

const inverted = (data: Buffer) => Buffer.from(data.map((byte) => 255 - byte));
const framed = (data: Buffer) => Buffer.concat([Buffer.from('<<<'), data, Buffer.from('>>')]);
const array: Source = (data) => new io.ByteArrayInputStream(data);

function encoded(data: Buffer, encoder: (output: io.OutputStream) => io.OutputStream) {
  const sink = new io.ByteArrayOutputStream();
  const stream = encoder(sink);
  stream.write(data);
  stream.close();
  return sink.toByteArray();
}

function closing<Resource extends Disposable>(resource: Resource) {
  onTestFinished(() => resource[Symbol.dispose]());
  return resource;
}

const SOURCES: Record<string, Source> = {
  'a subclass with the one-byte read': (data) => new OneByteSource(data),
  'a subclass with the array read': (data) => new Trickle(data, 5),
  ByteArrayInputStream: (data) => new io.ByteArrayInputStream(framed(data), 3, data.length),
  SharedByteArrayInputStream: (data) =>
    new io.SharedByteArrayInputStream(framed(data)).newStream(3, 3 + data.length),
  ByteArrayDataSource: (data) => new io.ByteArrayDataSource(data, 'a/b').getInputStream(),
  'ByteBufferInputStream on the heap': (data) =>
    new io.ByteBufferInputStream(ByteBuffer.wrap(framed(data), 3, data.length)),
  'ByteBufferInputStream on a mapping': (data) =>
    new io.ByteBufferInputStream(
      closing(closing(FileChannel.openSync(fileOf(data))).map(MapMode.READ_ONLY, 0, data.length)),
    ),
  FileInputStream: (data) => new io.FileInputStream(fileOf(data)),
  SharedFileInputStream: (data) =>
    closing(new io.SharedFileInputStream(fileOf(framed(data)), 7)).newStream(3, 3 + data.length),
  'a stream on a FileChannel': (data) => io.Channels.newInputStream(FileChannel.openSync(fileOf(data))),
};

const FILTERS: Record<string, Filter> = {
  FilterInputStream: (data, source) => new io.FilterInputStream(source(data)),
  'a filter that changes bytes': (data, source) => new InvertingInput(source(inverted(data))),
  BufferedInputStream: (data, source) => new io.BufferedInputStream(source(data), 7),
  PushbackInputStream: (data, source) => {
    const stream = new io.PushbackInputStream(source(data.subarray(4)), 4);
    stream.unread(data.subarray(0, 4));
    return stream;
  },
  'DataInputStream after a line': (data, source) => {
    const stream = new io.DataInputStream(source(Buffer.concat([Buffer.from('a\r'), data])));
    stream.readLine();
    return stream;
  },
  'LineInputStream after a line': (data, source) => {
    const stream = new io.LineInputStream(source(Buffer.concat([Buffer.from('a\r'), data])));
    stream.readLine();
    return stream;
  },
  DigestInputStream: (data, source) => new io.DigestInputStream(source(data), 'md5'),
  'a stream on a channel on a stream': (data, source) =>
    io.Channels.newInputStream(io.Channels.newChannel(source(data))),
  Base64DecoderStream: (data, source) =>
    new mime.Base64DecoderStream(source(encoded(data, (out) => new mime.Base64EncoderStream(out)))),
  QPDecoderStream: (data, source) => new mime.QPDecoderStream(source(mime.QuotedPrintableCodec.encode(data))),
  QDecoderStream: (data, source) =>
    new mime.QDecoderStream(source(encoded(data, (out) => new mime.QEncoderStream(out, false)))),
};

const INPUTS: [string, Source][] = [
  ...Object.entries(SOURCES),
  ...Object.entries(FILTERS).flatMap(([name, filter]): [string, Source][] => [
    [`${name} over an array`, (data) => filter(data, array)],
    [`${name} over a byte at a time`, (data) => filter(data, (bytes) => new Trickle(bytes))],
  ]),
];

describe.each(INPUTS)('%s', (_name, make) => {
  const open = (data: Buffer) => closing(make(data));

  test('follows a model through any calls', () => {
    const data = pattern(300);
    const names = ['byte', 'read', 'readN', 'readNInto', 'skip', 'skipN', 'mark', 'reset'] as const;
    const calls = fc.array(fc.tuple(fc.constantFrom(...names), fc.nat(30)), { minLength: 30, maxLength: 50 });
    const check = fc.property(calls, (steps) => {
      const stream = open(data);
      let at = 0;
      let mark: { at: number; limit: number } | undefined;
      for (const [name, size] of steps) {
        const whole = Math.min(size, data.length - at);
        const target = Buffer.alloc(size + 4, 0xee);
        const expectInTarget = (count: number) => {
          const expected = Buffer.alloc(size + 4, 0xee);
          data.copy(expected, 2, at, (at += count));
          expect(target.toString('hex')).toBe(expected.toString('hex'));
        };
        expect(stream.available()).toBeLessThanOrEqual(data.length - at);
        if (name === 'byte') expect(stream.read()).toBe(at < data.length ? data[at++] : -1);
        if (name === 'readN')
          expect(stream.readNBytes(size).equals(data.subarray(at, (at += whole)))).toBe(true);
        if (name === 'readNInto') {
          expect(stream.readNBytes(target, 2, size)).toBe(whole);
          expectInTarget(whole);
        }
        if (name === 'read') {
          const count = stream.read(target, 2, size);
          if (whole === 0) expect(count).toBe(size === 0 ? 0 : -1);
          else expect(count >= 1 && count <= whole).toBe(true);
          expectInTarget(Math.max(count, 0));
        }
        if (name === 'skip') {
          const count = stream.skip(size);
          expect(count >= Math.min(whole, 1) && count <= whole).toBe(true);
          at += count;
        }
        if (name === 'skipN') {
          if (whole === size) stream.skipNBytes(size);
          else
            expect(thrownBy(() => stream.skipNBytes(size))).toMatchObject({
              name: 'EOFError',
              bytesTransferred: whole,
            });
          at += whole;
        }
        if (name === 'mark') stream.mark((mark = { at, limit: 3 * size }).limit);
        if (name === 'reset' && !stream.markSupported()) expect(() => stream.reset()).toThrow(IOError);
        if (mark && at - mark.at >= mark.limit) mark = undefined;
        if (name === 'reset' && stream.markSupported() && mark) {
          stream.reset();
          at = mark.at;
        }
      }
      expect(stream.readAllBytes().equals(data.subarray(at))).toBe(true);
    });
    fc.assert(check, { seed: 7, numRuns: 12 });
  });

  test('transfers more than one chunk, and then stays at its end', () => {
    const data = pattern(70_000);
    const stream = open(data);
    const sink = new io.ByteArrayOutputStream();
    expect(stream.transferTo(sink)).toBe(data.length);
    expect(sink.toByteArray().equals(data)).toBe(true);
    const one = new Uint8Array(1);
    expect([
      stream.read(),
      stream.read(one),
      stream.read(one, 1, 0),
      stream.skip(1),
      stream.available(),
    ]).toEqual([-1, -1, 0, 0, 0]);
  });

  test('may be empty', () => {
    expect(open(Buffer.alloc(0)).readAllBytes()).toHaveLength(0);
    expect(() => open(Buffer.alloc(0)).skipNBytes(1)).toThrow(EOFError);
  });

  test('refuses bad arguments and loses nothing', () => {
    const stream = open(pattern(9));
    const call =
      (name: keyof io.InputStream, ...args: unknown[]) =>
      () =>
        Reflect.apply(stream[name], stream, args);
    const bytes = new Uint8Array(4);
    for (const range of [
      [-1, 1],
      [0, 5],
      [5, 0],
      [0.5, 1],
      [0, NaN],
    ]) {
      expect(call('read', bytes, ...range)).toThrow(IndexOutOfBoundsError);
      expect(call('readNBytes', bytes, ...range)).toThrow(IndexOutOfBoundsError);
    }
    for (const args of [
      [undefined],
      [null],
      [[1]],
      ['a'],
      [bytes, 0],
      [bytes, undefined, 1],
      [bytes, 0, '1'],
    ]) {
      expect(call('read', ...args)).toThrow(IllegalArgumentError);
    }
    for (const name of ['skip', 'skipNBytes', 'readNBytes', 'mark', 'transferTo'] as const) {
      for (const value of [-1, 1.5, NaN, '1', 1n]) expect(call(name, value)).toThrow(IllegalArgumentError);
    }
    expect(stream.readAllBytes()).toEqual(pattern(9));
  });
});

describe.each(Object.entries(FILTERS))('%s as a filter', (name, filter) => {
  function over(data: Buffer, most: number, failAt?: number) {
    let source!: Trickle;
    const stream = filter(data, (bytes) => (source = new Trickle(bytes, most, failAt)));
    return { stream, source };
  }

  test('leaves the source alone for an empty read', () => {
    const { stream, source } = over(pattern(20), 1);
    source.requests = [];
    const bytes = new Uint8Array(2);
    const counts = [
      stream.read(bytes, 1, 0),
      stream.read(new Uint8Array(0)),
      stream.readNBytes(bytes, 0, 0),
      stream.skip(0),
    ];
    expect([...counts, stream.readNBytes(0).length]).toEqual([0, 0, 0, 0, 0]);
    expect(source.requests).toEqual([]);
  });

  test('closes the source once, and then refuses to read', () => {
    const { stream, source } = over(pattern(20), 20);
    stream.read();
    stream.close();
    stream[Symbol.dispose]();
    expect(source.closes).toBe(1);
    const code = name.includes('channel') ? 'ERR_CLOSED_CHANNEL' : 'ERR_CLOSED_STREAM';
    for (const call of [() => stream.read(), () => stream.read(new Uint8Array(9)), () => stream.skip(1)]) {
      expect(thrownBy(call).code).toBe(code);
    }
  });

  test('reports a failure of the source, and loses no byte to it', () => {
    const data = pattern(60);
    const { stream } = over(data, 4, 31);
    const target = Buffer.alloc(60);
    const error = thrownBy(() => stream.readNBytes(target, 0, 60));
    expect(error.message).toBe('The source failed');
    expect(Buffer.concat([target.subarray(0, error.bytesTransferred), stream.readAllBytes()])).toEqual(data);
  });
});

type OutputFilter = [wrap: (output: io.OutputStream) => io.OutputStream, undo?: (bytes: Buffer) => Buffer];

const OUTPUT_FILTERS: Record<string, OutputFilter> = {
  FilterOutputStream: [(out) => new io.FilterOutputStream(out)],
  'a filter that changes bytes': [(out) => new InvertingOutput(out), inverted],
  BufferedOutputStream: [(out) => new io.BufferedOutputStream(out, 7)],
  'BufferedOutputStream of one byte': [(out) => new io.BufferedOutputStream(out, 1)],
  DataOutputStream: [(out) => new io.DataOutputStream(out)],
  DigestOutputStream: [(out) => new io.DigestOutputStream(out, 'md5')],
  LineOutputStream: [(out) => new io.LineOutputStream(out)],
  PrintStream: [(out) => new io.PrintStream(out)],
  Base64EncoderStream: [
    (out) => new mime.Base64EncoderStream(out),
    (bytes) => Buffer.from(bytes.toString(), 'base64'),
  ],
  QPEncoderStream: [
    (out) => new mime.QPEncoderStream(out, { binary: true }),
    (bytes) => mime.QuotedPrintableCodec.decode(bytes),
  ],
  QEncoderStream: [
    (out) => new mime.QEncoderStream(out, true),
    (bytes) => new mime.QDecoderStream(array(bytes)).readAllBytes(),
  ],
};

type Output = () => [stream: io.OutputStream, written: () => Buffer];

function toFile(make: (path: string) => io.OutputStream): Output {
  return () => {
    const path = temporaryPath();
    return [make(path), () => readFileSync(path)];
  };
}

function toSink(...[wrap, undo = (bytes) => bytes]: OutputFilter): Output {
  return () => {
    const sink = new Sink();
    return [wrap(sink), () => undo(sink.bytes())];
  };
}

const OUTPUTS: [string, Output][] = [
  ['a subclass with the one-byte write', toSink((out) => out)],
  [
    'a stream on a channel on a stream',
    toSink((out) => io.Channels.newOutputStream(io.Channels.newChannel(out))),
  ],
  ['FileOutputStream', toFile((path) => new io.FileOutputStream(path))],
  [
    'a stream on a FileChannel',
    toFile((path) => io.Channels.newOutputStream(FileChannel.openSync(path, 'w'))),
  ],
  [
    'ByteArrayOutputStream',
    () => {
      const stream = new io.ByteArrayOutputStream(0);
      return [stream, () => stream.toByteArray()];
    },
  ],
  ...Object.entries(OUTPUT_FILTERS).map(([name, filter]): [string, Output] => [name, toSink(...filter)]),
];

describe.each(OUTPUTS)('writing to %s', (_name, make) => {
  test('keeps the bytes of any calls, whose arrays are reused at once', () => {
    const step = fc.oneof(
      fc.integer({ min: -128, max: 255 }),
      fc.uint8Array({ maxLength: 20 }),
      fc.constant('flush' as const),
    );
    const check = fc.property(fc.array(step, { minLength: 10, maxLength: 30 }), (steps) => {
      const [stream, written] = make();
      const expected: number[] = [];
      for (const item of steps) {
        if (item === 'flush') {
          stream.flush();
        } else if (typeof item === 'number') {
          stream.write(item);
          expected.push(item);
        } else {
          const bytes = framed(Buffer.from(item));
          if (item.length % 2 === 0) stream.write(bytes, 3, item.length);
          else stream.write(bytes.subarray(3, -2));
          bytes.fill(0);
          expected.push(...item);
        }
      }
      stream.close();
      expect(written().toString('hex')).toBe(Buffer.from(expected).toString('hex'));
    });
    fc.assert(check, { seed: 7, numRuns: 20 });
  });

  test('refuses bad arguments, takes a large write, and closes twice', () => {
    const [stream, written] = make();
    const write =
      (...args: unknown[]) =>
      () =>
        Reflect.apply(stream.write, stream, args);
    const bytes = new Uint8Array(4);
    for (const args of [[], [256], [-129], [1.5], ['a'], [null], [[1]], [1, 0, 1], [bytes, 0]]) {
      expect(write(...args)).toThrow(IllegalArgumentError);
    }
    expect(write(bytes, 2, 3)).toThrow(IndexOutOfBoundsError);
    stream.write(pattern(140_000));
    stream.close();
    stream[Symbol.dispose]();
    expect(written().equals(pattern(140_000))).toBe(true);
  });
});

describe.each(Object.entries(OUTPUT_FILTERS))('closing %s', (_name, [wrap]) => {
  test('flushes, closes once, and refuses more', () => {
    const sink = new Sink();
    const stream = wrap(sink);
    stream.write(1);
    stream.close();
    stream.close();
    stream.flush();
    expect(sink.events).toEqual(['flush', 'close']);
    expect(thrownBy(() => stream.write(1)).code).toBe('ERR_CLOSED_STREAM');
    expect(thrownBy(() => stream.write(pattern(3))).code).toBe('ERR_CLOSED_STREAM');
  });

  test('releases when the flush fails, and reports a second failure too', () => {
    const sink = new Sink();
    const [first, second] = [new Error('flush'), new Error('close')];
    sink.flush = () => {
      throw first;
    };
    sink.close = () => {
      throw second;
    };
    const stream = wrap(sink);
    const error = thrownBy(() => stream.close());
    expect(error).toBe(first);
    expect(error.suppressed).toEqual([second]);
    stream.close();
  });

  test('never hides that the sink is full', () => {
    const stream = wrap(new Sink(2));
    const work = () => {
      stream.write(pattern(5));
      stream.close();
    };
    expect(work).toThrow('The sink is full');
  });
});
