import fc from 'fast-check';
import { IllegalArgumentError } from 'nio-native';
import { CharacterCodingError, UnsupportedCharsetError } from 'nio-native/charset';
import * as io from 'nio-native/io';
import { describe, expect, test } from 'vitest';
import { expectScript } from '../support/child.js';
import { latin1, Sink, thrownBy, Trickle } from './support.js';

const linesOf = (bytes: Buffer, options?: io.LineInputOptions) =>
  new io.LineInputStream(new Trickle(bytes), options);

describe('LineInputStream', () => {
  const FORMS: [string, string, (text: string) => Buffer, string?][] = [
    ['UTF-8', '', (text) => Buffer.from(text)],
    ['UTF-8 with a mark', '\ufeff', (text) => Buffer.from(text)],
    ['UTF-16LE with a mark', '\ufeff', (text) => Buffer.from(text, 'utf16le')],
    ['UTF-16BE with a mark', '\ufeff', (text) => Buffer.from(text, 'utf16le').swap16()],
    ['UTF-16LE by name', '', (text) => Buffer.from(text, 'utf16le'), 'utf-16le'],
    ['UTF-16 by name', '\ufeff', (text) => Buffer.from(text, 'utf16le'), 'UTF-16'],
  ];
  // U+0D0A and U+0A0D hold the bytes of line endings.
  const text = fc
    .array(fc.constantFrom('a', 'é', '😀', '\u0d0a', '\u0a0d', '\r', '\n', '\r\n'))
    .map((parts) => parts.join(''));

  test.each(FORMS)('gives the lines of %s and the position of each', (_name, mark, encode, charset) => {
    const check = fc.property(text, fc.nat(20), (all, failAt) => {
      const stream = new io.LineInputStream(new Trickle(encode(mark + all), 1, failAt), { charset });
      const readLine = () => {
        try {
          return stream.readLine();
        } catch (error) {
          expect((error as Error).message).toBe('The source failed');
          return stream.readLine();
        }
      };
      for (const { 0: whole, 1: line, index } of all.matchAll(/(?!$)([^\r\n]*)(?:\r\r\n|\r\n|\r|\n|$)/g)) {
        expect(readLine()).toBe(line);
        expect(stream.getPosition()).toBe(encode(mark + all.slice(0, index + whole.length)).length);
      }
      expect(readLine()).toBeNull();
    });
    fc.assert(check, { seed: 7, numRuns: 200 });
  });

  test('leaves a buffered source at the next line, so that a body can be cut from it', () => {
    const message = new io.SharedByteArrayInputStream(Buffer.from('A: 1\r\n\r\nbody'));
    const lines = new io.LineInputStream(message);
    expect([lines.readLine(), lines.readLine()]).toEqual(['A: 1', '']);
    expect([lines.getPosition(), String(message.readAllBytes())]).toEqual([8, 'body']);
  });

  test('counts bytes that are read and skipped, and goes back with a mark', () => {
    const lines = linesOf(latin1('a\rbcdef\nz'));
    lines.readLine();
    lines.mark(7);
    lines.skipNBytes(2);
    lines.readNBytes(2);
    expect([lines.getPosition(), lines.readLine()]).toEqual([6, 'f']);
    lines.reset();
    expect([lines.getPosition(), ...lines.lines()]).toEqual([2, 'bcdef', 'z']);
  });

  test('takes a line of the limit, refuses a longer one, and goes on after it', () => {
    const lines = linesOf(latin1('abcd\r\nabcdefg\r\nabcde\nz'), { maxLineLength: 4 });
    expect(lines.readLine()).toBe('abcd');
    expect(() => lines.readLine()).toThrow(
      new io.LineTooLongError('A line is longer than the limit of 4 bytes'),
    );
    expect(() => lines.readLine()).toThrow(io.LineTooLongError);
    expect(lines.readLine()).toBe('z');
  });

  test('refuses an endless line, as DataInputStream does', async () => {
    const messages = await expectScript(`
      import { DataInputStream, FileInputStream, LineInputStream } from 'nio-native/io';
      console.log(JSON.stringify([LineInputStream, DataInputStream].map((Reader) => {
        try { new Reader(new FileInputStream('/dev/zero').buffered()).readLine(); } catch (error) { return error.message; }
      })));`);
    expect(messages).toEqual(Array(2).fill('A line is longer than the limit of 16777216 bytes'));
  });

  test('does not guess a code page', () => {
    const bytes = latin1('ok\ncaf\xe9 \x80\nnext');
    const lines = linesOf(bytes);
    lines.readLine();
    const error = thrownBy(() => lines.readLine());
    expect(error).toBeInstanceOf(CharacterCodingError);
    expect(error.message).toMatch(/UTF-8, in the line at byte 3; name the right charset/);
    expect(lines.readLine()).toBe('next');
    expect([...linesOf(bytes, { charset: 'windows-1252' }).lines()]).toEqual(['ok', 'café €', 'next']);
    expect(linesOf(latin1('\xff\xfe'), { charset: 'latin1' }).readLine()).toBe('ÿþ');
    expect(() => linesOf(latin1('\xff\xfea\0\n')).readLine()).toThrow(CharacterCodingError);
    expect(() => linesOf(bytes, { charset: 'nope' })).toThrow(UnsupportedCharsetError);
  });
});

