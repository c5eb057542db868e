// The charsets that only `mailCharset` gives. Their tables are those of browsers.
import { Decoding, OVERFLOW, UNDERFLOW } from '../text/transcoder.js';
import type { CharsetEntry, TableSource } from './entry.js';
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

function entry(name: string, averageBytesPerChar: number, ...tables: TableSource[]): CharsetEntry {
  return {
    name,
    aliases: '',
    charsPerByte: [averageBytesPerChar > 1 ? 0.5 : 1, 1],
    averageBytesPerChar,
    tables,
  };
}

export const MAIL_CATALOG: CharsetEntry[] = [
  // Unlike Java's, it reads the five bytes that Windows has no use for as ISO-8859-1 does.
  entry('windows-1252', 1, {
    base: 'cp1252',
    layout: 'single',
    changed: '81-81=81 8d-8d=8d 8f-90=8f 9d-9d=9d',
  }),
  entry('ISO-8859-10', 1, { base: 'iso885910', layout: 'single' }),
  entry('ISO-8859-14', 1, { base: 'iso885914', layout: 'single' }),
  entry('x-mac-cyrillic', 1, { base: 'macukraine', layout: 'single', changed: 'ff-ff=20ac' }),
  entry('CP950', 2, { base: 'cp950', layout: 'double' }),
  // Windows' forms of ISO-2022-JP and EUC-JP.
  entry('CP50221', 4, WINDOWS_JIS),
  entry('CP51932', 3, WINDOWS_JIS, { base: 'eucjp', layout: 'jis0212' }),
  { ...entry('Big5-HKSCS', 2, { base: 'big5hkscs', layout: 'hkscs' }), Decoding: HkscsDecoding },
  { ...entry('UTF-7', 1), Decoding: Utf7Decoding },
];
