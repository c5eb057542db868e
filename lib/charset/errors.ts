import { show } from '../arguments.js';
import { IllegalArgumentError, IOError } from '../errors.js';

/** A string that cannot be the name of any charset. */
export class IllegalCharsetNameError extends IllegalArgumentError {
  override readonly code: string = 'ERR_ILLEGAL_CHARSET_NAME';

  constructor(
    /** The name that was given. */
    readonly charsetName: string,
  ) {
    super(`${show(charsetName)} is not a legal charset name`);
  }
}

/** No charset here has this name. */
export class UnsupportedCharsetError extends IllegalArgumentError {
  override readonly code: string = 'ERR_UNSUPPORTED_CHARSET';

  constructor(
    /** The name that was given. */
    readonly charsetName: string,
  ) {
    super(`The charset ${show(charsetName)} is not supported`);
  }
}

/** Input could not be decoded or encoded. */
export class CharacterCodingError extends IOError {
  override readonly code: string = 'ERR_CHARACTER_CODING';

  constructor(
    message: string,
    /** The number of bytes or code units at fault. */
    readonly inputLength: number,
  ) {
    super(message);
  }
}

/** The bytes are not legal in the charset, or the text has a lone surrogate. */
export class MalformedInputError extends CharacterCodingError {
  override readonly code: string = 'ERR_MALFORMED_INPUT';
}

/** The input is legal, but the other side has no character for it. */
export class UnmappableCharacterError extends CharacterCodingError {
  override readonly code: string = 'ERR_UNMAPPABLE_CHARACTER';
}
