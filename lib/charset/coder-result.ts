import { checkPositive, MAX_CAPACITY } from '../arguments.js';
import { BufferOverflowError, BufferUnderflowError, UnsupportedOperationError } from '../errors.js';
import { MalformedInputError, UnmappableCharacterError } from './errors.js';

type Kind = 'UNDERFLOW' | 'OVERFLOW' | 'MALFORMED' | 'UNMAPPABLE';

/** Why a step of a decoder or an encoder stopped. */
export class CoderResult {
  /** The input is used up, or ends within a character. */
  static readonly UNDERFLOW = new CoderResult('UNDERFLOW', 0);
  /** The output has no room for the next character. */
  static readonly OVERFLOW = new CoderResult('OVERFLOW', 0);

  readonly #kind: Kind;
  readonly #length: number;

  private constructor(kind: Kind, length: number) {
    this.#kind = kind;
    this.#length = length;
  }

  /** The result for `length` units of malformed input. */
  static malformedForLength(length: number): CoderResult {
    return new CoderResult('MALFORMED', checkPositive('length', length, MAX_CAPACITY));
  }

  /** The result for an unmappable character of `length` units. */
  static unmappableForLength(length: number): CoderResult {
    return new CoderResult('UNMAPPABLE', checkPositive('length', length, MAX_CAPACITY));
  }

  /** Whether more input is needed. */
  isUnderflow(): boolean {
    return this.#kind === 'UNDERFLOW';
  }

  /** Whether more room is needed. */
  isOverflow(): boolean {
    return this.#kind === 'OVERFLOW';
  }

  /** Whether the input at its position is not legal. */
  isMalformed(): boolean {
    return this.#kind === 'MALFORMED';
  }

  /** Whether the character at the input's position has no counterpart. */
  isUnmappable(): boolean {
    return this.#kind === 'UNMAPPABLE';
  }

  /** Whether the input is malformed or unmappable. */
  isError(): boolean {
    return this.#length > 0;
  }

  /**
   * The number of bytes or code units at fault, from the input's position.
   * @throws UnsupportedOperationError unless this is an error.
   */
  length(): number {
    if (!this.isError()) throw new UnsupportedOperationError(`${this.#kind} has no length`);
    return this.#length;
  }

  /** Throws `MalformedInputError`, `UnmappableCharacterError`, `BufferUnderflowError` or `BufferOverflowError`. */
  throwException(): never {
    throw this.toError('');
  }

  /** Such as `UNDERFLOW` or `MALFORMED[2]`. */
  toString(): string {
    return this.isError() ? `${this.#kind}[${this.#length}]` : this.#kind;
  }

  /** `place` ends the message. @internal */
  toError(place: string): Error {
    const length = this.#length;
    if (this.isUnderflow()) return new BufferUnderflowError(`More input is needed${place}`);
    if (this.isOverflow()) return new BufferOverflowError(`The output is full${place}`);
    if (this.isMalformed())
      return new MalformedInputError(`Malformed input of length ${length}${place}`, length);
    return new UnmappableCharacterError(`Unmappable character of length ${length}${place}`, length);
  }
}