describe('LineOutputStream', () => {
  test('ends lines with CRLF, and writes nothing for one that it cannot carry', () => {
    const sink = new Sink();
    const lines = new io.LineOutputStream(sink, { charset: 'ISO-8859-1' });
    lines.writeln('é');
    expect(() => lines.writeln('a\nBcc: b')).toThrow(IllegalArgumentError);
    expect(() => lines.writeln('€')).toThrow(CharacterCodingError);
    lines.writeln();
    expect(sink.bytes()).toEqual(latin1('é\r\n\r\n'));
  });

  test('writes one byte-order mark', () => {
    const sink = new Sink();
    const lines = new io.LineOutputStream(sink, { charset: 'UTF-16' });
    lines.writeln('a');
    lines.writeln('b');
    expect([...linesOf(sink.bytes()).lines()]).toEqual(['a', 'b']);
  });
});

describe('PrintStream', () => {
  test('prints values, and joins a surrogate pair across calls', () => {
    const sink = new Sink();
    const stream = new io.PrintStream(sink);
    for (const value of [1.5, 2n, null, '\ud83d', '\ude00']) stream.print(value);
    stream.println();
    stream.println(undefined);
    stream.print('\ud83d');
    stream.close();
    expect(String(sink.bytes())).toBe('1.52null😀\nundefined\n?');
  });

  test('flushes by itself when asked to', () => {
    const sink = new Sink();
    const stream = new io.PrintStream(sink, true, 'US-ASCII');
    stream.write(0x61);
    expect(sink.events).toEqual([]);
    stream.write(0x0a);
    stream.println('é');
    expect([sink.events, String(sink.bytes())]).toEqual([['flush', 'flush'], 'a\n?\n']);
  });
});

describe('data streams', () => {
  test('return any values, from any kind of source', () => {
    const units = fc.array(fc.nat(0xffff)).map((codes) => String.fromCharCode(...codes));
    const record = fc.tuple(
      fc.integer({ min: -32768, max: 32767 }),
      fc.integer(),
      fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
      fc.float(),
      fc.double(),
      units,
    );
    const types = ['Short', 'Int', 'Long', 'Float', 'Double', 'UTF'] as const;
    const check = fc.property(fc.array(record), (records) => {
      const sink = new io.ByteArrayOutputStream();
      const output = new io.DataOutputStream(sink);
      for (const values of records)
        types.forEach((type, index) => output[`write${type}`](values[index] as never));
      expect(output.size()).toBe(sink.size());
      for (const source of [
        new Trickle(sink.toByteArray()),
        new Trickle(sink.toByteArray(), 99).buffered(13),
      ]) {
        const input = new io.DataInputStream(source);
        expect(records.map(() => types.map((type) => input[`read${type}`]()))).toEqual(records);
      }
    });
    fc.assert(check, { seed: 7, numRuns: 100 });
  });

  test('hold 65,535 bytes of modified UTF-8 and no more', () => {
    const sink = new io.ByteArrayOutputStream();
    const output = new io.DataOutputStream(sink);
    for (const text of ['a'.repeat(65536), '\0'.repeat(32768), '€'.repeat(21845) + 'a']) {
      expect(() => output.writeUTF(text)).toThrow(io.UTFDataFormatError);
    }
    expect(sink.size()).toBe(0);
    output.writeUTF('€'.repeat(21845));
    expect(sink.size()).toBe(65537);
    expect(new io.DataInputStream(new Trickle(sink.toByteArray(), 999)).readUTF()).toBe('€'.repeat(21845));
  });

  test('coerce nothing, and say how much of a cut value there was', () => {
    const sink = new Sink();
    const output = new io.DataOutputStream(sink);
    const wrong = {
      Boolean: 1,
      Byte: 256,
      Short: 65536,
      Char: 'a',
      Int: 2 ** 32,
      Long: 2 ** 53,
      Float: '1',
      Double: 1n,
      UTF: 1,
    };
    for (const [type, value] of Object.entries(wrong)) {
      expect(() => output[`write${type as 'Int'}`](value as never)).toThrow(IllegalArgumentError);
    }
    expect(sink.taken).toEqual([]);
    const error = thrownBy(() => new io.DataInputStream(new Trickle(new Uint8Array(5))).readLong());
    expect(error).toMatchObject({
      name: 'EOFError',
      bytesTransferred: 5,
      message: 'The stream ended after 5 of 8 bytes',
    });
  });
});
