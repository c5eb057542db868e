import { checkBoolean, checkBytes, illegalArgument, isBytes } from '../arguments.js';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { Charset } from '../charset/charset.js';
import { charsetOf, decodeExactly, encodeExactly, type CharsetOptions } from '../io/text.js';
import { warnOfUnknownOptions } from '../option-names.js';
import { bytesOfEncodedText, checkLineLength, convert, type DecoderOptions } from './codec.js';
import { decodeEscapes, encodeWithSet } from './printable-set.js';
import { QPDecoder } from './qp-decoder.js';
import { QPEncoder, type QPEncoderOptions } from './qp-encoder.js';

/** Options of {@link QuotedPrintableCodec}. Here `binary` is true by default, so that all input comes back. */
export interface QuotedPrintableOptions extends QPEncoderOptions, DecoderOptions, CharsetOptions {}

interface Settings {
  charset: Charset;
  strict: boolean;
  lineLength: number;
  binary: boolean;
}

const DEFAULTS = { strict: false, binary: true };

/** `given` over `base`. A string or a Charset stands for `{ charset }`. */
function settingsOf(
  given: QuotedPrintableOptions | string | Charset | undefined,
  base: QuotedPrintableOptions,
): Settings {
  const options = typeof given === 'string' || given instanceof Charset ? { charset: given } : given;
  const {
    charset = base.charset,
    strict = base.strict,
    lineLength = base.lineLength,
    binary = base.binary,
  } = warnOfUnknownOptions<QuotedPrintableOptions>(options, ['charset', 'strict', 'lineLength', 'binary']);
  return {
    charset: charsetOf(charset),
    strict: checkBoolean('strict', strict),
    lineLength: checkLineLength(lineLength),
    binary: checkBoolean('binary', binary),
  };
}

/** Quoted-printable in one call: bytes give bytes, and a string gives a string. */
export class QuotedPrintableCodec {
  readonly #settings: Settings;

  /** @param options Or just the charset. */
  constructor(options?: QuotedPrintableOptions | string | Charset) {
    this.#settings = settingsOf(options, DEFAULTS);
  }

  /** The same as `new QuotedPrintableCodec(options).encode(data)`. */
  static encode(data: Uint8Array, options?: QuotedPrintableOptions): Buffer;
  static encode(data: string, options?: QuotedPrintableOptions): string;
  static encode(data: Uint8Array | string, options?: QuotedPrintableOptions): Buffer | string {
    return new QuotedPrintableCodec(options).encode(data as string);
  }

  /** The same as `new QuotedPrintableCodec(options).decode(data)`. */
  static decode(data: Uint8Array, options?: QuotedPrintableOptions): Buffer;
  static decode(data: string, options?: QuotedPrintableOptions): string;
  static decode(data: Uint8Array | string, options?: QuotedPrintableOptions): Buffer | string {
    return new QuotedPrintableCodec(options).decode(data as string);
  }

  /**
   * Escapes every byte that is not in `printable`, and `=`. With `null`, printable ASCII, space and tab stay.
   * @param strict Whether to keep lines to 76 characters and escape a blank that ends one, as RFC 2045 demands.
   */
  static encodeQuotedPrintable(
    printable: Iterable<number> | null,
    bytes: Uint8Array,
    strict = false,
  ): Buffer {
    return encodeWithSet(printable, checkBytes('bytes', bytes), checkBoolean('strict', strict));
  }

  /**
   * Undoes {@link encodeQuotedPrintable}. It keeps blanks at the end of a line, which `decode` drops.
   * @throws DecodingError for an `=` that starts neither an escape nor a soft line break.
   */
  static decodeQuotedPrintable(bytes: Uint8Array): Buffer {
    return decodeEscapes(checkBytes('bytes', bytes));
  }

  /** Encodes bytes. `options` replace the codec's own for this call. */
  encode(data: Uint8Array, options?: QuotedPrintableOptions | string | Charset): Buffer;
  /**
   * Encodes the bytes of a string in the charset. `options`, or just a charset, replace the codec's own.
   * @throws CharacterCodingError for a character that the charset lacks.
   */
  encode(data: string, options?: QuotedPrintableOptions | string | Charset): string;
  encode(data: Uint8Array | string, options?: QuotedPrintableOptions | string | Charset): Buffer | string {
    const { charset, lineLength, binary } = this.#settingsFor(options, arguments.length);
    const encoder = new QPEncoder({ lineLength, binary });
    if (isBytes(data)) return convert(encoder, data);
    return convert(encoder, encodeExactly(checkText(data), charset)).toString('latin1');
  }

  /** Decodes to bytes. `options` replace the codec's own for this call. */
  decode(data: Uint8Array, options?: QuotedPrintableOptions | string | Charset): Buffer;
  /**
   * Decodes to text in the charset. Bytes that are not text in it become U+FFFD, or an error if strict.
   * `options`, or just a charset, replace the codec's own.
   */
  decode(data: string, options?: QuotedPrintableOptions | string | Charset): string;
  decode(data: Uint8Array | string, options?: QuotedPrintableOptions | string | Charset): Buffer | string {
    const { charset, strict } = this.#settingsFor(options, arguments.length);
    const decoder = new QPDecoder(strict);
    if (isBytes(data)) return convert(decoder, data);
    const bytes = convert(decoder, bytesOfEncodedText(checkText(data), charset, strict));
    return strict ? decodeExactly(bytes, charset) : charset.decode(ByteBuffer.wrap(bytes)).toString();
  }

  // As a callback of `map` or `forEach`, a call gets an index and the array, which are no options.
  #settingsFor(options: QuotedPrintableOptions | string | Charset | undefined, count: number): Settings {
    return settingsOf(count === 3 && typeof options === 'number' ? undefined : options, this.#settings);
  }
}

function checkText(data: unknown): string {
  if (typeof data === 'string') return data;
  throw illegalArgument('data', 'a Uint8Array or a string', data);
}
