import { ISO_8859_1, US_ASCII, UTF_16, UTF_16BE, UTF_16LE, UTF_8 } from '../text/codecs.js';
import type { Codec } from '../text/transcoder.js';
import type { CharsetEntry } from './entry.js';
import { iso2022JpCodec } from './iso-2022-jp.js';
import { doubleByteCodec, eucJpCodec, gb18030Codec, singleByteCodec } from './table-codecs.js';
import { buildTable, type Table } from './table.js';
import { UTF_7 } from './utf-7.js';

// Every other charset is a plain table of one or two bytes.
const SPECIAL = new Map<string, (...tables: Table[]) => Codec>([
  ['US-ASCII', () => US_ASCII],
  ['ISO-8859-1', () => ISO_8859_1],
  ['UTF-8', () => UTF_8],
  ['UTF-16', () => UTF_16],
  ['UTF-16BE', () => UTF_16BE],
  ['UTF-16LE', () => UTF_16LE],
  ['EUC-JP', eucJpCodec],
  ['GB18030', gb18030Codec],
  ['ISO-2022-JP', iso2022JpCodec],
  ['CP51932', eucJpCodec],
  ['CP50221', iso2022JpCodec],
  ['UTF-7', () => UTF_7],
]);

/** Makes the codec of a charset, which loads iconv-lite if it has tables. */
export function createCodec({ name, tables = [] }: CharsetEntry): Codec {
  const create: (...tables: Table[]) => Codec =
    SPECIAL.get(name) ?? (tables[0].layout === 'single' ? singleByteCodec : doubleByteCodec);
  return create(...tables.map(buildTable));
}
