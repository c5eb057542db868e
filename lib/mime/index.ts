/**
 * Base64, quoted-printable and encoded words (RFC 2045 and 2047), as filter streams and as Node Transforms.
 * @module nio-native/mime
 */
export type { DecoderOptions } from './codec.js';
export { decodeText, type DecodeTextOptions } from './decode-text.js';
export { encodeText, type EncodeTextOptions } from './encode-text.js';
export { DecodingError } from './errors.js';
export {
  Base64DecoderStream,
  Base64EncoderStream,
  QDecoderStream,
  QEncoderStream,
  QPDecoderStream,
  QPEncoderStream,
} from './filter-streams.js';
export { mailCharset } from './mail-charsets.js';
export type { QPEncoderOptions } from './qp-encoder.js';
export { QuotedPrintableCodec, type QuotedPrintableOptions } from './quoted-printable-codec.js';
export {
  createBase64Decoder,
  createBase64Encoder,
  createQPDecoder,
  createQPEncoder,
  type Base64EncoderOptions,
} from './transforms.js';
