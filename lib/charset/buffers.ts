// Argument checks of decoders and encoders.
import { illegalArgument } from '../arguments.js';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { CharBuffer } from '../buffer/char-buffer.js';

export function checkByteBuffer(name: string, value: unknown): ByteBuffer {
  if (value instanceof ByteBuffer) return value;
  throw illegalArgument(name, 'a ByteBuffer', value);
}

export function checkCharBuffer(name: string, value: unknown): CharBuffer {
  if (value instanceof CharBuffer) return value;
  throw illegalArgument(name, 'a CharBuffer', value);
}

export function charBufferOf(name: string, value: unknown): CharBuffer {
  if (typeof value === 'string') return CharBuffer.wrap(value);
  if (value instanceof CharBuffer) return value;
  throw illegalArgument(name, 'a string or a CharBuffer', value);
}
