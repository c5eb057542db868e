// What a charset label means in mail, where senders use more names than Java has, and some in a wider sense.
import { TextDecoder } from 'node:util';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { CharBuffer } from '../buffer/char-buffer.js';
import { Charset } from '../charset/charset.js';
import loadIconv from '../charset/iconv.cjs';
import { bytesOfText, withoutByteOrderMark } from '../io/text.js';
import { NOTHING } from './codec.js';

/** Decodes the bytes of adjacent words, and keeps a character that one of them cuts for the next. */
export interface WordDecoder {
  /** The text, or undefined if the decoder is strict and the bytes are not in the charset. */
  decode(bytes: Buffer, isLast: boolean): string | undefined;
}

export interface MailCharset {
  readonly name: string;
  newDecoder(strict: boolean): WordDecoder;
  readonly encode: (text: string) => Buffer;
}

// Labels that neither Java nor Node's TextDecoder knows, or that mail uses for a larger charset than Java does.
const MAIL_LABELS = new Map(
  Object.entries({
    GB18030: 'ms936',
    'ISO-8859-1': 'latin-1',
    'US-ASCII': 'x-us-ascii',
    'windows-31j': 'cp932',
    'x-windows-874': 'cp874',
    'x-windows-949': 'cp949 ks_c_5601-1987',
    'big5-hkscs': 'big5-hkscs',
    cp950: 'cp950 ms950',
    'utf-7': 'utf-7 utf7 unicode-1-1-utf-7 csunicode11utf7',
  }).flatMap(([name, labels]) => labels.split(' ').map((label) => [label, name] as const)),
);

// The encodings of the WHATWG Encoding Standard whose names Java lacks, or gives to a smaller charset.
const WHATWG_NAMES = new Map([
  ['iso-8859-8-i', 'ISO-8859-8'],
  ['macintosh', 'x-MacRoman'],
  ['shift_jis', 'windows-31j'],
  ['euc-kr', 'x-windows-949'],
]);

// What nio-native/charset lacks, by the name that iconv-lite has for it.
const ICONV_NAMES = new Map([
  ['iso-8859-10', 'iso885910'],
  ['iso-8859-14', 'iso885914'],
  ['x-mac-cyrillic', 'macukraine'],
  ['big5-hkscs', 'big5hkscs'],
  ['cp950', 'cp950'],
  ['utf-7', 'utf7'],
]);

function javaDecoder(charset: Charset, strict: boolean): WordDecoder {
  const action = strict ? 'REPORT' : 'REPLACE';
  const decoder = charset.newDecoder().onMalformedInput(action).onUnmappableCharacter(action);
  // Some mailers cut this charset's text after its escape sequence, which must then hold for the next word.
  const keepsShift = charset.name() === 'ISO-2022-JP';
  let cut = NOTHING;
  return {
    decode(bytes, isLast) {
      const all = Buffer.concat([cut, bytes]);
      const input = ByteBuffer.wrap(all);
      const output = CharBuffer.allocate(Math.ceil(all.length * decoder.maxCharsPerByte()));
      if (decoder.decode(input, output, isLast).isError()) return undefined;
      cut = all.subarray(input.position());
      // Each word of UTF-16 has a byte-order mark of its own.
      if (isLast || (cut.length === 0 && !keepsShift)) decoder.reset();
      return output.flip().toString();
    },
  };
}

function iconvDecoder(encoding: string, strict: boolean): WordDecoder {
  const decoder = loadIconv().getDecoder(encoding, { stripBOM: false });
  return {
    decode(bytes, isLast) {
      // The end of a word also ends a run of Base64 in UTF-7.
      const text = decoder.write(bytes) + (isLast || encoding === 'utf7' ? (decoder.end() ?? '') : '');
      return strict && text.includes('\ufffd') ? undefined : text;
    },
  };
}

function javaCharset(name: string): Charset | undefined {
  // A label comes from the mail and not from the caller, so one that no charset could have is just unknown.
  return /^[a-z\d][\w+:.-]*$/i.test(name) && Charset.isSupported(name) ? Charset.forName(name) : undefined;
}

function whatwgName(label: string): string {
  try {
    const { encoding } = new TextDecoder(label);
    return WHATWG_NAMES.get(encoding) ?? encoding;
  } catch {
    return label;
  }
}

/** The charset that `label` stands for in a mail, in any case, or undefined if it is unknown. */
export function mailCharset(label: string): MailCharset | undefined {
  const lowerCase = label.toLowerCase();
  const name = MAIL_LABELS.get(lowerCase) ?? javaCharset(lowerCase)?.name() ?? whatwgName(lowerCase);
  const encoding = ICONV_NAMES.get(name);
  if (encoding !== undefined) {
    return {
      name,
      newDecoder: (strict) => iconvDecoder(encoding, strict),
      encode: (text) => loadIconv().encode(text, encoding),
    };
  }
  // Mailers label GBK and GB18030 text with the names of the smaller charsets that these contain.
  const charset = javaCharset(/^(gb2312|gbk)$/i.test(name) ? 'GB18030' : name);
  return (
    charset && {
      name: charset.name(),
      newDecoder: (strict) => javaDecoder(charset, strict),
      encode: (text) => bytesOfText(text, withoutByteOrderMark(charset)),
    }
  );
}
