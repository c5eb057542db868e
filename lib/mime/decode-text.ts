// Encoded words of RFC 2047, read.
import { checkBoolean, checkOptions, checkString } from '../arguments.js';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { CharBuffer } from '../buffer/char-buffer.js';
import type { Charset } from '../charset/charset.js';
import type { CharsetDecoder } from '../charset/decoder.js';
import { UnsupportedCharsetError } from '../charset/errors.js';
import { Base64Decoder } from './base64.js';
import { convert, MAX_WORD_LENGTH, NOTHING, strictOf, type DecoderOptions } from './codec.js';
import { DecodingError } from './errors.js';
import { mailCharset } from './mail-charsets.js';
import { QDecoder } from './q.js';

/** Options of {@link decodeText}. */
export interface DecodeTextOptions extends DecoderOptions {
  /** Leaves a word in an unknown charset as it stands, instead of throwing `UnsupportedCharsetError`. */
  keepUnknown?: boolean | undefined;
}

// A charset with an optional language (RFC 2231), the encoding, and the text. The text may hold a '?', but not
// the '=?' of the next word, which keeps the search linear.
const WORD = /=\?([^\s?*]+)(?:\*[^\s?]*)?\?([BQ])\?([^?]*(?:(?<!=)\?[^?]*)*?)\?=/gi;
const BEYOND_ASCII = /([\x80-\uffff]+)/;
const FOLD = /(?:\r\n|[\r\n])(?=[ \t])/g;

/** Turns the bytes of words into text. A character that one word cuts is completed by the next. */
class WordJoiner {
  #decoder: CharsetDecoder | undefined;
  #cut = NOTHING;
  #offset = 0;

  constructor(readonly strict: boolean) {}

  add(bytes: Buffer, charset: Charset, offset: number): string {
    const before = this.#decoder?.charset() === charset ? '' : this.end();
    const action = this.strict ? 'REPORT' : 'REPLACE';
    this.#decoder ??= charset.newDecoder().onMalformedInput(action).onUnmappableCharacter(action);
    this.#offset = offset;
    // To a strict decoder each word stands alone.
    const text = this.#decode(this.#decoder, bytes, this.strict);
    // Some mailers cut ISO-2022-JP after its escape sequence, which must then hold for the next word. Any other
    // word starts afresh, such as one of UTF-16 with its own byte-order mark.
    const keepsShift = !this.strict && charset.name() === 'CP50221';
    if (this.#cut.length === 0 && !keepsShift) this.#decoder.reset();
    return before + text;
  }

  end(): string {
    const decoder = this.#decoder;
    this.#decoder = undefined;
    return decoder === undefined ? '' : this.#decode(decoder, NOTHING, true);
  }

  #decode(decoder: CharsetDecoder, bytes: Buffer, isLast: boolean): string {
    const all = Buffer.concat([this.#cut, bytes]);
    const input = ByteBuffer.wrap(all);
    const output = CharBuffer.allocate(Math.ceil(all.length * decoder.maxCharsPerByte()));
    if (decoder.decode(input, output, isLast).isError()) {
      throw new DecodingError(`Bytes that are not ${decoder.charset().name()} in the word`, this.#offset);
    }
    this.#cut = all.subarray(input.position());
    return output.flip().toString();
  }
}

/**
 * The text of a header value: encoded words decoded, the space between two of them dropped, and folded lines
 * joined. The result can hold any character, CR and LF too.
 * @throws UnsupportedCharsetError for a word in an unknown charset, and DecodingError if strict.
 */
export function decodeText(header: string, options?: DecoderOptions): string;
/** The same. With `keepUnknown`, a word in an unknown charset stays as it is, and the others are decoded. */
export function decodeText(header: string, options?: DecodeTextOptions): string;
export function decodeText(header: string, options?: DecodeTextOptions): string {
  checkString('header', header);
  const strict = strictOf(options, ['strict', 'keepUnknown']);
  const { keepUnknown = false } = checkOptions(options);
  checkBoolean('keepUnknown', keepUnknown);
  const joiner = new WordJoiner(strict);
  const plain = (start: number, end: number): string => {
    const text = header.slice(start, end);
    if (strict && text.includes('=?'))
      throw new DecodingError('A malformed word', start + text.indexOf('=?'));
    return joiner.end() + text.replace(FOLD, '');
  };
  let result = '';
  let end = 0;
  let followsDecodedWord = false;
  for (const match of header.matchAll(WORD)) {
    const { 0: word, 1: name, 2: encoding, 3: text, index } = match;
    const charset = mailCharset(name);
    const isAdjacent = followsDecodedWord && !/[^ \t\r\n]/.test(header.slice(end, index));
    if (!isAdjacent || charset === undefined) result += plain(end, index);
    followsDecodedWord = charset !== undefined;
    end = index + word.length;
    if (strict) checkPlacement(header, index, end);
    if (charset !== undefined) {
      // Characters that a mailer has left unencoded are text already, and the charset may have no code for them.
      const parts = strict || encoding.toUpperCase() === 'B' ? [text] : text.split(BEYOND_ASCII);
      for (const [number, part] of parts.entries()) {
        if (number % 2 === 1) result += joiner.end() + part;
        else result += joiner.add(decodeWord(part, encoding, strict, end - 2 - text.length), charset, index);
      }
    } else if (keepUnknown) {
      result += word.replace(FOLD, '');
    } else {
      throw new UnsupportedCharsetError(name);
    }
  }
  return result + plain(end, header.length);
}

function checkPlacement(header: string, start: number, end: number): void {
  if (end - start > MAX_WORD_LENGTH) {
    throw new DecodingError(`A word of more than ${MAX_WORD_LENGTH} characters`, start);
  }
  const space = header.slice(start, end).search(/\s/);
  if (space >= 0) throw new DecodingError('White space in a word', start + space);
  if (/[^ \t(]/.test(header.charAt(start - 1))) throw new DecodingError('No space before the word', start);
  if (/[^ \t\r\n)]/.test(header.charAt(end))) throw new DecodingError('No space after the word', end);
}

function decodeWord(text: string, encoding: string, strict: boolean, offset: number): Buffer {
  try {
    if (encoding.toUpperCase() === 'B') return convert(new Base64Decoder(strict), Buffer.from(text));
    return convert(new QDecoder(strict), Buffer.from(text.replace(FOLD, '')));
  } catch (error) {
    throw error instanceof DecodingError ? error.movedBy(offset) : error;
  }
}
