import fc from 'fast-check';
import {
  BufferOverflowError,
  ByteBuffer,
  CharBuffer,
  ClosedBufferError,
  IllegalArgumentError,
  IllegalStateError,
  ReadOnlyBufferError,
  UnsupportedOperationError,
} from 'nio-native';
import {
  Charset,
  CoderResult,
  CodingErrorAction,
  IllegalCharsetNameError,
  MalformedInputError,
  StandardCharsets,
  UnmappableCharacterError,
  UnsupportedCharsetError,
} from 'nio-native/charset';
import { describe, expect, test } from 'vitest';
import { expectScript } from '../support/child.js';

const { UTF_8, UTF_16, US_ASCII, ISO_8859_1 } = StandardCharsets;
const { REPLACE, IGNORE } = CodingErrorAction;
const bytesOf = (hex: string) => ByteBuffer.wrap(Buffer.from(hex, 'hex'));
const hexOf = (bytes: ByteBuffer) => bytes.view().toString('hex');

describe('names', () => {
  test('are found in any case and by alias', () => {
    expect(Charset.forName('LATIN1')).toBe(ISO_8859_1);
    expect(`${Charset.forName('sjis')} ${Charset.defaultCharset()}`).toBe('Shift_JIS UTF-8');
    expect([Charset.isSupported('utf8'), Charset.isSupported('klingon')]).toEqual([true, false]);
    expect([...UTF_8.aliases()]).toEqual(['UTF8', 'unicode-1-1-utf-8']);
    expect([...Charset.availableCharsets().keys()].slice(0, 3)).toEqual(['Big5', 'EUC-JP', 'EUC-KR']);
  });

  test('that are unknown or illegal are refused', () => {
    expect(() => Charset.forName('constructor')).toThrow(UnsupportedCharsetError);
    for (const name of ['', '-utf8', 'utf 8', 'utf-8\n', '\u212aoi8-r']) {
      expect(() => Charset.isSupported(name)).toThrow(IllegalCharsetNameError);
    }
    expect(() => Charset.forName(8 as never)).toThrow(IllegalArgumentError);
  });
});

test.each([
  ['ISO-8859-1', '80', '\u0080'],
  ['windows-1252', '8081', '€\ufffd'],
  ['US-ASCII', '41c1', 'A\ufffd'],
  ['UTF-16', '0041', 'A'],
  ['UTF-16', 'fffe4100', 'A'],
  ['UTF-16LE', 'fffe4100', '\ufeffA'],
  ['UTF-8', 'efbbbf41', '\ufeffA'],
  ['UTF-8', 'eda080', '\ufffd'],
  ['Shift_JIS', '81608740', '\u301c\ufffd@'],
  ['windows-31j', '81608740', '\uff5e①'],
  ['ISO-2022-JP', '1b244224221b284241', 'あA'],
])('%s decodes %s as %j', (name, hex, text) => {
  expect(String(Charset.forName(name).decode(bytesOf(hex)))).toBe(text);
});

test.each([
  ['UTF-16', 'A', 'feff0041'],
  ['UTF-16', '', ''],
  ['UTF-8', '\ud800', '3f'],
  ['ISO-8859-1', '€😀', '3f3f'],
  ['GB18030', '😀', '9439fc36'],
  ['ISO-2022-JP', 'A\ud800', '411b244221291b2842'],
])('%s encodes %j as %s', (name, text, hex) => {
  expect(hexOf(Charset.forName(name).encode(text))).toBe(hex);
});

describe.each(['UTF-8', 'UTF-16', 'Shift_JIS', 'EUC-JP', 'GB18030', 'ISO-2022-JP', 'KOI8-R'])(
  '%s',
  (name) => {
    const texts = fc.string({ unit: fc.constantFrom(...'aé¥жあ中ｱ丂😀', '\ud800'), maxLength: 30 });

    /** Pushes `source` through buffers of the least sizes, as a stream would. */
    function pump<Input extends ByteBuffer | CharBuffer, Output extends ByteBuffer | CharBuffer>(
      source: Input,
      input: Input,
      output: Output,
      step: (isEnd: boolean) => CoderResult,
      flush: () => CoderResult,
    ) {
      const units: number[] = [];
      const drained = (result: CoderResult) => {
        for (output.flip(); output.hasRemaining();) units.push(output.get());
        output.clear();
        return result.isUnderflow();
      };
      for (let isEnd = false; !isEnd; input.compact()) {
        if (source.hasRemaining()) input.put(source.get());
        isEnd = !source.hasRemaining();
        input.flip();
        while (!drained(step(isEnd)));
      }
      while (!drained(flush()));
      return units;
    }

    test('gives the same result a unit at a time into a tiny output', () => {
      const charset = Charset.forName(name);
      const property = fc.property(texts, (text) => {
        const [chars, bytes] = [CharBuffer.allocate(2), ByteBuffer.allocate(5)];
        const encoder = charset.newEncoder().onMalformedInput(REPLACE).onUnmappableCharacter(REPLACE);
        const encode = (isEnd: boolean) => encoder.encode(chars, bytes, isEnd);
        const encoded = Buffer.from(
          pump(CharBuffer.wrap(text), chars, bytes, encode, () => encoder.flush(bytes)),
        );
        expect(encoded).toEqual(charset.encode(text).view());

        const decoder = charset.newDecoder();
        const decode = (isEnd: boolean) => decoder.decode(bytes, chars, isEnd);
        const decoded = pump(ByteBuffer.wrap(encoded), bytes, chars, decode, () => decoder.flush(chars));
        expect(String.fromCharCode(...decoded)).toBe(String(charset.decode(ByteBuffer.wrap(encoded))));
      });
      fc.assert(property, { seed: 8 });
    });

    test('keeps a long text whole, from direct memory', () => {
      const charset = Charset.forName(name);
      const known = [...'aж中😀bc'].filter((character) => charset.newEncoder().canEncode(character));
      const text = known.join('').repeat(9000);
      const encoded = charset.encode(text);
      const direct = ByteBuffer.allocateDirect(encoded.remaining()).put(encoded).flip();
      expect(String(charset.newDecoder().decode(direct))).toBe(text);
      direct.close();
    });
  },
);

