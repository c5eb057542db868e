// The Q encoding of RFC 2047, section 4.2, for the text of an encoded word.
import { checkBoolean } from '../arguments.js';
import { Codec, describe, EQUALS, NOTHING, SPACE } from './codec.js';
import { BAD_ESCAPE, hexDigits, putEscape } from './escapes.js';

const UNDERSCORE = 0x5f;
const QUESTION_MARK = 0x3f;

const isPlainInText = (byte: number): boolean =>
  byte > SPACE && byte < 0x7f && byte !== EQUALS && byte !== QUESTION_MARK && byte !== UNDERSCORE;

// Whether each byte is written as one character. Section 5 allows fewer in a word of a phrase.
const TEXT_FORM = Array.from({ length: 256 }, (_, byte) => byte === SPACE || isPlainInText(byte));
const WORD_FORM = TEXT_FORM.map((_, byte) => /[A-Za-z\d!*+/ -]/.test(String.fromCharCode(byte)));

function formOf(encodingWord: unknown): boolean[] {
  return checkBoolean('encodingWord', encodingWord) ? WORD_FORM : TEXT_FORM;
}

export function qLength(bytes: Uint8Array, encodingWord: boolean): number {
  const isPlain = formOf(encodingWord);
  return bytes.reduce((length, byte) => length + (isPlain[byte] ? 1 : 3), 0);
}

export class QEncoder extends Codec {
  readonly #isPlain: boolean[];

  constructor(encodingWord: boolean) {
    super();
    this.#isPlain = formOf(encodingWord);
  }

  update(input: Buffer): Buffer {
    const output = this.room(3 * input.length);
    let size = 0;
    for (const byte of input) {
      if (this.#isPlain[byte]) output[size++] = byte === SPACE ? UNDERSCORE : byte;
      else size = putEscape(output, size, byte);
    }
    return output.subarray(0, size);
  }

  finish(): Buffer {
    return NOTHING;
  }
}

export class QDecoder extends Codec {
  readonly #strict: boolean;
  // The start of a cut escape, and its offset.
  #held = NOTHING;
  #offset = 0;

  constructor(strict: boolean) {
    super();
    this.#strict = strict;
  }

  update(piece: Buffer, isLast = false): Buffer {
    const input = this.#held.length === 0 ? piece : Buffer.concat([this.#held, piece]);
    const output = this.room(input.length);
    const digits = hexDigits(this.#strict);
    let size = 0;
    let index = 0;
    for (; index < input.length; index++) {
      const byte = input[index];
      const isCut = index + 2 >= input.length;
      if (byte === EQUALS && isCut && !isLast) break;
      const value =
        byte !== EQUALS || isCut ? -1 : (digits[input[index + 1]] << 4) | digits[input[index + 2]];
      if (value >= 0) {
        output[size++] = value;
        index += 2;
      } else if (this.#strict && byte !== UNDERSCORE && !isPlainInText(byte)) {
        const problem = byte === EQUALS ? BAD_ESCAPE : `Unescaped ${describe(byte)}`;
        this.fail(`${problem} in the Q encoding`, this.#offset + index);
        break;
      } else {
        output[size++] = byte === UNDERSCORE ? SPACE : byte;
      }
    }
    this.#held = Buffer.from(input.subarray(index));
    this.#offset += index;
    return output.subarray(0, size);
  }

  finish(): Buffer {
    return this.update(NOTHING, true);
  }
}
