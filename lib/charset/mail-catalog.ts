// The charsets that only `mailCharset` gives. Their tables are those of browsers.
import { Decoding, OVERFLOW, UNDERFLOW } from '../text/transcoder.js';
import { doubleByte, singleByte, type CharsetEntry, type TableSource } from './entry.js';
import { Utf7Decoding } from './utf-7.js';

// The four codes of HKSCS that stand for a letter and an accent.
const HKSCS_PAIRS = new Map([
  [0x8862, [0xca, 0x304]],
  [0x8864, [0xca, 0x30c]],
  [0x88a3, [0xea, 0x304]],
  [0x88a5, [0xea, 0x30c]],
]);

class HkscsDecoding extends Decoding {
  protected override convert(input: Uint8Array, output: Uint16Array): number {
    for (; ; this.read += 2) {
      const stop = super.convert(input, output);
      const pair = HKSCS_PAIRS.get((input[this.read] << 8) | input[this.read + 1]);
      if (stop === UNDERFLOW || pair === undefined) return stop;
      if (output.length - this.written < pair.length) return OVERFLOW;
      for (const unit of pair) output[this.written++] = unit;
    }
  }
}

// JIS X 0208 with the rows that NEC and IBM added. A character that these repeat is written by its standard code.
const WINDOWS_JIS: TableSource = {
  base: 'eucjp',
  layout: 'double',
  decodeOnly: 'adf0-adf2 adf5-adf7 adfa-adfc fcfb-fcfb',
};

function multiByte(name: string, averageBytesPerChar: number, ...tables: TableSource[]): CharsetEntry {
  return { name, aliases: '', charsPerByte: [0.5, 1], averageBytesPerChar, tables };
}

export const MAIL_CATALOG: CharsetEntry[] = [
  // Unlike Java's, it reads the five bytes that Windows has no use for as ISO-8859-1 does.
  singleByte('windows-1252', '', { changed: '81-81=81 8d-8d=8d 8f-90=8f 9d-9d=9d' }),
  singleByte('ISO-8859-10', ''),
  singleByte('ISO-8859-14', ''),
  singleByte('x-mac-cyrillic', '', { base: 'macukraine', changed: 'ff-ff=20ac' }),
  doubleByte('CP950', '', { base: 'cp950' }),
  // Windows' forms of ISO-2022-JP and EUC-JP.
  multiByte('CP50221', 4, WINDOWS_JIS),
  multiByte('CP51932', 3, WINDOWS_JIS, { base: 'eucjp', layout: 'jis0212' }),
  { ...multiByte('Big5-HKSCS', 2, { base: 'big5hkscs', layout: 'hkscs' }), Decoding: HkscsDecoding },
  { ...singleByte('UTF-7', ''), tables: [], Decoding: Utf7Decoding },
];
