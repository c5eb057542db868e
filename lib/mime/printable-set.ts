// Quoted-printable with the caller's own set of bytes that stand for themselves, as Apache Commons Codec has it.
// Unlike the stream codecs, these treat blanks at the end of a line as data.
import { checkCount, illegalArgument } from '../arguments.js';
import { unchanging } from '../memory/storage.js';
import { CR, EQUALS, LF, MAX_LINE_LENGTH, SPACE, TAB } from './codec.js';
import { DecodingError } from './errors.js';
import { hexDigits, putEscape, putSoftBreak } from './escapes.js';

/** Whether each byte is written as it is. */
function tableOf(printable: unknown): Uint8Array {
  const table = new Uint8Array(256);
  if (printable === null || printable === undefined) {
    table.fill(1, SPACE, 0x7f)[TAB] = 1;
  } else if (typeof printable === 'object' && Symbol.iterator in printable) {
    for (const byte of printable as Iterable<unknown>) table[checkCount('A printable byte', byte, 0xff)] = 1;
  } else {
    throw illegalArgument('printable', 'an iterable of bytes, such as a Set, or null', printable);
  }
  // An equals sign starts an escape, so it is escaped even if the caller lists it.
  table[EQUALS] = 0;
  return table;
}

const isBreak = (byte: number | undefined): boolean => byte === CR || byte === LF;

export function encodeWithSet(printable: unknown, given: Uint8Array, breaksLines: boolean): Buffer {
  const isPrintable = tableOf(printable);
  const bytes = unchanging(given);
  // A soft break takes three bytes, and comes at most once in 24 escapes.
  const output = Buffer.allocUnsafe(3 * (bytes.length + Math.ceil(bytes.length / 24)));
  let size = 0;
  let lineStart = 0;
  for (let index = 0; index < bytes.length; index++) {
    const byte = bytes[index];
    const next = bytes.at(index + 1);
    const isLastInLine = next === undefined || (isBreak(next) && isPrintable[next] === 1);
    const isPlain =
      isPrintable[byte] === 1 && !(breaksLines && isLastInLine && (byte === SPACE || byte === TAB));
    const endsLine = isPlain && isBreak(byte);
    if (breaksLines && !endsLine && size - lineStart + (isPlain ? 1 : 3) >= MAX_LINE_LENGTH) {
      lineStart = size = putSoftBreak(output, size);
    }
    if (isPlain) output[size++] = byte;
    else size = putEscape(output, size, byte);
    if (endsLine) lineStart = size;
  }
  return Buffer.from(output.subarray(0, size));
}

/** Undoes escapes and soft breaks, and keeps every other byte. */
export function decodeEscapes(given: Uint8Array): Buffer {
  const bytes = unchanging(given);
  const digits = hexDigits(false);
  let size = 0;
  for (let index = 0; index < bytes.length; index++) {
    if (bytes[index] !== EQUALS) {
      bytes[size++] = bytes[index];
    } else if (isBreak(bytes[index + 1])) {
      index += bytes[index + 1] === CR && bytes[index + 2] === LF ? 2 : 1;
    } else {
      const value =
        index + 2 < bytes.length ? (digits[bytes[index + 1]] << 4) | digits[bytes[index + 2]] : -1;
      if (value < 0) throw new DecodingError("'=' without two hexadecimal digits in quoted-printable", index);
      bytes[size++] = value;
      index += 2;
    }
  }
  return bytes.subarray(0, size);
}
