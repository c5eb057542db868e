import fc from 'fast-check';
import { IllegalArgumentError, IllegalStateError } from 'nio-native';
import { CharacterCodingError } from 'nio-native/charset';
import { ByteArrayInputStream, ByteArrayOutputStream, type OutputStream } from 'nio-native/io';
import * as mime from 'nio-native/mime';
import { describe, expect, test } from 'vitest';
import { latin1, pattern, Sink, thrownBy, Trickle } from '../io/support.js';
import { expectScript, start } from '../support/child.js';
import { cut, readAll, transformed, written } from './support.js';

const {
  Base64DecoderStream,
  Base64EncoderStream,
  QDecoderStream,
  QEncoderStream,
  QPDecoderStream,
  QPEncoderStream,
  QuotedPrintableCodec,
} = mime;

const awkward = fc.array(
  fc.constantFrom('a', 'word', 'x'.repeat(37), ' ', '\t', '\r', '\n', '\r\n', '=', '\xe9', '\0', '\x7f', '~'),
  { size: 'medium' },
);
const data = fc.oneof(
  fc.uint8Array({ size: 'large' }).map((bytes) => Buffer.from(bytes)),
  awkward.map((parts) => latin1(parts.join(''))),
);
const sizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 4 }), fc.integer({ min: 1, max: 400 })), {
  minLength: 1,
});
const lineLength = fc.oneof(fc.constantFrom(0, 76), fc.integer({ min: 4, max: 76 }));
const seeded = { seed: 2045, numRuns: 400 };

describe('Base64', () => {
  test('is the text of Buffer in lines, however it is cut and flushed, and comes back', async () => {
    const check = fc.asyncProperty(data, sizes, lineLength, async (bytes, cuts, length) => {
      const lines = bytes.toString('base64').match(new RegExp(`.{1,${length - (length % 4) || ''}}`, 'g'));
      const expected = lines?.join('\r\n') ?? '';
      expect(written((out) => new Base64EncoderStream(out, length), ...cut(bytes, cuts))).toBe(expected);
      expect(await transformed(mime.createBase64Encoder({ lineLength: length }), cut(bytes, cuts))).toBe(
        expected,
      );
      expect(await transformed(mime.createBase64Decoder({ strict: true }), cut(latin1(expected), cuts))).toBe(
        bytes.toString('latin1'),
      );
    });
    await fc.assert(check, seeded);
  });

  test.for(['\n', '\r\n', '\r', '\r\n\r\n'])(
    'comes back from uneven lines that end in %j, wherever the input is cut',
    async (lineEnd) => {
      const bytes = pattern(300);
      const text = bytes.toString('base64');
      for (const first of [1, 2, 3, 4]) {
        for (const short of [1, 2, 3]) {
          // The last two of these lines and the break between them are as long as one of the others.
          const lines = cut(latin1(text), [first, 76, 76, 76, 76 - lineEnd.length - short, short, 400]);
          const input = latin1(lines.join(lineEnd));
          for (let at = 290; at < 345; at++) {
            const decoded = await transformed(mime.createBase64Decoder({ strict: true }), cut(input, [at]));
            expect(decoded, `${first}, ${short}, cut at ${at}`).toBe(bytes.toString('latin1'));
          }
        }
      }
    },
  );

  test('flush() holds a cut group back, and finish() pads it and leaves the sink open', () => {
    const sink = new Sink();
    const stream = new Base64EncoderStream(sink);
    stream.write(latin1('ABCD'));
    stream.flush();
    expect(String(sink.bytes())).toBe('QUJD');
    stream.finish();
    expect([String(sink.bytes()), sink.events]).toEqual(['QUJDRA==', ['flush']]);
    expect(() => stream.write(1)).toThrow(IllegalStateError);
    stream.close();
    expect(String(sink.bytes())).toBe('QUJDRA==');
  });

  test('no stray byte anywhere in a long text changes what it decodes to', () => {
    const bytes = pattern(600);
    const text = written((out) => new Base64EncoderStream(out), bytes);
    for (let stray = 0; stray < 256; stray++) {
      const character = String.fromCharCode(stray);
      if (/[A-Za-z\d+/=]/.test(character)) continue;
      for (const at of [0, 3 * stray, text.length - 1]) {
        const input = latin1(text.slice(0, at) + character.repeat(1 + (stray % 5)) + text.slice(at));
        expect(new Base64DecoderStream(new ByteArrayInputStream(input)).readAllBytes().equals(bytes)).toBe(
          true,
        );
      }
    }
  });
});

