// The stateless charsets that tables define, with the lengths that Java gives to bad input.
import { statelessCodec } from '../text/codecs.js';
import {
  CharReader,
  MALFORMED,
  UNDERFLOW,
  UNMAPPABLE,
  type CharWriter,
  type Codec,
} from '../text/transcoder.js';
import { codeOf, gb18030Bytes, GB18030_BASIC_CODES, NONE, type Table } from './table.js';

/** The place of U+10000 among the four-byte codes of GB18030; the later planes follow in order. */
const GB18030_SUPPLEMENTARY = 189000;
const JIS0212_PREFIX = 0x8f;

export function orUnmappable(character: number): number {
  return character === NONE ? UNMAPPABLE : character;
}

/** Writes a code of one or two bytes. */
export function writeCode(code: number, bytes: Uint8Array, at: number): number {
  if (code === NONE) return UNMAPPABLE;
  if (code > 0xff) bytes[at++] = code >> 8;
  bytes[at] = code;
  return code > 0xff ? 2 : 1;
}

function writerOf(table: Table): CharWriter['write'] {
  return (codePoint, bytes, at) => writeCode(codeOf(table, codePoint), bytes, at);
}

class SingleByteReader extends CharReader {
  constructor(readonly characters: Int32Array) {
    super();
  }

  read(bytes: Uint8Array, at: number): number {
    return this.take(1, orUnmappable(this.characters[bytes[at]]));
  }
}

export function singleByteCodec(table: Table): Codec {
  return statelessCodec(1, () => new SingleByteReader(table.characters), writerOf(table));
}

/** Reads two or more bytes whose first two are not in the table. */
type ReadOther = (reader: CharReader, bytes: Uint8Array, at: number) => number;

class MultiByteReader extends CharReader {
  constructor(
    readonly characters: Int32Array,
    readonly readOther: ReadOther,
  ) {
    super();
  }

  read(bytes: Uint8Array, at: number): number {
    const single = this.characters[bytes[at]];
    if (single !== NONE) return this.take(1, single);
    if (at + 1 === bytes.length) return UNDERFLOW;
    const character = this.characters[(bytes[at] << 8) | bytes[at + 1]];
    return character === NONE ? this.readOther(this, bytes, at) : this.take(2, character);
  }
}

export function doubleByteCodec(table: Table): Codec {
  const { characters } = table;
  const isLead = Array.from(
    { length: 0x100 },
    (_, byte) => byte > 0 && characters.subarray(byte << 8, (byte + 1) << 8).some((found) => found !== NONE),
  );
  // If the second byte could start a character, only the first counts as bad.
  const readOther: ReadOther = (reader, bytes, at) => {
    const second = bytes[at + 1];
    const isPair = isLead[bytes[at]] && !isLead[second] && characters[second] === NONE;
    return isPair ? reader.take(2, UNMAPPABLE) : reader.take(1, MALFORMED);
  };
  return statelessCodec(2, () => new MultiByteReader(characters, readOther), writerOf(table));
}

export function eucJpCodec(table: Table, jis0212: Table): Codec {
  const readOther: ReadOther = (reader, bytes, at) => {
    if (bytes[at] !== JIS0212_PREFIX) return reader.take(2, UNMAPPABLE);
    if (at + 2 === bytes.length) return UNDERFLOW;
    return reader.take(3, orUnmappable(jis0212.characters[(bytes[at + 1] << 8) | bytes[at + 2]]));
  };
  const write: CharWriter['write'] = (codePoint, bytes, at) => {
    const code = codeOf(table, codePoint);
    if (code !== NONE || codeOf(jis0212, codePoint) === NONE) return writeCode(code, bytes, at);
    bytes[at] = JIS0212_PREFIX;
    return 1 + writeCode(codeOf(jis0212, codePoint), bytes, at + 1);
  };
  return statelessCodec(3, () => new MultiByteReader(table.characters, readOther), write);
}

function isGbLead(byte: number): boolean {
  return byte >= 0x81 && byte <= 0xfe;
}

function isDigit(byte: number): boolean {
  return byte >= 0x30 && byte <= 0x39;
}

class Gb18030Reader extends MultiByteReader {
  override read(bytes: Uint8Array, at: number): number {
    return bytes[at] < 0x80 || isGbLead(bytes[at]) ? super.read(bytes, at) : this.take(1, MALFORMED);
  }
}

export function gb18030Codec(table: Table, fourByte: Table): Codec {
  const readOther: ReadOther = (reader, bytes, at) => {
    if (!isDigit(bytes[at + 1])) return reader.take(bytes[at + 1] < 0x30 ? 1 : 2, MALFORMED);
    if (bytes.length - at < 4) return UNDERFLOW;
    if (!isGbLead(bytes[at + 2])) return reader.take(3, MALFORMED);
    if (!isDigit(bytes[at + 3])) return reader.take(4, MALFORMED);
    const row = (bytes[at] - 0x81) * 10 + bytes[at + 1] - 0x30;
    const index = (row * 126 + bytes[at + 2] - 0x81) * 10 + bytes[at + 3] - 0x30;
    if (index < GB18030_BASIC_CODES) return reader.take(4, orUnmappable(fourByte.characters[index]));
    const codePoint = index - GB18030_SUPPLEMENTARY + 0x10000;
    return reader.take(4, codePoint >= 0x10000 && codePoint <= 0x10ffff ? codePoint : MALFORMED);
  };
  const write: CharWriter['write'] = (codePoint, bytes, at) => {
    const code = codeOf(table, codePoint);
    const index =
      codePoint > 0xffff ? codePoint - 0x10000 + GB18030_SUPPLEMENTARY : fourByte.codes[codePoint];
    if (code !== NONE || index === NONE) return writeCode(code, bytes, at);
    bytes.set(gb18030Bytes(index), at);
    return 4;
  };
  return statelessCodec(4, () => new Gb18030Reader(table.characters, readOther), write);
}
