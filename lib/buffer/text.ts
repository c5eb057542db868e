// Strings to bytes and back, for getString and putString.
import { illegalArgument } from '../arguments.js';

function checkEncoding(encoding: unknown): BufferEncoding {
  if (typeof encoding === 'string' && Buffer.isEncoding(encoding)) return encoding;
  throw illegalArgument('encoding', 'a known encoding', encoding);
}

export function decodeString(bytes: Buffer, encoding: unknown): string {
  return bytes.toString(checkEncoding(encoding));
}

export function encodeString(text: string, encoding: unknown): Uint8Array {
  return Buffer.from(text, checkEncoding(encoding));
}
