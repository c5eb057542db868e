// What the catalogs say about each charset.
import type { Decoding } from '../text/transcoder.js';

/**
 * A table of codes and characters: one of iconv-lite's, and where Java's differs. The lists are hexadecimal
 * and separated by spaces.
 */
export interface TableSource {
  /** iconv-lite's name for it. */
  base: string;
  /** How a code becomes bytes; see `bytesOfCode`. */
  layout: 'single' | 'double' | 'hkscs' | 'jis0212' | 'gb18030';
  /** `first-last`: codes that stand for nothing. */
  removed?: string;
  /** `first-last=character`: consecutive codes that stand for consecutive characters. */
  changed?: string;
  /** `first-last`: codes whose characters are encoded by another code. */
  decodeOnly?: string;
  /** `code=character`: a character encoded as a code that stands for another. */
  encodeOnly?: string;
}

export interface CharsetEntry {
  name: string;
  /** Separated by spaces. */
  aliases: string;
  charsPerByte: [average: number, max: number];
  averageBytesPerChar: number;
  tables?: TableSource[];
  /** Takes the place of the usual decoding loop. */
  Decoding?: typeof Decoding;
}

/** A charset of one byte for each character. By default its table is the one that iconv-lite has under that name. */
export function singleByte(name: string, aliases: string, table: Partial<TableSource> = {}): CharsetEntry {
  const tables: TableSource[] = [{ base: name.replace(/^x-/, ''), layout: 'single', ...table }];
  return { name, aliases, charsPerByte: [1, 1], averageBytesPerChar: 1, tables };
}

/** A charset of one or two bytes for each character, all in one table. */
export function doubleByte(name: string, aliases: string, table: Omit<TableSource, 'layout'>): CharsetEntry {
  const tables: TableSource[] = [{ layout: 'double', ...table }];
  return { name, aliases, charsPerByte: [0.5, 1], averageBytesPerChar: 2, tables };
}
