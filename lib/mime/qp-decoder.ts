// Quoted-printable of RFC 2045, section 6.7.
import { Codec, CR, describe, EQUALS, LF, MAX_LINE_LENGTH, NOTHING, SPACE, TAB } from './codec.js';
import { BAD_ESCAPE, copyPrintable, hexDigits, viewOf } from './escapes.js';

/**
 * The most blanks before a line break that are dropped as the padding of a transport. No line of mail is longer
 * (RFC 5322), so a longer run is data, and an endless one need not be held in memory.
 */
const MAX_PADDING = 998;
// What a step returns instead of the next index, when it needs more input or has failed.
const STOP = -1;

const isBlank = (byte: number): boolean => byte === SPACE || byte === TAB;
const isBreak = (byte: number): boolean => byte === CR || byte === LF;

// The bytes that stand for themselves.
const LENIENT = Uint8Array.from({ length: 256 }, (_, byte) => Number(byte !== EQUALS && !isBreak(byte)));
const STRICT = LENIENT.map((plain, byte) => (byte === TAB || (byte >= SPACE && byte < 0x7f) ? plain : 0));

export class QPDecoder extends Codec {
  readonly #strict: boolean;
  // The input of the current call; between calls, its last bytes, which cannot be decoded until more comes.
  #input = NOTHING;
  #isLast = false;
  #output = NOTHING;
  #size = 0;
  #inputView = viewOf(NOTHING);
  #outputView = this.#inputView;
  // The offsets in the whole stream of `#input` and of the current line.
  #offset = 0;
  #lineOffset = 0;
  // Whether the input so far ends in a run of blanks too long to be padding.
  #inLongRun = false;

  constructor(strict: boolean) {
    super();
    this.#strict = strict;
  }

  update(piece: Buffer): Buffer {
    const input = (this.#input = this.#input.length === 0 ? piece : Buffer.concat([this.#input, piece]));
    this.#output = this.room(input.length);
    this.#size = 0;
    this.#inputView = viewOf(input);
    this.#outputView = viewOf(this.#output);
    let index = this.#inLongRun ? this.#blanks(0) : 0;
    while (index < input.length) {
      index = this.#decodeRun(index);
      const next = index < input.length ? this.#step(index) : STOP;
      if (next === STOP) break;
      index = next;
    }
    this.#input = index === input.length ? NOTHING : Buffer.from(input.subarray(index));
    this.#offset += index;
    return this.#output.subarray(0, this.#size);
  }

  finish(): Buffer {
    this.#isLast = true;
    return this.update(NOTHING);
  }

  /** The index at which the current line has no more room. */
  #lineLimit(): number {
    return this.#strict ? this.#lineOffset + MAX_LINE_LENGTH - this.#offset : Infinity;
  }

  /** Decodes plain bytes and sound escapes, and stops before whatever needs a closer look. */
  #decodeRun(start: number): number {
    const input = this.#input;
    const output = this.#output;
    const from = this.#inputView;
    const to = this.#outputView;
    const plain = this.#strict ? STRICT : LENIENT;
    const digits = hexDigits(this.#strict);
    const end = this.#strict ? Math.max(Math.min(input.length, this.#lineLimit()), 0) | 0 : input.length;
    let size = this.#size;
    let index = start;
    while (index < end) {
      const byte = input[index];
      if (plain[byte] === 1) {
        output[size++] = byte;
        index++;
        const count = copyPrintable(from, index, to, size, end - index);
        index += count;
        size += count;
        continue;
      }
      if (byte !== EQUALS || index + 2 >= end) break;
      const value = (digits[input[index + 1]] << 4) | digits[input[index + 2]];
      if (value < 0) break;
      output[size++] = value;
      index += 3;
    }
    // Blanks at the end of these bytes may be padding at the end of a line, which is dropped.
    if (index >= end || input[index] !== EQUALS) {
      for (; index > start && isBlank(input[index - 1]); index--) size--;
    }
    this.#size = size;
    return index;
  }

  #step(index: number): number {
    const input = this.#input;
    const byte = input[index];
    if (isBlank(byte)) return this.#blanks(index);
    if (byte === EQUALS) return this.#equalsSign(index);
    if (isBreak(byte)) {
      const end = this.#lineBreak(index);
      for (let at = index; at < end; at++) this.#output[this.#size++] = input[at];
      return end;
    }
    if (index >= this.#lineLimit()) return this.#refuseLongLine();
    return this.#refuse(`Unescaped ${describe(byte)}`, index);
  }

  #endOfBlanks(index: number): number {
    const input = this.#input;
    while (index < input.length && isBlank(input[index])) index++;
    return index;
  }

  #blanks(start: number): number {
    const input = this.#input;
    const end = this.#endOfBlanks(start);
    const isOpen = end === input.length;
    const isData = this.#inLongRun || end - start > MAX_PADDING || !(isOpen || isBreak(input[end]));
    if (!isData) return isOpen && !this.#isLast ? STOP : end;
    const limit = Math.min(end, this.#lineLimit());
    for (let at = start; at < limit; at++) this.#output[this.#size++] = input[at];
    this.#inLongRun = isOpen;
    return limit < end ? this.#refuseLongLine() : end;
  }

  /** An '=' that starts no sound escape within the line: a soft break, a cut escape, or itself. */
  #equalsSign(index: number): number {
    const input = this.#input;
    if (index >= this.#lineLimit()) return this.#refuseLongLine();
    const end = this.#endOfBlanks(index + 1);
    if (end - index - 1 <= MAX_PADDING) {
      if (end < input.length && isBreak(input[end])) return this.#lineBreak(end);
      if (!this.#isLast && (end === input.length || index + 2 >= input.length)) return STOP;
      if (end === input.length && !this.#strict) return end;
    }
    if (this.#strict) {
      const digits = hexDigits(true);
      const isSound = digits[input[index + 1]] >= 0 && digits[input[index + 2]] >= 0;
      if (!isSound) return this.#refuse(BAD_ESCAPE, index);
      return this.#refuseLongLine();
    }
    this.#output[this.#size++] = EQUALS;
    return index + 1;
  }

  /** Returns the index after the line break at `index`. */
  #lineBreak(index: number): number {
    const input = this.#input;
    const isCr = input[index] === CR;
    if (isCr && index + 1 === input.length && !this.#isLast) return STOP;
    const isPair = isCr && index + 1 < input.length && input[index + 1] === LF;
    if (this.#strict && !isPair) return this.#refuse(isCr ? 'CR without LF' : 'LF without CR', index);
    const end = index + (isPair ? 2 : 1);
    this.#lineOffset = this.#offset + end;
    return end;
  }

  #refuseLongLine(): number {
    return this.#refuse(`A line of more than ${MAX_LINE_LENGTH} characters`, this.#lineLimit());
  }

  #refuse(problem: string, index: number): number {
    this.fail(`${problem} in quoted-printable`, this.#offset + index);
    return STOP;
  }
}