describe('quoted-printable', () => {
  test('follows the five rules, however it is cut and flushed, and comes back', async () => {
    const check = fc.asyncProperty(
      data,
      sizes,
      lineLength,
      fc.boolean(),
      async (bytes, cuts, length, binary) => {
        const options = { lineLength: length, binary };
        const text = written((out) => new QPEncoderStream(out, options), bytes);
        expect(written((out) => new QPEncoderStream(out, options), ...cut(bytes, cuts))).toBe(text);
        expect(await transformed(mime.createQPEncoder(options), cut(bytes, cuts))).toBe(text);
        const isLegal = (line: string) =>
          /^(?:[\t -<>-~]|=[\dA-F]{2})*(?:=|(?<![ \t]))$/.test(line) && line.length <= (length || Infinity);
        expect(text.split('\r\n').filter((line) => !isLegal(line))).toEqual([]);
        const plain = binary
          ? bytes.toString('latin1')
          : bytes.toString('latin1').replace(/\r\n|\r|\n/g, '\r\n');
        expect(await transformed(mime.createQPDecoder({ strict: length > 0 }), cut(latin1(text), cuts))).toBe(
          plain,
        );
      },
    );
    await fc.assert(check, seeded);
  });

  test.each([
    ['a=\xe9', 'a=3D=E9'],
    ['a \t\nb  ', 'a =09\r\nb =20'],
    ['a\rb\r\n\n', 'a\r\nb\r\n\r\n'],
    ['x'.repeat(77), `${'x'.repeat(75)}=\r\nxx`],
    [`${'x'.repeat(73)}\xe9`, `${'x'.repeat(73)}=\r\n=E9`],
    [`${'x'.repeat(74)} \n`, `${'x'.repeat(74)}=\r\n=20\r\n`],
  ])('writes %j in text mode', (plain, text) => {
    expect(written((out) => new QPEncoderStream(out), latin1(plain))).toBe(text);
  });

  test.each([0, 4, 76])('takes long runs of any one byte at line length %i', (length) => {
    for (const fill of [' ', 'a', '\xff', '\n']) {
      const bytes = Buffer.alloc(140_000, fill, 'latin1');
      const text = QuotedPrintableCodec.encode(bytes, { lineLength: length });
      expect(QuotedPrintableCodec.decode(text).equals(bytes)).toBe(true);
    }
  });

  test('QuotedPrintableCodec returns every string, in its charset', () => {
    const codec = new QuotedPrintableCodec();
    fc.assert(
      fc.property(fc.string({ unit: 'binary' }), (text) => codec.decode(codec.encode(text)) === text),
      seeded,
    );
    expect(codec.encode('é\n')).toBe('=C3=A9=0A');
    expect(QuotedPrintableCodec.encode('é\n', { binary: false, charset: 'latin1' })).toBe('=E9\r\n');
    expect(new QuotedPrintableCodec('windows-1252').decode('=80 é')).toBe('€ é');
    expect(() => new QuotedPrintableCodec('latin1').encode('€')).toThrow(CharacterCodingError);
    expect(codec.decode('=FF')).toBe('\ufffd');
    expect(() => QuotedPrintableCodec.decode('=FF', { strict: true })).toThrow(CharacterCodingError);
    expect(() => codec.encode(1 as never)).toThrow(IllegalArgumentError);
  });
});

describe('the Q encoding', () => {
  test('has a word form and a text form', () => {
    const bytes = latin1('a b_?=(.)"!*+-/\t\xe9');
    expect(written((out) => new QEncoderStream(out, false), bytes)).toBe('a_b=5F=3F=3D(.)"!*+-/=09=E9');
    expect(written((out) => new QEncoderStream(out, true), bytes)).toBe(
      'a_b=5F=3F=3D=28=2E=29=22!*+-/=09=E9',
    );
  });

  test('is as long as encodedLength says, and comes back', () => {
    const check = fc.property(data, sizes, fc.boolean(), (bytes, cuts, word) => {
      const text = written((out) => new QEncoderStream(out, word), ...cut(bytes, cuts));
      expect(QEncoderStream.encodedLength(bytes, word)).toBe(text.length);
      expect(readAll(new QDecoderStream(new Trickle(latin1(text), cuts[0]), { strict: true }))).toBe(
        bytes.toString('latin1'),
      );
    });
    fc.assert(check, { ...seeded, numRuns: 100 });
  });
});

const DECODERS = { base64: Base64DecoderStream, qp: QPDecoderStream, q: QDecoderStream };
const blanks = (count: number) => ' '.repeat(count);

