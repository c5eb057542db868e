import { checkString, illegalArgument, noOverload } from '../arguments.js';
import type { ByteBuffer } from '../buffer/byte-buffer.js';
import { CharBuffer } from '../buffer/char-buffer.js';
import { Decoding, type Codec } from '../text/transcoder.js';
import { codeUnitsOf, stringOf } from '../text/units.js';
import { checkByteBuffer, checkCharBuffer } from './buffers.js';
import type { Charset } from './charset.js';
import type { CoderResult } from './coder-result.js';
import { Coder, PIECE_UNITS } from './coder.js';
import type { CharsetEntry } from './entry.js';

const pieces = { input: new Uint8Array(PIECE_UNITS), output: new Uint16Array(PIECE_UNITS) };

/**
 * Turns bytes into UTF-16 code units. In steps: `decode(input, output, false)` while more may come, then with
 * `true`, then `flush(output)`; `reset()` starts again.
 */
export class CharsetDecoder extends Coder<Uint8Array, Uint16Array> {
  readonly #entry: CharsetEntry;

  /** @internal */
  constructor(charset: Charset, entry: CharsetEntry, codec: Codec) {
    super(charset, new (entry.Decoding ?? Decoding)(codec), pieces);
    this.#entry = entry;
  }

  /**
   * Resets, and decodes all that remains of `input` into a new buffer.
   * @throws CharacterCodingError for bad input that is to be reported; `input` is then positioned at it.
   */
  decode(input: ByteBuffer): CharBuffer;
  /**
   * Decodes as much as it can and advances both buffers. The bytes of a cut character stay in `input`:
   * `compact()` it before adding more. With `endOfInput` they are malformed.
   */
  decode(input: ByteBuffer, output: CharBuffer, endOfInput: boolean): CoderResult;
  decode(input: ByteBuffer, output?: CharBuffer, endOfInput?: boolean): CharBuffer | CoderResult {
    checkByteBuffer('input', input);
    if (arguments.length === 3) return this.step(input, checkCharBuffer('output', output), endOfInput);
    if (arguments.length !== 1) throw noOverload(arguments.length);
    return this.all(input, this.averageCharsPerByte(), (capacity) => CharBuffer.allocate(capacity));
  }

  /** Ends the output, after a step with `endOfInput`. */
  flush(output: CharBuffer): CoderResult {
    return this.finish(checkCharBuffer('output', output));
  }

  /** What `REPLACE` writes; U+FFFD at first. */
  replacement(): string {
    return stringOf(this.transcoder.replacement);
  }

  /** Sets the replacement: from one to `maxCharsPerByte()` code units. */
  replaceWith(replacement: string): this {
    const { length } = checkString('replacement', replacement);
    if (length === 0 || length > this.maxCharsPerByte()) {
      throw illegalArgument('replacement', `from 1 to ${this.maxCharsPerByte()} code units`, replacement);
    }
    this.transcoder.replacement = codeUnitsOf(replacement);
    return this;
  }

  /** An estimate for sizing an output. */
  averageCharsPerByte(): number {
    return this.#entry.charsPerByte[0];
  }

  /** The most code units that one byte gives. */
  maxCharsPerByte(): number {
    return this.#entry.charsPerByte[1];
  }
}
