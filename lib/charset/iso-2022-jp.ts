// ISO-2022-JP: seven-bit text in which escape sequences switch between character sets.
// Its kanji are those of EUC-JP with the high bits cleared.
import {
  CharReader,
  MALFORMED,
  NO_CHARACTER,
  UNDERFLOW,
  UNMAPPABLE,
  type CharWriter,
  type Codec,
} from '../text/transcoder.js';
import { orUnmappable, writeCode } from './table-codecs.js';
import { codeOf, type Table } from './table.js';

const ESCAPE = 0x1b;
const SHIFT_OUT = 0x0e;
const SHIFT_IN = 0x0f;

// A set is named by the two bytes that follow ESCAPE to select it.
const ASCII = 0x2842;
const ROMAN = 0x284a;
const KATAKANA = 0x2849;
const KANJI = 0x2442;
const KANJI_1978 = 0x2440;
const SETS = [ASCII, ROMAN, KATAKANA, KANJI, KANJI_1978];

const HIGH_BITS = 0x8080;
const KATAKANA_OFFSET = 0xff40;
const YEN = 0xa5;
const OVERLINE = 0x203e;

class Iso2022JpReader extends CharReader {
  #set = ASCII;
  #setBeforeShift = ASCII;

  constructor(readonly eucJp: Int32Array) {
    super();
  }

  read(bytes: Uint8Array, at: number): number {
    const byte = bytes[at];
    if (byte >= 0x80) return this.take(1, MALFORMED);
    if (byte === ESCAPE) return this.#readEscape(bytes, at);
    if (byte === SHIFT_OUT) {
      this.#setBeforeShift = this.#set;
      return this.#select(KATAKANA, 1);
    }
    if (byte === SHIFT_IN) return this.#select(this.#setBeforeShift, 1);
    if (this.#set === ASCII) return this.take(1, byte);
    if (this.#set === ROMAN) return this.take(1, byte === 0x5c ? YEN : byte === 0x7e ? OVERLINE : byte);
    if (this.#set === KATAKANA) return this.take(1, byte < 0x60 ? byte + KATAKANA_OFFSET : MALFORMED);
    if (at + 1 === bytes.length) return UNDERFLOW;
    const second = bytes[at + 1];
    if (byte <= 0x20 || second >= 0x80) return this.take(2, UNMAPPABLE);
    return this.take(2, orUnmappable(this.eucJp[(byte << 8) | second | HIGH_BITS]));
  }

  #readEscape(bytes: Uint8Array, at: number): number {
    if (bytes.length - at < 3) return UNDERFLOW;
    const set = (bytes[at + 1] << 8) | bytes[at + 2];
    if (SETS.includes(set)) return this.#select(set, 3);
    return this.take(SETS.some((known) => known >> 8 === bytes[at + 1]) ? 3 : 2, MALFORMED);
  }

  #select(set: number, length: number): number {
    this.#set = set;
    return this.take(length, NO_CHARACTER);
  }
}

class Iso2022JpWriter implements CharWriter {
  state = ASCII;

  constructor(readonly eucJp: Table) {}

  write(codePoint: number, bytes: Uint8Array, at: number): number {
    if (codePoint < 0x80) return this.#writeIn(ASCII, codePoint, bytes, at);
    if (codePoint === YEN) return this.#writeIn(ROMAN, 0x5c, bytes, at);
    if (codePoint === OVERLINE) return this.#writeIn(ROMAN, 0x7e, bytes, at);
    if (codePoint >= 0xff61 && codePoint <= 0xff9f) {
      return this.#writeIn(KATAKANA, codePoint - KATAKANA_OFFSET, bytes, at);
    }
    const code = codeOf(this.eucJp, codePoint);
    return code > 0xff ? this.#writeIn(KANJI, code ^ HIGH_BITS, bytes, at) : UNMAPPABLE;
  }

  shiftFor(replacement: Uint8Array, bytes: Uint8Array, at: number): number {
    return this.#select(replacement.length === 2 ? KANJI : ASCII, bytes, at);
  }

  #writeIn(set: number, code: number, bytes: Uint8Array, at: number): number {
    const count = this.#select(set, bytes, at);
    return count + writeCode(code, bytes, at + count);
  }

  #select(set: number, bytes: Uint8Array, at: number): number {
    if (set === this.state) return 0;
    this.state = set;
    bytes[at] = ESCAPE;
    return 1 + writeCode(set, bytes, at + 1);
  }
}

export function iso2022JpCodec(eucJp: Table): Codec {
  return {
    newReader: () => new Iso2022JpReader(eucJp.characters),
    newWriter: () => new Iso2022JpWriter(eucJp),
    // A full-width question mark.
    replacement: [0x21, 0x29],
    maxBytesPerChar: 8,
  };
}
