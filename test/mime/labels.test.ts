import fc from 'fast-check';
import { ByteBuffer, CharBuffer, IllegalArgumentError } from 'nio-native';
import { Charset, StandardCharsets } from 'nio-native/charset';
import { ByteArrayInputStream, LineInputStream } from 'nio-native/io';
import { decodeText, mailCharset } from 'nio-native/mime';
import { expect, test } from 'vitest';

const hexOf = (text: string) => Buffer.from(text).toString('hex');

/** Decodes strictly, with one more byte at each step, into the least room that a character needs. */
function decodeInSteps(charset: Charset, bytes: Buffer) {
  const [decoder, input, output] = [charset.newDecoder(), ByteBuffer.wrap(bytes), CharBuffer.allocate(2)];
  let text = '';
  for (let end = 0; end <= bytes.length;) {
    const result = decoder.decode(input.limit(end), output, end === bytes.length);
    expect(result.isError()).toBe(false);
    if (result.isOverflow()) text += output.flip().toString();
    if (result.isOverflow()) output.clear();
    else end++;
  }
  return text + output.flip().toString();
}

// The labels, the charset that they give, bytes, and their text.
test.each([
  ['iso-8859-1 latin1 LATIN-1 l1 us-ascii', 'windows-1252', '9280e9818d8f909d', '’€é\x81\x8d\x8f\x90\x9d'],
  ['iso-8859-9 latin5', 'windows-1254', '9280f0', '’€ğ'],
  ['tis-620 iso-8859-11', 'x-windows-874', '8085a1', '€…ก'],
  ['Shift_JIS sjis x-sjis ms_kanji', 'windows-31j', '8740878afbfc93fa8160', '①㈱髙日～'],
  ['euc-kr csEUCKR ks_c_5601-1987', 'x-windows-949', '8c63b9e6', '똠방'],
  ['ISO-2022-JP csISO2022JP', 'CP50221', '1b24422d212d6a7c621b2849311b284261', '①㈱髙ｱa'],
  ['euc-jp x-euc-jp', 'CP51932', 'ada1fce28eb18fb0a1', '①髙ｱ丂'],
  ['gb2312 gbk', 'GB18030', '95fe', '會'],
  ['big5 big5-hkscs', 'Big5-HKSCS', 'a3e1f9d6618862874588a59def', '€碁aÊ\u0304\u{27267}ê\u030c嘅'],
  ['cp950 ms950', 'CP950', 'a3e1a4a4', '€中'],
  ['latin6', 'ISO-8859-10', 'bf', 'ŋ'],
  ['iso-8859-14', 'ISO-8859-14', 'd0', 'Ŵ'],
  ['x-mac-ukrainian', 'x-mac-cyrillic', '80a2ff', 'АҐ€'],
  ['utf-7', 'UTF-7', hexOf('a-+ZeVnLIqe-1+-+AOk.+2D3eAA--'), 'a-日本語1+é.😀-'],
])('%s is read as %s, in headers and in bodies', (labels, name, hex, text) => {
  const bytes = Buffer.from(hex, 'hex');
  const charset = mailCharset(labels.split(' ')[0]);
  for (const label of labels.split(' ')) {
    expect(mailCharset(label), label).toBe(charset);
    expect(decodeText(`=?${label}?B?${bytes.toString('base64')}?=`, { strict: true })).toBe(text);
  }
  expect([charset.name(), mailCharset(name).name()]).toEqual([name, name]);
  expect(new LineInputStream(new ByteArrayInputStream(bytes), { charset }).readLine()).toBe(text);
  expect(decodeInSteps(charset, bytes)).toBe(text);
  const letters = text.replace(/\p{Mark}/gu, '');
  expect(charset.decode(charset.newEncoder().encode(letters)).toString()).toBe(letters);
});

test("every other name of Java's gives Java's charset", () => {
  const changed = [...Charset.availableCharsets()].filter(([name, charset]) => mailCharset(name) !== charset);
  expect(changed.map(([name]) => name).join(' ')).toBe(
    'Big5 EUC-JP EUC-KR GB2312 GBK ISO-2022-JP ISO-8859-1 ISO-8859-9 Shift_JIS TIS-620 US-ASCII x-iso-8859-11',
  );
});

test('Charset.forName stays as in Java', () => {
  const decode = (name, hex) =>
    Charset.forName(name)
      .decode(ByteBuffer.wrap(Buffer.from(hex, 'hex')))
      .toString();
  expect([decode('iso-8859-1', '80'), decode('windows-1252', '81'), decode('euc-jp', 'ada1')]).toEqual([
    '\x80',
    '\ufffd',
    '\ufffd',
  ]);
  expect(['utf-7', 'cp50221', 'big5-hkscs'].filter((name) => Charset.isSupported(name))).toEqual([]);
});

test('an unknown label gives undefined, and space around a known one is ignored', () => {
  for (const label of ['', 'x-none', '"utf-8"', 'constructor', 'hz-gb-2312', 'x-user-defined']) {
    expect(mailCharset(label), label).toBeUndefined();
  }
  expect(mailCharset(' UTF-8\t')).toBe(StandardCharsets.UTF_8);
  expect(() => mailCharset(undefined)).toThrow(IllegalArgumentError);
});

test('UTF-7 carries any text, and has no bytes above 127', () => {
  const charset = mailCharset('utf-7');
  const check = fc.property(fc.string({ unit: 'binary' }), (text) => {
    const run = Buffer.from(text, 'utf16le').swap16().toString('base64').replace(/=/g, '');
    expect(decodeInSteps(charset, Buffer.from(text && `+${run}`))).toBe(text);
    expect(charset.decode(charset.encode(text)).toString()).toBe(text);
  });
  fc.assert(check, { seed: 7, numRuns: 100 });
  expect(decodeText('=?utf-7?Q?+AOk=FFa?=')).toBe('é\ufffda');
});

test.each(['shift_jis', 'euc-jp', 'iso-2022-jp', 'us-ascii'])(
  'characters that a Q word in %s leaves unencoded stay as they are',
  (label) => expect(decodeText(`=?${label}?Q?10〜20_=41é?= =?${label}?q?😀?=`)).toBe('10〜20 Aé😀'),
);
