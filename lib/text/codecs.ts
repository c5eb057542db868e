// Java's six standard charsets, with the lengths that Java gives to bad input.
import {
  CharReader,
  highSurrogateOf,
  isHighSurrogate,
  isLowSurrogate,
  joinSurrogates,
  lowSurrogateOf,
  MALFORMED,
  NO_CHARACTER,
  UNDERFLOW,
  UNMAPPABLE,
  type CharWriter,
  type Codec,
} from './transcoder.js';

const BYTE_ORDER_MARK = 0xfeff;
const REVERSED_MARK = 0xfffe;

/** A charset whose writer remembers nothing, and replaces what it lacks by a question mark. */
export function statelessCodec(
  maxBytesPerChar: number,
  newReader: () => CharReader,
  write: CharWriter['write'],
): Codec {
  return { newReader, newWriter: () => ({ state: 0, write }), replacement: [0x3f], maxBytesPerChar };
}

class DirectReader extends CharReader {
  constructor(readonly max: number) {
    super();
  }

  read(bytes: Uint8Array, at: number): number {
    return this.take(1, bytes[at] <= this.max ? bytes[at] : MALFORMED);
  }
}

/** A charset whose bytes are the code points up to `max`. */
function directCodec(max: number): Codec {
  const write = (codePoint: number, bytes: Uint8Array, at: number): number => {
    if (codePoint > max) return UNMAPPABLE;
    bytes[at] = codePoint;
    return 1;
  };
  return statelessCodec(1, () => new DirectReader(max), write);
}

export function isContinuation(byte: number): boolean {
  return (byte & 0xc0) === 0x80;
}

// After these lead bytes, some second bytes would make an overlong form or a value above U+10FFFF.
function fitsLead(lead: number, second: number): boolean {
  if (lead === 0xe0) return second >= 0xa0;
  if (lead === 0xf0) return second >= 0x90;
  return lead !== 0xf4 || second < 0x90;
}

class Utf8Reader extends CharReader {
  read(bytes: Uint8Array, at: number): number {
    const lead = bytes[at];
    if (lead < 0x80) return this.take(1, lead);
    if (lead < 0xc2 || lead > 0xf4) return this.take(1, MALFORMED);
    const length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    let codePoint = lead & (0x7f >> length);
    for (let i = 1; i < length; i++) {
      if (at + i === bytes.length) return UNDERFLOW;
      const byte = bytes[at + i];
      if (!isContinuation(byte) || (i === 1 && !fitsLead(lead, byte))) return this.take(i, MALFORMED);
      codePoint = (codePoint << 6) | (byte & 0x3f);
    }
    // An encoded surrogate is one error in Java, and three in Node.
    return this.take(length, codePoint >= 0xd800 && codePoint <= 0xdfff ? MALFORMED : codePoint);
  }
}

function writeUtf8(codePoint: number, bytes: Uint8Array, at: number): number {
  if (codePoint < 0x80) {
    bytes[at] = codePoint;
    return 1;
  }
  const length = codePoint < 0x800 ? 2 : codePoint < 0x10000 ? 3 : 4;
  bytes[at] = (0xf00 >> length) | (codePoint >> (6 * (length - 1)));
  for (let i = 1; i < length; i++) bytes[at + i] = 0x80 | ((codePoint >> (6 * (length - 1 - i))) & 0x3f);
  return length;
}

class Utf16Reader extends CharReader {
  /** `littleEndian` is undefined until the first two bytes have decided it. */
  constructor(private littleEndian: boolean | undefined) {
    super();
  }

  read(bytes: Uint8Array, at: number): number {
    if (bytes.length - at < 2) return UNDERFLOW;
    const unit = this.#unitAt(bytes, at);
    if (this.littleEndian === undefined) {
      this.littleEndian = unit === REVERSED_MARK;
      if (unit === BYTE_ORDER_MARK || unit === REVERSED_MARK) return this.take(2, NO_CHARACTER);
    }
    if (!isHighSurrogate(unit)) return this.take(2, isLowSurrogate(unit) ? MALFORMED : unit);
    if (bytes.length - at < 4) return UNDERFLOW;
    const low = this.#unitAt(bytes, at + 2);
    return this.take(4, isLowSurrogate(low) ? joinSurrogates(unit, low) : MALFORMED);
  }

  #unitAt(bytes: Uint8Array, at: number): number {
    return this.littleEndian === true ? bytes[at] | (bytes[at + 1] << 8) : (bytes[at] << 8) | bytes[at + 1];
  }
}

class Utf16Writer implements CharWriter {
  /** `state` is 1 while a byte-order mark is owed. */
  constructor(
    readonly littleEndian: boolean,
    public state: number,
  ) {}

  begin(bytes: Uint8Array, at: number): number {
    if (this.state === 0) return 0;
    this.state = 0;
    return this.write(BYTE_ORDER_MARK, bytes, at);
  }

  write(codePoint: number, bytes: Uint8Array, at: number): number {
    if (codePoint > 0xffff) {
      return (
        this.write(highSurrogateOf(codePoint), bytes, at) +
        this.write(lowSurrogateOf(codePoint), bytes, at + 2)
      );
    }
    bytes[this.littleEndian ? at : at + 1] = codePoint;
    bytes[this.littleEndian ? at + 1 : at] = codePoint >> 8;
    return 2;
  }
}

/** With no order given, a byte-order mark is read if it is there, and always written. */
function utf16Codec(littleEndian?: boolean): Codec {
  return {
    newReader: () => new Utf16Reader(littleEndian),
    newWriter: () => new Utf16Writer(littleEndian === true, littleEndian === undefined ? 1 : 0),
    replacement: littleEndian === true ? [0xfd, 0xff] : [0xff, 0xfd],
    maxBytesPerChar: littleEndian === undefined ? 4 : 2,
  };
}

export const US_ASCII = directCodec(0x7f);
export const ISO_8859_1 = directCodec(0xff);
export const UTF_8 = statelessCodec(3, () => new Utf8Reader(), writeUtf8);
export const UTF_16 = utf16Codec();
export const UTF_16BE = utf16Codec(false);
export const UTF_16LE = utf16Codec(true);
