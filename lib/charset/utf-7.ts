// UTF-7 (RFC 2152): ASCII, in which a plus sign starts a run of UTF-16 in Base64.
import { US_ASCII } from '../text/codecs.js';
import { Decoding, MALFORMED, OVERFLOW, UNDERFLOW, type Codec } from '../text/transcoder.js';
import loadIconv from './iconv.cjs';

const PLUS = 0x2b;
const MINUS = 0x2d;
const DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';

/** UTF-7 has a loop of its own, because its characters share bytes, which a CharReader cannot deal with. */
export class Utf7Decoding extends Decoding {
  #state: 'ascii' | 'afterPlus' | 'base64' = 'ascii';
  // The bits of the run that belong to no character yet, and their number.
  #bits = 0;
  #bitCount = 0;

  override reset(): void {
    this.#state = 'ascii';
  }

  protected override convert(input: Uint8Array, output: Uint16Array): number {
    for (; this.read < input.length; this.read++) {
      if (this.written === output.length) return OVERFLOW;
      const byte = input[this.read];
      if (byte >= 0x80) {
        this.#state = 'ascii';
        this.errorLength = 1;
        return MALFORMED;
      }
      const unit = this.#take(byte);
      if (unit !== undefined) output[this.written++] = unit;
    }
    return UNDERFLOW;
  }

  /** The code unit that `byte` completes, if any. */
  #take(byte: number): number | undefined {
    const state = this.#state;
    const digit = state === 'ascii' ? -1 : DIGITS.indexOf(String.fromCharCode(byte));
    if (digit >= 0) {
      this.#state = 'base64';
      this.#bits = (this.#bits << 6) | digit;
      this.#bitCount += 6;
      return this.#bitCount < 16 ? undefined : (this.#bits >> (this.#bitCount -= 16)) & 0xffff;
    }
    this.#state = byte === PLUS ? 'afterPlus' : 'ascii';
    this.#bitCount = 0;
    if (byte === MINUS && state !== 'ascii') return state === 'afterPlus' ? PLUS : undefined;
    return byte === PLUS ? undefined : byte;
  }
}

/** The writer starts a new run of Base64 for each character that needs one, so that it has nothing to remember. */
export const UTF_7: Codec = {
  ...US_ASCII,
  newWriter: () => ({
    state: 0,
    write: (codePoint, bytes, at) =>
      loadIconv().encode(String.fromCodePoint(codePoint), 'utf7').copy(bytes, at),
  }),
  maxBytesPerChar: 5,
};