// The input, what it means to a lenient decoder, and the offset at which a strict one refuses it.
const ARRIVALS: [keyof typeof DECODERS, string, string, number?][] = [
  ['base64', 'QU JD\nRA=\r\n=\r\n', 'ABCD'],
  ['base64', 'QUI', 'AB', 3],
  ['base64', 'QQ=', 'A', 3],
  ['base64', 'QUJDR', 'ABC', 5],
  ['base64', 'QQ==QkM=', 'ABC', 4],
  ['base64', 'QUI==', 'AB', 4],
  ['base64', 'Q=UJD', 'ABC', 1],
  ['base64', '\xef\xbb\xbfQUJD', 'ABC', 0],
  ['base64', `${'QUJD'.repeat(20000)}-QUJD`, 'ABC'.repeat(20001), 80000],
  ['qp', 'a= \t\r\nb \t\r\nc ', 'ab\r\nc'],
  ['qp', 'a =\r\n\r\n', 'a \r\n'],
  ['qp', `${'x'.repeat(76)}  \r\n${'y'.repeat(75)}= \r\n`, `${'x'.repeat(76)}\r\n${'y'.repeat(75)}`],
  ['qp', `a${blanks(998)}\r\n`, 'a\r\n'],
  ['qp', `a${blanks(999)}\r\n`, `a${blanks(999)}\r\n`, 76],
  ['qp', `\r\n${'x'.repeat(77)}`, `\r\n${'x'.repeat(77)}`, 78],
  ['qp', `${'x'.repeat(74)}=41`, `${'x'.repeat(74)}A`, 76],
  ['qp', 'caf=e9', 'caf\xe9', 3],
  ['qp', 'a=\nb\nc', 'ab\nc', 2],
  ['qp', 'a\rb', 'a\rb', 1],
  ['qp', '1 = 2', '1 = 2', 2],
  ['qp', 'a=4', 'a=4', 1],
  ['qp', 'a=', 'a', 1],
  ['qp', 'ab\xe9', 'ab\xe9', 2],
  ['q', 'a_=5f', 'a _', 2],
  ['q', 'a b', 'a b', 1],
  ['q', 'a=4', 'a=4', 1],
];

test.each(
  ARRIVALS.map(([form, input, plain, offset]) => ({
    form,
    input,
    plain,
    offset,
    shown: JSON.stringify(input.slice(-24)),
  })),
)('the $form decoder reads $shown', ({ form, input, plain, offset }) => {
  for (const most of [1, 2, Infinity]) {
    const open = (strict: boolean) => new DECODERS[form](new Trickle(latin1(input), most), { strict });
    expect(readAll(open(false))).toBe(plain);
    const strict = open(true);
    if (offset === undefined) {
      expect(readAll(strict)).toBe(plain);
      continue;
    }
    const error = thrownBy(() => strict.readAllBytes());
    expect(error).toBeInstanceOf(mime.DecodingError);
    expect(error).toMatchObject({ offset, message: expect.stringMatching(`at offset ${offset}$`) });
    expect(() => strict.read()).toThrow(error);
  }
});

test('a strict Transform fails with the offset', async () => {
  const pieces = [latin1('QUJD'), latin1('QU*')];
  await expect(transformed(mime.createBase64Decoder({ strict: true }), pieces)).rejects.toMatchObject({
    offset: 6,
  });
  await expect(transformed(mime.createQPDecoder({ strict: true }), [latin1('a=4')])).rejects.toMatchObject({
    offset: 1,
  });
});

test('an encoder whose sink has failed writes nothing more, and still closes it', () => {
  const sink = new Sink(2);
  const stream = new Base64EncoderStream(sink);
  expect(() => stream.write(pattern(6))).toThrow('full');
  sink.room = Infinity;
  expect(() => stream.write(pattern(6))).toThrow('full');
  expect(() => stream.close()).toThrow('full');
  expect([sink.taken.length, sink.events]).toEqual([2, ['close']]);
});

test('options are checked', () => {
  const out: OutputStream = new ByteArrayOutputStream();
  for (const length of [-1, 3, 4.5, NaN, '76', null] as number[]) {
    expect(() => new Base64EncoderStream(out, length)).toThrow(/lineLength/);
    expect(() => mime.createQPEncoder({ lineLength: length })).toThrow(/lineLength/);
  }
  expect(() => new QPEncoderStream(out, 76 as never)).toThrow(/options/);
  expect(() => new QEncoderStream(out, 1 as never)).toThrow(/encodingWord/);
  expect(() => mime.createBase64Decoder({ strict: 1 as never })).toThrow(/strict/);
  expect(() => new QPDecoderStream(Buffer.alloc(1) as never)).toThrow(/an InputStream/);
});

test('no codec holds on to an endless line of letters or blanks', async () => {
  const held = await expectScript(`
    import * as mime from 'nio-native/mime';
    const held = [];
    for (const name of ['Base64Encoder', 'Base64Decoder', 'QPEncoder', 'QPDecoder']) {
      for (const fill of ['a', ' \\t']) {
        const used = () => (gc(), gc(), process.memoryUsage().arrayBuffers + process.memoryUsage().heapUsed);
        const before = used();
        const stream = mime['create' + name]().resume();
        const chunk = Buffer.alloc(65536, fill);
        for (let i = 0; i < 300; i++) await new Promise((resolve) => stream.write(chunk, resolve));
        held.push(used() - before);
        stream.destroy();
      }
    }
    console.log(JSON.stringify(held));`);
  expect(Math.max(...held)).toBeLessThan(5e6);
});

test('a short run of the fuzzer finds nothing', async () => {
  const { code, stdout, stderr } = await start([
    process.execPath,
    'out/scripts/streams/fuzz.js',
    '--seed',
    '7',
    '--rounds',
    '500',
  ]).exited;
  expect({ code, stdout }, stderr).toEqual({ code: 0, stdout: '500 rounds with seed 7 found nothing\n' });
});
