// What a charset label means in mail, where senders use more names than Java has, and some in a wider sense.
import { TextDecoder } from 'node:util';
import { checkString } from '../arguments.js';
import { Charset } from '../charset/charset.js';
import { MAIL_CATALOG } from '../charset/mail-catalog.js';

const MAIL_ONLY = new Map(MAIL_CATALOG.map((entry) => [entry.name.toLowerCase(), Charset.unlisted(entry)]));

// Labels that neither Java nor Node's TextDecoder knows, and the names of browsers that Java lacks.
const ALIASES = new Map(
  Object.entries({
    gbk: 'ms936',
    'iso-8859-1': 'latin-1 x-us-ascii',
    'iso-8859-8': 'iso-8859-8-i',
    'windows-31j': 'cp932',
    'x-macroman': 'macintosh',
    'x-windows-874': 'cp874',
    'x-windows-949': 'cp949',
    cp950: 'ms950',
    'utf-7': 'utf7 unicode-1-1-utf-7 csunicode11utf7',
  }).flatMap(([name, labels]) => labels.split(' ').map((label) => [label, name] as const)),
);

// Mailers send the characters of a larger charset under these names, and browsers expect that.
const WIDER = new Map(
  Object.entries({
    'US-ASCII': 'windows-1252',
    'ISO-8859-1': 'windows-1252',
    'ISO-8859-9': 'windows-1254',
    'TIS-620': 'x-windows-874',
    'x-iso-8859-11': 'x-windows-874',
    Shift_JIS: 'windows-31j',
    'ISO-2022-JP': 'cp50221',
    'EUC-JP': 'cp51932',
    'EUC-KR': 'x-windows-949',
    GB2312: 'gb18030',
    GBK: 'gb18030',
    Big5: 'big5-hkscs',
  }),
);

function charsetNamed(label: string): Charset | undefined {
  const name = ALIASES.get(label) ?? label;
  // A label comes from the mail and not from the caller, so one that no charset could have is just unknown.
  const isInJava = /^[a-z\d][\w+:.-]*$/.test(name) && Charset.isSupported(name);
  if (!isInJava) return MAIL_ONLY.get(name);
  const charset = Charset.forName(name);
  const wider = WIDER.get(charset.name());
  return wider === undefined ? charset : (MAIL_ONLY.get(wider) ?? Charset.forName(wider));
}

function nameInBrowsers(label: string): string {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return label;
  }
}

/**
 * The charset that `decodeText` uses for a label, in any case, or undefined if the label is unknown. Use it to read a
 * body by the `charset` of its Content-Type. As in browsers, a label such as `iso-8859-1` or `Shift_JIS` gives Windows'
 * larger charset, so to write mail use `Charset.forName`.
 */
export function mailCharset(label: string): Charset | undefined {
  const lowerCase = checkString('label', label).trim().toLowerCase();
  return charsetNamed(lowerCase) ?? charsetNamed(nameInBrowsers(lowerCase));
}
