// Text in the streams goes through nio-native/charset, so that all parts of the package agree.
import { isUtf8 } from 'node:buffer';
import { illegalArgument } from '../arguments.js';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { Charset, StandardCharsets } from '../charset/charset.js';

/** The option of whatever turns text into bytes or back. */
export interface CharsetOptions {
  /** A `Charset` or its name; UTF-8 by default. */
  charset?: string | Charset | undefined;
}

export function charsetOf(charset: unknown): Charset {
  if (charset === undefined) return StandardCharsets.UTF_8;
  if (charset instanceof Charset) return charset;
  if (typeof charset === 'string') return Charset.forName(charset);
  throw illegalArgument('charset', 'a Charset or its name', charset);
}

/** The bytes of an encoder's result, which is on the heap. */
function remainingBytes(encoded: ByteBuffer): Buffer {
  const { buffer, byteOffset } = encoded.array();
  return Buffer.from(buffer, byteOffset + encoded.arrayOffset() + encoded.position(), encoded.remaining());
}

/** What the charset lacks becomes its replacement. */
export function bytesOfText(text: string, charset: Charset): Buffer {
  return remainingBytes(charset.encode(text));
}

/** @throws CharacterCodingError for a character that the charset lacks, or a lone surrogate. */
export function encodeExactly(text: string, charset: Charset): Buffer {
  if (charset === StandardCharsets.UTF_8 && !/\p{Surrogate}/u.test(text)) return Buffer.from(text);
  return remainingBytes(charset.newEncoder().encode(text));
}

/**
 * Decodes bytes of our own. A caller's may change meanwhile, which crashes V8: copy those with `unchanging`.
 * @throws CharacterCodingError for bytes that are not text in the charset.
 */
export function decodeExactly(bytes: Buffer, charset: Charset): string {
  if (charset === StandardCharsets.UTF_8 && isUtf8(bytes)) return bytes.toString();
  if (charset === StandardCharsets.ISO_8859_1) return bytes.toString('latin1');
  return charset.newDecoder().decode(ByteBuffer.wrap(bytes)).toString();
}

/** The charset for all but the first piece of a text, which must not repeat a byte-order mark. */
export function withoutByteOrderMark(charset: Charset): Charset {
  return charset === StandardCharsets.UTF_16 ? StandardCharsets.UTF_16BE : charset;
}