describe('bad input', () => {
  test('is reported by default, with its place and length', () => {
    const bytes = bytesOf('41e28241');
    expect(() => UTF_8.newDecoder().decode(bytes)).toThrow(MalformedInputError);
    expect(bytes.position()).toBe(1);
    expect(() => UTF_8.newDecoder().decode(bytes)).toThrow('length 2 at position 1 for UTF-8');
    expect(() => US_ASCII.newEncoder().encode('a😀')).toThrow(UnmappableCharacterError);
    expect(() => US_ASCII.newEncoder().encode('a😀')).toThrow(expect.objectContaining({ inputLength: 2 }));
  });

  test('has an action for each kind, and a replacement of choice', () => {
    const encoder = US_ASCII.newEncoder().onMalformedInput(IGNORE).onUnmappableCharacter(REPLACE);
    expect(hexOf(encoder.replaceWith(Buffer.from('_')).encode('a\udc00é'))).toBe('615f');
    expect([encoder.malformedInputAction(), encoder.unmappableCharacterAction()]).toEqual([IGNORE, REPLACE]);
    const decoder = UTF_8.newDecoder().onMalformedInput(REPLACE).replaceWith('#');
    expect(`${decoder.decode(bytesOf('41ff'))}${decoder.replacement()}`).toBe('A##');
  });

  test('cannot be given an illegal replacement or action', () => {
    for (const hex of ['', 'ff', '41414141']) {
      expect(() => UTF_8.newEncoder().replaceWith(Buffer.from(hex, 'hex'))).toThrow(IllegalArgumentError);
    }
    for (const text of ['', 'ab'])
      expect(() => UTF_8.newDecoder().replaceWith(text)).toThrow(IllegalArgumentError);
    expect(() => UTF_8.newDecoder().onMalformedInput('skip' as never)).toThrow(IllegalArgumentError);
  });
});

test('canEncode takes a code unit, a string or a buffer, and changes nothing', () => {
  const encoder = ISO_8859_1.newEncoder();
  const text = CharBuffer.wrap(`${'é'.repeat(10_000)}€`);
  expect([0xe9, 0x20ac, 'é', text].map((given) => encoder.canEncode(given))).toEqual([
    true,
    false,
    true,
    false,
  ]);
  expect([text.position(), UTF_8.newEncoder().canEncode('\ud800')]).toEqual([0, false]);
});

test('steps must come in order, and reset starts again', () => {
  const decoder = UTF_16.newDecoder();
  const text = CharBuffer.allocate(4);
  expect(() => decoder.flush(text)).toThrow(IllegalStateError);
  expect(decoder.decode(bytesOf('fffe4100'), text, true)).toBe(CoderResult.UNDERFLOW);
  expect(() => decoder.decode(bytesOf(''), text, false)).toThrow(IllegalStateError);
  decoder.flush(text);
  expect(() => decoder.decode(bytesOf(''), text, true)).toThrow(IllegalStateError);
  decoder.reset().decode(bytesOf('0042'), text, true);
  expect(String(text.flip())).toBe('AB');
});

test('a step with bad arguments changes nothing', () => {
  const decoder = UTF_8.newDecoder();
  const [bytes, text] = [bytesOf('41'), CharBuffer.allocate(1)];
  const closed = bytesOf('41');
  closed.close();
  expect(() => decoder.decode(bytes, text.asReadOnlyBuffer(), true)).toThrow(ReadOnlyBufferError);
  expect(() => decoder.decode(closed, text, true)).toThrow(ClosedBufferError);
  expect(() => decoder.decode(bytes, text, 1 as never)).toThrow(IllegalArgumentError);
  expect(() => decoder.decode(bytes, bytes as never, true)).toThrow(IllegalArgumentError);
  expect(() => UTF_8.decode(Buffer.alloc(1) as never)).toThrow(IllegalArgumentError);
  expect([String(decoder.decode(bytes, text, false)), text.position()]).toEqual(['UNDERFLOW', 1]);
});

test('a CoderResult describes itself', () => {
  const result = CoderResult.unmappableForLength(2);
  expect([result.isError(), result.isUnmappable(), result.isMalformed(), result.length()]).toEqual([
    true,
    true,
    false,
    2,
  ]);
  expect(() => result.throwException()).toThrow(UnmappableCharacterError);
  expect(() => CoderResult.OVERFLOW.throwException()).toThrow(BufferOverflowError);
  expect(() => CoderResult.UNDERFLOW.length()).toThrow(UnsupportedOperationError);
});

test('iconv-lite is loaded by the first use of a table, and the addon never', async () => {
  const source = `
    import { createRequire } from 'node:module';
    import { ByteBuffer } from 'nio-native';
    import { Charset, StandardCharsets } from 'nio-native/charset';
    const isLoaded = () => Object.keys(createRequire(process.cwd() + '/').cache).some((path) => path.includes('iconv-lite'));
    for (const charset of Object.values(StandardCharsets)) charset.decode(charset.encode('é'));
    ByteBuffer.allocate(9).putString('é', 'UTF-16');
    const gbk = Charset.forName('GBK');
    console.log(JSON.stringify([isLoaded(), String(gbk.decode(gbk.encode('中'))), isLoaded()]));
  `;
  expect(await expectScript(source, { nodeFlags: ['--no-addons'] })).toEqual([false, '中', true]);
});
