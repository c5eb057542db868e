// What mail really carries, and what programs written for JavaMail and Commons Codec expect.
import fc from 'fast-check';
import { IllegalArgumentError } from 'nio-native';
import { Charset, UnsupportedCharsetError } from 'nio-native/charset';
import * as mime from 'nio-native/mime';
import { describe, expect, test } from 'vitest';
import { latin1, pattern, thrownBy, Trickle } from '../io/support.js';

const { decodeText, QuotedPrintableCodec } = mime;
const word = (label: string, hex: string) => `=?${label}?B?${Buffer.from(hex, 'hex').toString('base64')}?=`;

describe('a decoder stream', () => {
  const data = pattern(10_000);

  test.each([
    ['Base64DecoderStream', latin1(data.toString('base64'))],
    ['QPDecoderStream', QuotedPrintableCodec.encode(data)],
  ])('fills the array until its source ends: %s', (name, encoded) => {
    for (const most of [1, Infinity]) {
      const stream = new mime[name](new Trickle(encoded, most));
      const counts = Array.from({ length: 35 }, () => stream.read(Buffer.alloc(300)));
      expect(counts).toEqual([...Array(33).fill(300), 100, -1]);
    }
  });

  test('gives the bytes before a failure, and throws at the next read', () => {
    const stream = new mime.Base64DecoderStream(new Trickle(latin1('QUJDREVG'), 1, 4));
    const bytes = Buffer.alloc(9);
    expect(stream.read(bytes)).toBe(3);
    expect(() => stream.read(bytes)).toThrow('The source failed');
    expect(String(stream.readAllBytes())).toBe('DEF');
  });
});

describe('decodeText', () => {
  // The labels, bytes in their charset, and the text.
  test.each([
    ['gb2312 GBK ms936 cp936 x-gbk chinese csgb2312 gb_2312-80 EUC_CN', '95fed768a2e38139ee39', '會議€㐀'],
    ['latin-1 LATIN1', 'e9', 'é'],
    ['iso88591 x-cp1252', '80', '€'],
    ['iso-8859-8-i ISO-8859-8-E logical visual', 'e0', 'א'],
    ['macintosh mac csmacintosh x-mac-roman', '8edb', 'é€'],
    ['x-mac-cyrillic x-mac-ukrainian', '80a2', 'АҐ'],
    ['iso-8859-10 latin6', 'bf', 'ŋ'],
    ['iso-8859-14 iso885914', 'd0', 'Ŵ'],
    ['koi8-ru koi', 'e1', 'А'],
    ['dos-874 cp874 tis-620', 'a1', 'ก'],
    ['ks_c_5601-1987 cp949 korean', '8c63', '똠'],
    ['cp932 ms932', '8740', '①'],
    ['big5-hkscs', '9def', '嘅'],
    ['cn-big5 x-x-big5 cp950', 'a4a4', '中'],
    ['ucs-2 unicodefeff', 'e900', 'é'],
    ['unicode20utf8', 'c3a9', 'é'],
    ['utf-7 UTF7 unicode-1-1-utf-7', latin1('+ZeVnLA-1+-1+2D3eAA').toString('hex'), '日本1+1😀'],
  ])('knows %s', (labels, hex, text) => {
    for (const label of labels.split(' ')) {
      expect([label, decodeText(word(label, hex), { strict: true })]).toEqual([label, text]);
    }
  });

  test('joins a character across labels of one charset, and ends UTF-7 with each word', () => {
    expect(decodeText(`${word('gb2312', '95')} ${word('GBK', 'fe')}`)).toBe('會');
    expect(decodeText(`${word('big5-hkscs', '9d')} ${word('big5-hkscs', 'ef')}`)).toBe('嘅');
    expect(decodeText('=?utf-7?Q?+AOk?= =?utf-7?Q?AOk?=')).toBe('éAOk');
  });

  test('is as strict in these charsets as in the others', () => {
    const cut = word('big5-hkscs', '9d');
    expect(decodeText(cut)).toBe('\ufffd');
    expect(() => decodeText(cut, { strict: true })).toThrow(mime.DecodingError);
  });

  test.each([
    ['=?x-none?Q?a?=', '=?x-none?Q?a?='],
    ['=?utf-8?Q?a?= =?x-none?Q?b?=\r\n =?utf-8?Q?c?= =?utf-8?Q?d?= e', 'a =?x-none?Q?b?= cd e'],
    ['=?constructor?B?!?= =?"x"?Q?a?=', '=?constructor?B?!?= =?"x"?Q?a?='],
  ])('keeps the unknown words of %j if asked to', (header, text) => {
    expect(() => decodeText(header)).toThrow(UnsupportedCharsetError);
    for (const strict of [false, true]) expect(decodeText(header, { keepUnknown: true, strict })).toBe(text);
    expect(() => decodeText(header, { keepUnknown: 1 })).toThrow(IllegalArgumentError);
  });
});

