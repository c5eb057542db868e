// The encoding of `writeUTF`: each UTF-16 code unit on its own, and NUL in two bytes.
import { UTFDataFormatError } from './errors.js';

const MAX_BYTES = 0xffff;

function widthOf(unit: number): number {
  if (unit >= 0x800) return 3;
  return unit >= 0x80 || unit === 0 ? 2 : 1;
}

/** `text` behind its two-byte length. */
export function encodeModifiedUtf8(text: string): Buffer {
  let length = 0;
  for (let index = 0; index < text.length; index++) length += widthOf(text.charCodeAt(index));
  if (length > MAX_BYTES) {
    throw new UTFDataFormatError(`The string takes ${length} bytes, and writeUTF holds at most ${MAX_BYTES}`);
  }
  const bytes = Buffer.allocUnsafe(2 + length);
  let at = bytes.writeUInt16BE(length);
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    const width = widthOf(unit);
    if (width === 3) {
      bytes[at++] = 0xe0 | (unit >> 12);
      bytes[at++] = 0x80 | ((unit >> 6) & 0x3f);
    } else if (width === 2) {
      bytes[at++] = 0xc0 | (unit >> 6);
    }
    bytes[at++] = width === 1 ? unit : 0x80 | (unit & 0x3f);
  }
  return bytes;
}

/** Like Java, it takes a bare NUL and forms that are longer than they need be. */
export function decodeModifiedUtf8(bytes: Uint8Array): string {
  const units = Buffer.allocUnsafe(2 * bytes.length);
  let size = 0;
  for (let at = 0; at < bytes.length;) {
    const start = at;
    let unit = bytes[at++];
    if (unit >= 0x80) {
      if (unit < 0xc0 || unit >= 0xf0) throw malformed(start, bytes.length);
      const end = start + (unit < 0xe0 ? 2 : 3);
      for (unit &= 0x1f; at < end; at++) {
        if (at === bytes.length || (bytes[at] & 0xc0) !== 0x80) throw malformed(start, bytes.length);
        unit = (unit << 6) | (bytes[at] & 0x3f);
      }
    }
    units[size++] = unit;
    units[size++] = unit >> 8;
  }
  return units.toString('utf16le', 0, size);
}

function malformed(offset: number, length: number): UTFDataFormatError {
  return new UTFDataFormatError(`Malformed modified UTF-8 at offset ${offset} of a ${length}-byte string`);
}
