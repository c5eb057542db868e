import fc from 'fast-check';
import { ByteBuffer, IllegalArgumentError } from 'nio-native';
import { CharacterCodingError, Charset, UnsupportedCharsetError } from 'nio-native/charset';
import { decodeText, DecodingError, encodeText, mailCharset } from 'nio-native/mime';
import { expect, test } from 'vitest';
import { thrownBy } from '../io/support.js';
import { expectScript } from '../support/child.js';

const encoding = fc.constantFrom('B' as const, 'Q' as const, undefined);
const COMMON = ['a', ' ', '\r\n', '\n', '\0', '=?', '?=', '_', '=?UTF-8?Q?x?='];

test.each([
  ['UTF-8', 'é€😀\ufeff'],
  ['UTF-16', 'é😀\ufeff'],
  ['ISO-8859-1', 'éÿ\x81'],
  ['Shift_JIS', '表ｱ'],
  ['GB18030', '中😀'],
  ['ISO-2022-JP', '日本'],
])('words in %s are short, whole, on one line, and come back', (charset, letters) => {
  const texts = fc.array(fc.constantFrom(...COMMON, ...letters, ...letters), { maxLength: 80, size: 'max' });
  const check = fc.property(texts, encoding, (parts, letter) => {
    const text = parts.join('');
    const header = encodeText(text, { charset, encoding: letter });
    expect(header).toMatch(/^[ -~]*$/);
    expect(decodeText(header, { strict: true })).toBe(text);
    if (header === text) return;
    const words = header.split(' ');
    expect(words.filter((word) => word.length > 75)).toEqual([]);
    expect(words.map((word) => decodeText(word)).join('')).toBe(text);
  });
  fc.assert(check, { seed: 2047, numRuns: 100 });
});

test('every charset gives the bytes and the text that Charset gives', () => {
  for (const [name, charset] of Charset.availableCharsets()) {
    const text = `\n${[...'é€ЖΩאกあ中한']
      .filter((letter) => charset.newEncoder().canEncode(letter))
      .slice(0, 3)
      .join('')}`;
    const bytes = charset.encode(text).view();
    expect(encodeText(text, { charset, encoding: 'B' })).toBe(`=?${name}?B?${bytes.toString('base64')}?=`);
    const high = Buffer.from([0x41, 0x80, 0xa4, 0xa2, 0xe9, 0x41]);
    const inMail = mailCharset(name);
    expect(decodeText(`=?${name.toLowerCase()}?b?${high.toString('base64')}?=`)).toBe(
      inMail.decode(ByteBuffer.wrap(high)).toString(),
    );
  }
});

test('encodeText leaves plain text alone, and picks the encoding that suits', () => {
  expect(
    ['', 'Re: plain\ttext?', 'café au lait', 'Привет', 'a\r\nBcc: b'].map((text) => encodeText(text)),
  ).toEqual([
    '',
    'Re: plain\ttext?',
    '=?UTF-8?Q?caf=C3=A9_au_lait?=',
    '=?UTF-8?B?0J/RgNC40LLQtdGC?=',
    '=?UTF-8?Q?a=0D=0ABcc:_b?=',
  ]);
});

test('encodeText refuses what it cannot carry', () => {
  expect(() => encodeText('€', { charset: 'ISO-8859-1' })).toThrow(CharacterCodingError);
  expect(() => encodeText('\ud83d')).toThrow(CharacterCodingError);
  expect(() => encodeText('é', { charset: 'UTF-8\r\nBcc: b' })).toThrow(IllegalArgumentError);
  expect(() => encodeText('é', { encoding: 'B\r\n' as never })).toThrow(IllegalArgumentError);
  expect(() => encodeText('a', { charset: 'x-none' })).toThrow(UnsupportedCharsetError);
});

// The header, its text, and the offset at which a strict decoder refuses it.
test.each<[string, string, number?]>([
  ['(=?ISO-8859-1?Q?a?= b)', '(a b)'],
  ['=?latin1?Q?a?= \r\n\t=?UTF-8?Q?_b?=\r\n c', 'a b c'],
  [' =?utf-8*en?q?a?= ', ' a '],
  ['=?UTF-8?Q?=F0?= =?utf8?B?n5g=?= =?UTF-8?Q?=80?=', '😀', 0],
  ['=?UTF-8?Q?=C3?= x =?UTF-8?Q?=A9?=', '\ufffd x \ufffd', 0],
  ['=?UTF-8?Q?=C3?= =?latin1?Q?=A9?=', '\ufffd©', 0],
  ['=?UTF-8?Q?caf=c3=a9?=', 'café', 13],
  ['a =?UTF-8?B?w6k?=', 'a é', 15],
  ['=?latin1?Q?é?=', 'é', 11],
  ['=?UTF-8?Q?a b?=', 'a b', 11],
  ['=?UTF-8?Q?why??=', 'why?', 13],
  ['x=?UTF-8?Q?a?=', 'xa', 1],
  ['=?UTF-8?Q?a?=x', 'ax', 13],
  ['=?UTF-8?Q?cut =?UTF-8?Q?b?=', '=?UTF-8?Q?cut b', 0],
  [`=?UTF-8?Q?${'a'.repeat(64)}?=`, 'a'.repeat(64), 0],
])('decodeText reads %j', (header, text, offset = undefined) => {
  expect(decodeText(header)).toBe(text);
  if (offset === undefined) return expect(decodeText(header, { strict: true })).toBe(text);
  const error = thrownBy(() => decodeText(header, { strict: true }));
  expect(error).toBeInstanceOf(DecodingError);
  expect(error.offset).toBe(offset);
});

test.each(['x-none', '"utf-8"'])('decodeText names the unknown charset %s', (name) => {
  expect(() => decodeText(`=?${name}?Q?a?=`)).toThrow(new UnsupportedCharsetError(name));
});

test('megabytes of hostile header neither hang nor overflow', async () => {
  const lengths = await expectScript(`
    import { decodeText } from 'nio-native/mime';
    const headers = ['=?', '=?a', '=?a?Q?x', '=?a*', ' ', '\\r\\n'].map((piece) => piece.repeat(500000));
    headers.push('=?utf8?Q?' + 'a?'.repeat(500000), '=?utf8?Q?' + 'a'.repeat(5e6), '=?utf8?Q?=C3?='.repeat(20000));
    console.log(JSON.stringify(headers.map((header) => header.length - decodeText(header).length)));`);
  expect(lengths).toEqual([0, 0, 0, 0, 0, 0, 0, 0, 13 * 20000]);
});

test('an ISO-2022-JP shift holds from one word to the next, and ends at plain text', () => {
  const word = (text: string) => `=?ISO-2022-JP?B?${Buffer.from(text).toString('base64')}?=`;
  expect(decodeText(`${word('\x1b$BF|')} ${word('K\\\x1b(B')} ${word('ab')}`)).toBe('日本ab');
  expect(decodeText(`${word('\x1b$BF|')} x ${word('ab')}`)).toBe('日 x ab');
});
