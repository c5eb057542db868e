import { checkBoolean, checkOptions, illegalArgument, isBytes } from '../arguments.js';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { Charset } from '../charset/charset.js';
import { charsetOf, decodeExactly, encodeExactly, type CharsetOptions } from '../io/text.js';
import { bytesOfEncodedText, checkLineLength, convert, strictOf, type DecoderOptions } from './codec.js';
import { QPDecoder } from './qp-decoder.js';
import { QPEncoder, type QPEncoderOptions } from './qp-encoder.js';

/** Options of {@link QuotedPrintableCodec}. Here `binary` is true by default, so that all input comes back. */
export interface QuotedPrintableOptions extends QPEncoderOptions, DecoderOptions, CharsetOptions {}

/** Quoted-printable in one call: bytes give bytes, and a string gives a string. */
export class QuotedPrintableCodec {
  readonly #charset: Charset;
  readonly #strict: boolean;
  readonly #encoding: QPEncoderOptions;

  /** @param options Or just the charset. */
  constructor(options?: QuotedPrintableOptions | string | Charset) {
    const all = typeof options === 'string' || options instanceof Charset ? { charset: options } : options;
    const { charset, lineLength, binary = true } = checkOptions<QuotedPrintableOptions>(all);
    this.#charset = charsetOf(charset);
    this.#strict = strictOf(all);
    this.#encoding = { lineLength: checkLineLength(lineLength), binary: checkBoolean('binary', binary) };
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

  /** Encodes bytes. */
  encode(data: Uint8Array): Buffer;
  /**
   * Encodes the bytes of a string in the charset.
   * @throws CharacterCodingError for a character that the charset lacks.
   */
  encode(data: string): string;
  encode(data: Uint8Array | string): Buffer | string {
    if (isBytes(data)) return convert(new QPEncoder(this.#encoding), data);
    return this.encode(encodeExactly(checkText(data), this.#charset)).toString('latin1');
  }

  /** Decodes to bytes. */
  decode(data: Uint8Array): Buffer;
  /** Decodes to text in the charset. Bytes that are not text in it become U+FFFD, or an error if strict. */
  decode(data: string): string;
  decode(data: Uint8Array | string): Buffer | string {
    if (isBytes(data)) return convert(new QPDecoder(this.#strict), data);
    const bytes = this.decode(bytesOfEncodedText(checkText(data), this.#charset, this.#strict));
    if (this.#strict) return decodeExactly(bytes, this.#charset);
    return this.#charset.decode(ByteBuffer.wrap(bytes)).toString();
  }
}

function checkText(data: unknown): string {
  if (typeof data === 'string') return data;
  throw illegalArgument('data', 'a Uint8Array or a string', data);
}