describe('QuotedPrintableCodec', () => {
  test.each(['ISO-8859-1', Charset.forName('latin1'), { charset: 'latin1' }])(
    'uses the charset of one call: %s',
    (charset) => {
      const codec = new QuotedPrintableCodec({ binary: false });
      expect([codec.encode('é\n', charset), codec.decode('=E9', charset)]).toEqual(['=E9\r\n', 'é']);
      expect(codec.encode('é')).toBe('=C3=A9');
    },
  );

  test('serves as the callback of map', () => {
    const codec = new QuotedPrintableCodec('latin1');
    const encoded = ['é', '='].map(codec.encode, codec);
    expect([encoded, encoded.map(codec.decode, codec)]).toEqual([
      ['=E9', '=3D'],
      ['é', '='],
    ]);
  });

  test('uses or refuses every other option of one call', () => {
    const codec = new QuotedPrintableCodec();
    expect(String(codec.encode(latin1('abcde'), { lineLength: 4 }))).toBe('abc=\r\nde');
    expect(() => codec.decode(latin1('=e9'), { strict: true })).toThrow(mime.DecodingError);
    expect(() => codec.encode('a', 7)).toThrow(IllegalArgumentError);
    expect(() => codec.decode('a', 'x-none')).toThrow(UnsupportedCharsetError);
  });

  test.each([
    [null, '1+1 = 2\t\r\n\xe9 ', false, '1+1 =3D 2\t=0D=0A=E9 '],
    [new Set(latin1('a=')), 'ab=', false, 'a=62=3D'],
    [null, 'x'.repeat(80), false, 'x'.repeat(80)],
    [null, `${'x'.repeat(80)} `, true, `${'x'.repeat(75)}=\r\nxxxxx=20`],
    [latin1('a \r\n'), 'a \r\na', true, 'a=20\r\na'],
  ])('encodes with the printable set %j', (printable, plain, strict, text) => {
    expect(QuotedPrintableCodec.encodeQuotedPrintable(printable, latin1(plain), strict).toString()).toBe(
      text,
    );
  });

  test('gets all bytes back from any set, and writes what a strict decoder takes if asked to', () => {
    const set = fc.option(fc.uint8Array({ size: 'large' }));
    const check = fc.property(
      set,
      fc.uint8Array({ size: 'large' }),
      fc.boolean(),
      (printable, bytes, strict) => {
        const encoded = QuotedPrintableCodec.encodeQuotedPrintable(printable, bytes, strict);
        expect(QuotedPrintableCodec.decodeQuotedPrintable(encoded).equals(bytes)).toBe(true);
        if (strict && printable === null)
          expect(QuotedPrintableCodec.decode(encoded, { strict }).equals(bytes)).toBe(true);
      },
    );
    fc.assert(check, { seed: 17, numRuns: 300 });
    const escaped = Buffer.alloc(2500);
    expect(QuotedPrintableCodec.encodeQuotedPrintable([], escaped, true)).toHaveLength(7500 + 99 * 3);
  });

  test('refuses a bad escape and a bad set', () => {
    for (const text of ['a=', 'a=4', 'a=WW']) {
      const error = thrownBy(() => QuotedPrintableCodec.decodeQuotedPrintable(latin1(text)));
      expect(error).toMatchObject({ name: 'DecodingError', offset: 1 });
    }
    for (const set of ['abc', [256], 7]) {
      expect(() => QuotedPrintableCodec.encodeQuotedPrintable(set, latin1('a'))).toThrow(
        IllegalArgumentError,
      );
    }
  });
});
