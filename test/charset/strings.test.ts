// getString and putString, held against Charset.
import { constants } from 'node:buffer';
import { ByteBuffer, IllegalArgumentError } from 'nio-native';
import { Charset, StandardCharsets } from 'nio-native/charset';
import { expect, test } from 'vitest';
import { casesFor } from '../../scripts/charsets/cases.js';
import { expectScript } from '../support/child.js';

const NODE_NAMES = [
  ['utf8', 'UTF-8'],
  ['ascii', 'US-ASCII'],
  ['latin1', 'ISO-8859-1'],
  ['binary', 'ISO-8859-1'],
  ['utf16le', 'UTF-16LE'],
  ['ucs2', 'UTF-16LE'],
  ['UCS-2', 'UTF-16LE'],
];
const JAVA_NAMES = Object.values(StandardCharsets).map((charset) => [charset.name(), charset.name()]);

function put(text: string, encoding: string) {
  return ByteBuffer.allocate(4 * text.length)
    .putString(text, encoding)
    .flip()
    .view();
}

test.each([...NODE_NAMES, ...JAVA_NAMES])('%s agrees with the charset %s', (encoding, name) => {
  const charset = Charset.forName(name);
  // Not charset.decode and charset.encode, which share the shortcuts of getString and putString.
  const decoder = charset.newDecoder().onMalformedInput('REPLACE').onUnmappableCharacter('REPLACE');
  const encoder = charset.newEncoder().onMalformedInput('REPLACE').onUnmappableCharacter('REPLACE');
  const cases = Object.values(casesFor(name, encoding.startsWith('UTF'))).flat();
  const disagreeing = cases.filter(({ direction, input }) => {
    const bytes = ByteBuffer.wrap(Buffer.from(input, 'hex'));
    if (direction === 'decode') {
      return bytes.duplicate().getString(bytes.remaining(), encoding) !== String(decoder.decode(bytes));
    }
    const text = String(bytes.asCharBuffer());
    return !put(text, encoding).equals(encoder.encode(text).view());
  });
  expect(disagreeing.slice(0, 3)).toEqual([]);
});

test('long text with bad input is decoded whole', () => {
  const bytes = Buffer.concat([Buffer.from('a😀'.repeat(50_000)), Buffer.from('eda080', 'hex')]);
  expect(ByteBuffer.wrap(bytes).getString(bytes.length)).toBe(`${'a😀'.repeat(50_000)}\ufffd`);
});

test.each([
  ['hex', 'fbFF', 'fbff'],
  ['base64', '+/8=', '+/8='],
  ['base64', '-_\r\n8', '+/8='],
  ['base64url', '-_8', '-_8'],
])('%s takes %j', (encoding, text, canonical) => {
  const bytes = put(text, encoding);
  expect([...bytes]).toEqual([0xfb, 0xff]);
  expect(ByteBuffer.wrap(bytes).getString(2, encoding)).toBe(canonical);
});

test.each([
  ['hex', 'abc'],
  ['hex', 'abzz'],
  ['hex', 'a\u0161'],
  ['base64', 'QQ==QQ=='],
  ['base64', 'QUJDR'],
  ['base64', 'QQ='],
  ['base64', 'QUJD='],
  ['base64url', 'QU*D'],
  ['GBK', 'text'],
])('%s refuses %j and writes nothing', (encoding, text) => {
  const buffer = ByteBuffer.allocate(16);
  expect(() => buffer.putString(text, encoding)).toThrow(IllegalArgumentError);
  expect(buffer.position()).toBe(0);
});

test('text too long for a string gets a clear error, and the position stays', () => {
  const buffer = ByteBuffer.allocate(2 ** 31 - 1);
  const max = constants.MAX_STRING_LENGTH;
  const lengths = {
    latin1: max + 1,
    utf8: 3 * max + 1,
    'UTF-16': 2 * max + 4,
    hex: max / 2 + 1,
    base64: max,
  };
  for (const [encoding, length] of Object.entries(lengths)) {
    expect(() => buffer.getString(length, encoding)).toThrow(/a string can hold/);
  }
  expect(buffer.position()).toBe(0);
});

test('UTF-8 is limited by its characters, not by its bytes', async () => {
  const source = `
    import { constants } from 'node:buffer';
    import { ByteBuffer } from 'nio-native';
    const length = constants.MAX_STRING_LENGTH + 1;
    const bytes = Buffer.alloc(length);
    const attempt = () => { try { return ByteBuffer.wrap(bytes).getString(length).length - length } catch (error) { return error.name } };
    const refused = attempt();
    gc();
    bytes.write('é', 2 ** 26 - 1);
    console.log(JSON.stringify([refused, attempt()]));
  `;
  expect(await expectScript(source)).toEqual(['IllegalArgumentError', -1]);
});
