/**
 * Charsets with Java's names and results, and decoders and encoders that work in steps.
 * @module nio-native/charset
 */
export { Charset, StandardCharsets } from './charset.js';
export { CoderResult } from './coder-result.js';
export { CodingErrorAction } from './coder.js';
export { CharsetDecoder } from './decoder.js';
export { CharsetEncoder } from './encoder.js';
export {
  CharacterCodingError,
  IllegalCharsetNameError,
  MalformedInputError,
  UnmappableCharacterError,
  UnsupportedCharsetError,
} from './errors.js';
