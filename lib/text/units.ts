// Strings as arrays of UTF-16 code units, lone surrogates included.
import { NATIVE_IS_LITTLE_ENDIAN } from '../memory/endianness.js';

export function codeUnitsOf(text: string): Uint16Array {
  const units = new Uint16Array(text.length);
  const bytes = Buffer.from(units.buffer);
  bytes.write(text, 'utf16le');
  if (!NATIVE_IS_LITTLE_ENDIAN) bytes.swap16();
  return units;
}

export function stringOf(units: Uint16Array): string {
  const bytes = Buffer.from(units.buffer, units.byteOffset, units.byteLength);
  return (NATIVE_IS_LITTLE_ENDIAN ? bytes : Buffer.from(bytes).swap16()).toString('utf16le');
}
