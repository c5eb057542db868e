/// <reference lib="es2024.string" />
// Strings to bytes and back, for getString and putString. Node converts the text on which it agrees with Java,
// which is all that is well formed; the codecs that Charset uses convert the rest.
import { constants, isAscii } from 'node:buffer';
import { illegalArgument } from '../arguments.js';
import { IllegalArgumentError } from '../errors.js';
import { unchanging } from '../memory/storage.js';
import { isContinuation, ISO_8859_1, US_ASCII, UTF_16BE, UTF_16LE, UTF_8 } from './codecs.js';
import { Decoding, Encoding, OVERFLOW, type Codec } from './transcoder.js';
import { codeUnitsOf, stringOf } from './units.js';

interface TextFormat {
  decode(bytes: Buffer): string;
  encode(text: string): Uint8Array;
  /** The length of the string of `byteLength` bytes; for UTF-8 the least that it can be. */
  lengthOf(byteLength: number): number;
}

const { MAX_STRING_LENGTH } = constants;
const DECODED_PIECE_UNITS = 1 << 16;
const UTF8_PIECE_BYTES = 1 << 26;
const BIG_ENDIAN_MARK = Uint8Array.of(0xfe, 0xff);

function tooLong(byteLength: number): IllegalArgumentError {
  return new IllegalArgumentError(
    `The text of ${byteLength} bytes is longer than the ${MAX_STRING_LENGTH} characters that a string can hold: read it in parts`,
  );
}

function decodeWith(codec: Codec, bytes: Uint8Array): string {
  const decoding = new Decoding(codec);
  const units = new Uint16Array(Math.min(bytes.length, DECODED_PIECE_UNITS));
  let text = '';
  for (let rest = bytes; ; rest = rest.subarray(decoding.read)) {
    const stop = decoding.run(rest, units, true);
    text += stringOf(units.subarray(0, decoding.written));
    if (stop !== OVERFLOW) return text;
  }
}

function encodeWith(codec: Codec, text: string): Uint8Array {
  const encoding = new Encoding(codec);
  const bytes = Buffer.allocUnsafe(text.length * codec.maxBytesPerChar);
  encoding.run(codeUnitsOf(text), bytes, true);
  return bytes.subarray(0, encoding.written);
}

function decodeUtf8(bytes: Buffer): string {
  if (bytes.length > MAX_STRING_LENGTH) return decodeLongUtf8(bytes);
  const text = bytes.toString();
  // Node and Java differ only on encoded surrogates, which start with 0xed.
  return text.includes('\ufffd') && bytes.includes(0xed) ? decodeWith(UTF_8, bytes) : text;
}

// Node refuses more bytes than a string has characters, even where their text would fit.
function decodeLongUtf8(bytes: Buffer): string {
  let text = '';
  for (let start = 0, end; start < bytes.length; start = end) {
    end = characterStartNear(bytes, Math.min(start + UTF8_PIECE_BYTES, bytes.length));
    const piece = decodeUtf8(bytes.subarray(start, end));
    if (text.length + piece.length > MAX_STRING_LENGTH) throw tooLong(bytes.length);
    text += piece;
  }
  return text;
}

function characterStartNear(bytes: Buffer, index: number): number {
  if (index === bytes.length) return index;
  for (let start = index; start > index - 4; start--) if (!isContinuation(bytes[start])) return start;
  return index;
}

const utf8: TextFormat = {
  decode: decodeUtf8,
  encode: (text) => (text.isWellFormed() ? Buffer.from(text) : encodeWith(UTF_8, text)),
  lengthOf: (byteLength) => byteLength / 3,
};

const ascii: TextFormat = {
  decode: (bytes) => (isAscii(bytes) ? bytes.toString('latin1') : decodeWith(US_ASCII, bytes)),
  encode: (text) => (/[\u0080-\uffff]/.test(text) ? encodeWith(US_ASCII, text) : Buffer.from(text, 'latin1')),
  lengthOf: (byteLength) => byteLength,
};

const latin1: TextFormat = {
  decode: (bytes) => bytes.toString('latin1'),
  encode: (text) =>
    /[\u0100-\uffff]/.test(text) ? encodeWith(ISO_8859_1, text) : Buffer.from(text, 'latin1'),
  lengthOf: (byteLength) => byteLength,
};

