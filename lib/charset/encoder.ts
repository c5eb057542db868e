import { checkBytes, checkCount, illegalArgument, noOverload } from '../arguments.js';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { CharBuffer } from '../buffer/char-buffer.js';
import { Encoding, type Codec } from '../text/transcoder.js';
import { charBufferOf, checkByteBuffer, checkCharBuffer } from './buffers.js';
import type { Charset } from './charset.js';
import type { CoderResult } from './coder-result.js';
import { Coder, PIECE_UNITS } from './coder.js';
import type { CharsetEntry } from './entry.js';

const pieces = { input: new Uint16Array(PIECE_UNITS), output: new Uint8Array(PIECE_UNITS) };
const discarded = ByteBuffer.allocate(PIECE_UNITS);

/**
 * Turns UTF-16 code units into bytes. In steps: `encode(input, output, false)` while more may come, then with
 * `true`, then `flush(output)`; `reset()` starts again.
 */
export class CharsetEncoder extends Coder<Uint16Array, Uint8Array> {
  readonly #entry: CharsetEntry;

  /** @internal */
  constructor(charset: Charset, entry: CharsetEntry, codec: Codec) {
    super(charset, new Encoding(codec), pieces);
    this.#entry = entry;
  }

  /**
   * Resets, and encodes a string, or all that remains of a buffer, into a new buffer.
   * @throws CharacterCodingError for bad input that is to be reported; a buffer is then positioned at it.
   */
  encode(input: CharBuffer | string): ByteBuffer;
  /**
   * Encodes as much as it can and advances both buffers. The first half of a cut surrogate pair stays in
   * `input`: `compact()` it before adding more. With `endOfInput` it is malformed.
   */
  encode(input: CharBuffer, output: ByteBuffer, endOfInput: boolean): CoderResult;
  encode(input: CharBuffer | string, output?: ByteBuffer, endOfInput?: boolean): ByteBuffer | CoderResult {
    if (arguments.length === 3) {
      return this.step(checkCharBuffer('input', input), checkByteBuffer('output', output), endOfInput);
    }
    if (arguments.length !== 1) throw noOverload(arguments.length);
    const text = charBufferOf('input', input);
    return this.all(text, this.averageBytesPerChar(), (capacity) => ByteBuffer.allocate(capacity));
  }

  /** Ends the output, after a step with `endOfInput`. ISO-2022-JP shifts back to ASCII here. */
  flush(output: ByteBuffer): CoderResult {
    return this.finish(checkByteBuffer('output', output));
  }

  /** Whether the charset has every character of `text`, or one code unit. This encoder is left as it is. */
  canEncode(text: number | string | CharBuffer): boolean {
    const input =
      typeof text === 'number'
        ? CharBuffer.wrap(Uint16Array.of(checkCount('A code unit', text, 0xffff)))
        : charBufferOf('text', text).duplicate();
    const encoder = this.charset().newEncoder();
    while (true) {
      const result = encoder.encode(input, discarded.clear(), true);
      if (!result.isOverflow()) return result.isUnderflow();
    }
  }

  /** A copy of what `REPLACE` writes; at first `?`, or U+FFFD in UTF-16. */
  replacement(): Uint8Array {
    return this.transcoder.replacement.slice();
  }

  /** Sets the replacement: from one to `maxBytesPerChar()` bytes that are legal in the charset. */
  replaceWith(replacement: Uint8Array): this {
    const { length } = checkBytes('replacement', replacement);
    if (length === 0 || length > this.maxBytesPerChar() || !this.isLegalReplacement(replacement)) {
      const expected = `from 1 to ${this.maxBytesPerChar()} bytes that are legal in ${this.#entry.name}`;
      throw illegalArgument('replacement', expected, replacement);
    }
    this.transcoder.replacement = Uint8Array.from(replacement);
    return this;
  }

  /** Whether the charset can decode `bytes`. */
  isLegalReplacement(bytes: Uint8Array): boolean {
    const input = ByteBuffer.wrap(checkBytes('bytes', bytes));
    return !this.charset().newDecoder().decode(input, CharBuffer.allocate(bytes.length), true).isError();
  }

  /** An estimate for sizing an output. */
  averageBytesPerChar(): number {
    return this.#entry.averageBytesPerChar;
  }

  /** The most bytes that one code unit gives. */
  maxBytesPerChar(): number {
    return this.transcoder.codec.maxBytesPerChar;
  }
}
