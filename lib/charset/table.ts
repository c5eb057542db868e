// Tables of codes and characters, built on first use by asking iconv-lite about every code.
import type { TableSource } from './entry.js';
import loadIconv from './iconv.cjs';

export const NONE = -1;
const SIZE = 0x10000;
// Only HKSCS has characters beyond U+FFFF in its table.
const HKSCS_CHARACTERS = 0x30000;
/** The number of four-byte codes of GB18030 that stand for characters up to U+FFFF. */
export const GB18030_BASIC_CODES = 39420;

/** Both directions of a table, with NONE for what it lacks. Codes are at most 0xffff. */
export interface Table {
  readonly characters: Int32Array;
  readonly codes: Int32Array;
}

/** The four bytes of GB18030 that come `index` places after 81 30 81 30. */
export function gb18030Bytes(index: number): number[] {
  const digit = (unit: number, radix: number): number => Math.floor(index / unit) % radix;
  return [0x81 + digit(12600, 126), 0x30 + digit(1260, 10), 0x81 + digit(10, 126), 0x30 + digit(1, 10)];
}

/** The bytes that `code` stands for in a table, or undefined if it is no code of this layout. */
export function bytesOfCode(layout: TableSource['layout'], code: number): number[] | undefined {
  if (layout === 'gb18030') return code < GB18030_BASIC_CODES ? gb18030Bytes(code) : undefined;
  if (layout === 'jis0212') return code >= 0xa1a1 ? [0x8f, code >> 8, code & 0xff] : undefined;
  if (code <= 0xff) return [code];
  return layout !== 'single' && code >= 0x8000 ? [code >> 8, code & 0xff] : undefined;
}

/** The character of every code according to iconv-lite. */
export function baseCharacters({ base, layout }: TableSource): Int32Array {
  const iconv = loadIconv();
  const options = { stripBOM: false };
  return new Int32Array(layout === 'single' ? 0x100 : SIZE).map((_, code) => {
    const bytes = bytesOfCode(layout, code);
    const text = bytes === undefined ? '' : iconv.decode(Buffer.from(bytes), base, options);
    const character = text.codePointAt(0) ?? NONE;
    const length = layout === 'hkscs' && character >= SIZE ? 2 : 1;
    return text.length === length && text !== '\ufffd' ? character : NONE;
  });
}

function parse(list: string | undefined): number[][] {
  return list?.split(' ').map((item) => item.split(/[-=]/).map((hex) => parseInt(hex, 16))) ?? [];
}

export function buildTable(source: TableSource): Table {
  const characters = baseCharacters(source);
  for (const [first, last] of parse(source.removed)) characters.fill(NONE, first, last + 1);
  for (const [first, last, character] of parse(source.changed)) {
    for (let code = first; code <= last; code++) characters[code] = character + code - first;
  }
  const encodable = characters.slice();
  for (const [first, last] of parse(source.decodeOnly)) encodable.fill(NONE, first, last + 1);
  const codes = new Int32Array(source.layout === 'hkscs' ? HKSCS_CHARACTERS : SIZE).fill(NONE);
  encodable.forEach((character, code) => {
    if (character !== NONE) codes[character] = code;
  });
  for (const [code, character] of parse(source.encodeOnly)) codes[character] = code;
  return { characters, codes };
}

/** The code of a code point, or NONE. */
export function codeOf({ codes }: Table, codePoint: number): number {
  return codePoint < codes.length ? codes[codePoint] : NONE;
}