function utf16In(codec: Codec): TextFormat {
  const isSwapped = codec !== UTF_16LE;
  return {
    decode(bytes) {
      if (bytes.length % 2 !== 0) return decodeWith(codec, bytes);
      const text = (isSwapped ? Buffer.from(bytes).swap16() : bytes).toString('utf16le');
      return text.isWellFormed() ? text : decodeWith(codec, bytes);
    },
    encode(text) {
      const bytes = Buffer.from(text.toWellFormed(), 'utf16le');
      return isSwapped ? bytes.swap16() : bytes;
    },
    lengthOf: (byteLength) => byteLength / 2,
  };
}

const utf16le = utf16In(UTF_16LE);
const utf16be = utf16In(UTF_16BE);

const utf16: TextFormat = {
  ...utf16be,
  decode(bytes) {
    const mark = bytes.length < 2 ? 0 : bytes.readUInt16BE(0);
    if (mark === 0xfffe) return utf16le.decode(bytes.subarray(2));
    return utf16be.decode(mark === 0xfeff ? bytes.subarray(2) : bytes);
  },
  encode: (text) =>
    text === '' ? new Uint8Array(0) : Buffer.concat([BIG_ENDIAN_MARK, utf16be.encode(text)]),
};

// Node stops at, or skips, what it cannot read in hex and base64, so the text is checked first.
function checkAlphabet(text: string, stranger: RegExp, encoding: string): void {
  const index = text.search(stranger);
  if (index >= 0) throw illegalArgument(`Character ${index} of the text`, `valid ${encoding}`, text[index]);
}

const hex: TextFormat = {
  decode: (bytes) => bytes.toString('hex'),
  encode(text) {
    checkAlphabet(text, /[^\da-f]/i, 'hex');
    if (text.length % 2 !== 0) throw illegalArgument('The length of hex text', 'even', text.length);
    return Buffer.from(text, 'hex');
  },
  lengthOf: (byteLength) => byteLength * 2,
};

function encodeBase64(text: string): Uint8Array {
  checkAlphabet(text, /[^\w+/= \t\r\n-]/, 'base64');
  const compact = text.replace(/[ \t\r\n]+/g, '');
  const digits = compact.includes('=') ? compact.indexOf('=') : compact.length;
  const padding = compact.slice(digits);
  if (digits % 4 === 1 || (padding !== '' && padding !== '='.repeat(-digits & 3))) {
    throw new IllegalArgumentError(`The base64 text is cut or wrongly padded after ${digits} digits`);
  }
  return Buffer.from(compact, 'base64');
}

function base64In(alphabet: 'base64' | 'base64url'): TextFormat {
  return {
    decode: (bytes) => bytes.toString(alphabet),
    encode: encodeBase64,
    lengthOf: (byteLength) => Math.ceil(byteLength / 3) * 4,
  };
}

const FORMATS = new Map<unknown, TextFormat>([
  ['utf8', utf8],
  ['utf-8', utf8],
  ['ascii', ascii],
  ['us-ascii', ascii],
  ['latin1', latin1],
  ['binary', latin1],
  ['iso-8859-1', latin1],
  ['utf16le', utf16le],
  ['utf-16le', utf16le],
  ['ucs2', utf16le],
  ['ucs-2', utf16le],
  ['utf-16be', utf16be],
  ['utf-16', utf16],
  ['hex', hex],
  ['base64', base64In('base64')],
  ['base64url', base64In('base64url')],
]);

function formatOf(encoding: unknown): TextFormat {
  const format = FORMATS.get(encoding) ?? FORMATS.get(typeof encoding === 'string' && encoding.toLowerCase());
  if (format !== undefined) return format;
  const expected = `one of ${[...FORMATS.keys()].join(', ')} (nio-native/charset has more)`;
  throw illegalArgument('encoding', expected, encoding);
}

/** Decodes the bytes that `fill` copies into a buffer of ours, which nothing else can change. */
export function decodeCopy(byteLength: number, encoding: unknown, fill: (copy: Buffer) => void): string {
  const format = formatFor(byteLength, encoding);
  const copy = Buffer.allocUnsafe(byteLength);
  fill(copy);
  return format.decode(copy);
}

/** Decodes a copy, since `bytes` may be changing. */
export function decodeString(bytes: Uint8Array, encoding: unknown): string {
  return formatFor(bytes.length, encoding).decode(unchanging(bytes));
}

function formatFor(byteLength: number, encoding: unknown): TextFormat {
  const format = formatOf(encoding);
  if (format.lengthOf(byteLength) > MAX_STRING_LENGTH) throw tooLong(byteLength);
  return format;
}

export function encodeString(text: string, encoding: unknown): Uint8Array {
  return formatOf(encoding).encode(text);
}
