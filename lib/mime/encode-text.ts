// Encoded words of RFC 2047, written.
import { checkOneOf, checkString } from '../arguments.js';
import { charsetOf, encodeExactly, type CharsetOptions } from '../io/text.js';
import { warnOfUnknownOptions } from '../option-names.js';
import { convert, MAX_WORD_LENGTH } from './codec.js';
import { QEncoder, qLength } from './q.js';

/** Options of {@link encodeText}. */
export interface EncodeTextOptions extends CharsetOptions {
  /** Base64 or Q. By default it is Q if most of the text is ASCII, and otherwise B. */
  encoding?: 'B' | 'Q' | 'b' | 'q' | undefined;
}

const FORMS = {
  B: {
    lengthOf: (bytes: Buffer): number => 4 * Math.ceil(bytes.length / 3),
    encode: (bytes: Buffer): string => bytes.toString('base64'),
  },
  Q: {
    lengthOf: (bytes: Buffer): number => qLength(bytes, false),
    encode: (bytes: Buffer): string => convert(new QEncoder(false), bytes).toString('latin1'),
  },
};

/**
 * The text as it can stand in an unstructured header such as Subject: unchanged if it is printable ASCII that
 * holds no `=?`, and otherwise as encoded words of at most 75 characters with a space between them. The result
 * never holds a CR or an LF.
 * @throws CharacterCodingError for a character that the charset lacks.
 */
export function encodeText(text: string, options?: EncodeTextOptions): string {
  checkString('text', text);
  const { charset: name, encoding } = warnOfUnknownOptions(options, ['charset', 'encoding']);
  const charset = charsetOf(name);
  if (encoding !== undefined) checkOneOf('encoding', encoding, ['B', 'Q', 'b', 'q']);
  if (!/[^\t -~]|=\?/.test(text)) return text;
  // The whole text is encoded first, so that an error gives a position in it and not in one word.
  const whole = encodeExactly(text, charset);
  const letter = (encoding?.toUpperCase() ?? fittingEncoding(whole)) as 'B' | 'Q';
  const { lengthOf, encode } = FORMS[letter];
  const opening = `=?${charset.name()}?${letter}?`;
  const room = MAX_WORD_LENGTH - opening.length - 2;
  const characters = Array.from(text);
  const words: string[] = [];
  for (let start = 0; start < characters.length;) {
    // Each word is encoded on its own, since it must carry its own shift sequences and byte-order mark.
    const bytesOf = (count: number): Buffer =>
      encodeExactly(characters.slice(start, start + count).join(''), charset);
    const count = largest(
      Math.min(room, characters.length - start),
      (tried) => lengthOf(bytesOf(tried)) <= room,
    );
    words.push(`${opening}${encode(bytesOf(count))}?=`);
    start += count;
  }
  return words.join(' ');
}

function fittingEncoding(bytes: Buffer): 'B' | 'Q' {
  const escaped = (qLength(bytes, false) - bytes.length) / 2;
  return 2 * escaped < bytes.length ? 'Q' : 'B';
}

/** The largest count from 1 to `high` that fits. */
function largest(high: number, fits: (count: number) => boolean): number {
  let low = 1;
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (fits(middle)) low = middle;
    else high = middle - 1;
  }
  return low;
}
