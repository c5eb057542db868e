// What decoders and encoders share: the order of calls, the error actions, and moving data through buffers.
import { checkBoolean, checkOneOf, MAX_CAPACITY } from '../arguments.js';
import { stateOf, type NioBuffer } from '../buffer/nio-buffer.js';
import { MALFORMED, OVERFLOW, UNDERFLOW, type Transcoder } from '../text/transcoder.js';
import { IllegalArgumentError, IllegalStateError } from '../errors.js';
import type { Charset } from './charset.js';
import { CoderResult } from './coder-result.js';

/** What a decoder or an encoder does with bad input. */
export const CodingErrorAction = Object.freeze({
  /** Stops before it, and returns or throws the error. */
  REPORT: 'REPORT',
  /** Writes the replacement for it. */
  REPLACE: 'REPLACE',
  /** Drops it. */
  IGNORE: 'IGNORE',
} as const);
export type CodingErrorAction = keyof typeof CodingErrorAction;

const ACTIONS = Object.values(CodingErrorAction);

type Units = Uint8Array | Uint16Array;

/** A buffer with the bulk calls that ByteBuffer and CharBuffer both have. @internal */
export interface UnitBuffer<Array extends Units> extends NioBuffer<Array> {
  get(index: number, dst: Array): unknown;
  put(src: Array | NioBuffer<Array>): unknown;
}

/**
 * Data goes through two arrays of this length, a piece at a time, so that the buffers' own calls guard mapped memory
 * and look after byte order. No step runs a caller's code, so all coders can share the arrays.
 * @internal
 */
export const PIECE_UNITS = 4096;
// The input of a step goes this far beyond the room for its output, which is more than any character or escape takes.
const LOOKAHEAD = 8;

/** The calls that {@link CharsetDecoder} and {@link CharsetEncoder} share. */
export abstract class Coder<Input extends Units, Output extends Units> {
  readonly #charset: Charset;
  /** @internal */
  protected readonly transcoder: Transcoder<Input, Output>;
  readonly #pieces: { input: Input; output: Output };
  #stage: 'coding' | 'ended' | 'flushed' = 'coding';

  /** @internal */
  constructor(
    charset: Charset,
    transcoder: Transcoder<Input, Output>,
    pieces: { input: Input; output: Output },
  ) {
    this.#charset = charset;
    this.transcoder = transcoder;
    this.#pieces = pieces;
    transcoder.onMalformed = transcoder.onUnmappable = 'REPORT';
  }

  /** The charset that made this. */
  charset(): Charset {
    return this.#charset;
  }

  /** What is done with malformed input; `REPORT` at first. */
  malformedInputAction(): CodingErrorAction {
    return this.transcoder.onMalformed;
  }

  /** Sets what is done with malformed input. */
  onMalformedInput(action: CodingErrorAction): this {
    this.transcoder.onMalformed = checkOneOf('action', action, ACTIONS);
    return this;
  }

  /** What is done with a character that has no counterpart; `REPORT` at first. */
  unmappableCharacterAction(): CodingErrorAction {
    return this.transcoder.onUnmappable;
  }

  /** Sets what is done with a character that has no counterpart. */
  onUnmappableCharacter(action: CodingErrorAction): this {
    this.transcoder.onUnmappable = checkOneOf('action', action, ACTIONS);
    return this;
  }

  /** Gets ready for another input. The actions and the replacement stay. */
  reset(): this {
    this.transcoder.reset();
    this.#stage = 'coding';
    return this;
  }

  /** @internal */
  protected step(input: UnitBuffer<Input>, output: UnitBuffer<Output>, endOfInput: unknown): CoderResult {
    const isEnd = checkBoolean('endOfInput', endOfInput);
    if (this.#stage === 'flushed' || (this.#stage === 'ended' && !isEnd)) {
      throw new IllegalStateError('The input has ended: call reset() before more');
    }
    stateOf(input).checkOpen();
    stateOf(output).checkWritable();
    if (isEnd) this.#stage = 'ended';
    const { transcoder } = this;
    while (true) {
      const room = Math.min(output.remaining(), PIECE_UNITS);
      const isAllRoom = room === output.remaining();
      const length = Math.min(input.remaining(), room + LOOKAHEAD, PIECE_UNITS);
      const isAllInput = length === input.remaining();
      const from = this.#pieces.input.subarray(0, length) as Input;
      input.get(input.position(), from);
      const stop = transcoder.run(from, this.#pieces.output.subarray(0, room) as Output, isEnd && isAllInput);
      this.#deliver(output);
      input.position(input.position() + transcoder.read);
      if (stop === UNDERFLOW) {
        if (isAllInput) return CoderResult.UNDERFLOW;
      } else if (stop === OVERFLOW) {
        if (isAllRoom) return CoderResult.OVERFLOW;
      } else {
        return stop === MALFORMED
          ? CoderResult.malformedForLength(transcoder.errorLength)
          : CoderResult.unmappableForLength(transcoder.errorLength);
      }
    }
  }

  /** @internal */
  protected finish(output: UnitBuffer<Output>): CoderResult {
    if (this.#stage === 'coding')
      throw new IllegalStateError('flush() must follow a step with endOfInput true');
    stateOf(output).checkWritable();
    if (!this.transcoder.finish(this.#pieces.output.subarray(0, output.remaining()) as Output)) {
      return CoderResult.OVERFLOW;
    }
    this.#deliver(output);
    this.#stage = 'flushed';
    return CoderResult.UNDERFLOW;
  }

  /** Converts all of `input` into a new buffer, which grows from `ratio` times its length. @internal */
  protected all<Result extends UnitBuffer<Output>>(
    input: UnitBuffer<Input>,
    ratio: number,
    allocate: (capacity: number) => Result,
  ): Result {
    this.reset();
    let output = allocate(Math.min(Math.ceil(input.remaining() * ratio), MAX_CAPACITY));
    while (true) {
      let result = this.step(input, output, true);
      if (result.isUnderflow()) result = this.finish(output);
      if (result.isUnderflow()) return output.flip();
      if (result.isError())
        throw result.toError(` at position ${input.position()} for ${this.#charset.name()}`);
      if (output.capacity() === MAX_CAPACITY) {
        throw new IllegalArgumentError('The result is too long for one buffer: convert the input in steps');
      }
      const larger = allocate(Math.min(2 * output.capacity() + LOOKAHEAD, MAX_CAPACITY));
      larger.put(output.flip());
      output = larger;
    }
  }

  #deliver(output: UnitBuffer<Output>): void {
    output.put(this.#pieces.output.subarray(0, this.transcoder.written) as Output);
  }
}
