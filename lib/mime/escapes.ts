// The `=XX` escapes that quoted-printable and the Q encoding share.
import { CR, EQUALS, indexTable, LF } from './codec.js';

const DIGITS = Buffer.from('0123456789ABCDEF');
const UPPER_CASE = indexTable('0123456789ABCDEF');
const LOWER_CASE = indexTable('0123456789abcdef');
const ANY_CASE = UPPER_CASE.map((value, byte) => Math.max(value, LOWER_CASE[byte]));

/** Each byte's value as a hexadecimal digit, or -1. */
export function hexDigits(strict: boolean): Int8Array {
  return strict ? UPPER_CASE : ANY_CASE;
}

/** Writes `=XX` at `size` and returns the new size. */
export function putEscape(output: Uint8Array, size: number, byte: number): number {
  output[size] = EQUALS;
  output[size + 1] = DIGITS[byte >> 4];
  output[size + 2] = DIGITS[byte & 15];
  return size + 3;
}

/** Writes `=` and CRLF at `size` and returns the new size. */
export function putSoftBreak(output: Buffer, size: number): number {
  output[size] = EQUALS;
  output[size + 1] = CR;
  output[size + 2] = LF;
  return size + 3;
}

export const BAD_ESCAPE = "'=' without two upper-case hexadecimal digits";

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/**
 * Copies the printable ASCII other than '=' at `from`, four bytes at a time, and returns how much there was.
 * It touches at most `limit` bytes of each side, and so may stop up to three bytes early.
 */
export function copyPrintable(
  input: DataView,
  from: number,
  output: DataView,
  to: number,
  limit: number,
): number {
  let count = 0;
  for (; count + 4 <= limit; count += 4) {
    const four = input.getInt32(from + count, true);
    output.setInt32(to + count, four, true);
    // A byte's top bit is set if it is above 126, below 32 or '='. Carries only reach the bytes after such a one.
    const others =
      (four | (four + 0x01010101) | (four - 0x20202020) | ((four ^ 0x3d3d3d3d) - 0x01010101)) & 0x80808080;
    if (others !== 0) return count + ((31 - Math.clz32(others & -others)) >> 3);
  }
  return count;
}
