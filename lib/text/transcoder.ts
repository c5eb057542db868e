// The loops that turn bytes into UTF-16 code units and back, for any charset. They work on plain arrays.

/** Why a conversion stopped. All are negative, so that a reader or a writer can return one for a value. */
export const UNDERFLOW = -1;
export const OVERFLOW = -2;
export const MALFORMED = -3;
export const UNMAPPABLE = -4;
/** From a reader: the bytes changed its state and stand for no character. */
export const NO_CHARACTER = -5;

/** The most bytes that any call of a {@link CharWriter} writes. */
const MAX_WRITTEN = 8;

/** Reads the characters of one input. Reading the same bytes again must give the same result. */
export abstract class CharReader {
  /** The number of bytes that the last result stands for. */
  length = 0;

  /** The code point at `at`, or UNDERFLOW, MALFORMED, UNMAPPABLE or NO_CHARACTER. `at` is within `bytes`. */
  abstract read(bytes: Uint8Array, at: number): number;

  /** Notes that `result` stands for `length` bytes, and returns it. */
  take(length: number, result: number): number {
    this.length = length;
    return result;
  }
}

/** Writes the characters of one output. Each call has room for MAX_WRITTEN bytes and returns their count. */
export interface CharWriter {
  /** All that the writer remembers. It is put back when what a call wrote turns out not to fit. */
  state: number;
  /** Writes a code point that is no surrogate, or returns UNMAPPABLE. */
  write(codePoint: number, bytes: Uint8Array, at: number): number;
  /** Writes what must come before any text, unless it has done so. */
  begin?(bytes: Uint8Array, at: number): number;
  /** Gets ready for `replacement` to follow, or with an empty one for the end of the output. */
  shiftFor?(replacement: Uint8Array, bytes: Uint8Array, at: number): number;
}

/** What makes a charset. */
export interface Codec {
  newReader(): CharReader;
  newWriter(): CharWriter;
  readonly replacement: readonly number[];
  readonly maxBytesPerChar: number;
}

export type ErrorAction = 'REPORT' | 'REPLACE' | 'IGNORE';

export function isHighSurrogate(unit: number): boolean {
  return (unit & 0xfc00) === 0xd800;
}

export function isLowSurrogate(unit: number): boolean {
  return (unit & 0xfc00) === 0xdc00;
}

export function joinSurrogates(high: number, low: number): number {
  return 0x10000 + ((high & 0x3ff) << 10) + (low & 0x3ff);
}

export function highSurrogateOf(codePoint: number): number {
  return 0xd7c0 + (codePoint >> 10);
}

export function lowSurrogateOf(codePoint: number): number {
  return 0xdc00 + (codePoint & 0x3ff);
}

/** One direction of one charset, with what to do about bad input. */
export abstract class Transcoder<Input extends ArrayLike<number>, Output extends ArrayLike<number>> {
  onMalformed: ErrorAction = 'REPLACE';
  onUnmappable: ErrorAction = 'REPLACE';
  /** How much of its input and output the last call used, and the length of the bad input that it reported. */
  read = 0;
  written = 0;
  errorLength = 0;

  constructor(
    readonly codec: Codec,
    public replacement: Output,
  ) {}

  /** Converts as much as it can and says why it stopped. With `isLast`, a cut character is malformed. */
  run(input: Input, output: Output, isLast: boolean): number {
    this.read = 0;
    this.written = 0;
    while (true) {
      let stop = this.convert(input, output);
      if (stop === UNDERFLOW && isLast && this.read < input.length) {
        stop = MALFORMED;
        this.errorLength = input.length - this.read;
      }
      if (stop === UNDERFLOW || stop === OVERFLOW) return stop;
      const action = stop === MALFORMED ? this.onMalformed : this.onUnmappable;
      if (action === 'REPORT') return stop;
      if (action === 'REPLACE' && !this.replace(output)) return OVERFLOW;
      this.read += this.errorLength;
    }
  }

  /** Writes what must end the output, if it fits. */
  abstract finish(output: Output): boolean;

  /** Gets ready for another input. */
  abstract reset(): void;

  protected abstract convert(input: Input, output: Output): number;

  protected abstract replace(output: Output): boolean;
}

export class Decoding extends Transcoder<Uint8Array, Uint16Array> {
  #reader = this.codec.newReader();

  constructor(codec: Codec) {
    super(codec, Uint16Array.of(0xfffd));
  }

  finish(): boolean {
    this.written = 0;
    return true;
  }

  reset(): void {
    this.#reader = this.codec.newReader();
  }

  protected convert(input: Uint8Array, output: Uint16Array): number {
    const reader = this.#reader;
    for (; this.read < input.length; this.read += reader.length) {
      const result = reader.read(input, this.read);
      if (result > 0xffff) {
        if (output.length - this.written < 2) return OVERFLOW;
        output[this.written++] = highSurrogateOf(result);
        output[this.written++] = lowSurrogateOf(result);
      } else if (result >= 0) {
        if (this.written === output.length) return OVERFLOW;
        output[this.written++] = result;
      } else if (result !== NO_CHARACTER) {
        this.errorLength = reader.length;
        return result;
      }
    }
    return UNDERFLOW;
  }

  protected replace(output: Uint16Array): boolean {
    if (this.replacement.length > output.length - this.written) return false;
    for (const unit of this.replacement) output[this.written++] = unit;
    return true;
  }
}

const NO_BYTES = new Uint8Array(0);
// A writer writes here when the output may lack the room, and its bytes are copied from here if they fit.
const trial = new Uint8Array(2 * MAX_WRITTEN);

export class Encoding extends Transcoder<Uint16Array, Uint8Array> {
  #writer = this.codec.newWriter();

  constructor(codec: Codec) {
    super(codec, Uint8Array.from(codec.replacement));
  }

  finish(output: Uint8Array): boolean {
    this.written = 0;
    return this.#putShifted(NO_BYTES, output);
  }

  reset(): void {
    this.#writer = this.codec.newWriter();
  }

  protected convert(input: Uint16Array, output: Uint8Array): number {
    const writer = this.#writer;
    if (writer.begin !== undefined && this.read < input.length) {
      const { state } = writer;
      if (!this.#keepTrial(state, writer.begin(trial, 0), output)) return OVERFLOW;
    }
    while (this.read < input.length) {
      let codePoint = input[this.read];
      let length = 1;
      if (isHighSurrogate(codePoint)) {
        if (this.read + 1 === input.length) return UNDERFLOW;
        if (!isLowSurrogate(input[this.read + 1])) return this.#refuse(MALFORMED, 1);
        codePoint = joinSurrogates(codePoint, input[this.read + 1]);
        length = 2;
      } else if (isLowSurrogate(codePoint)) {
        return this.#refuse(MALFORMED, 1);
      }
      const { state } = writer;
      const fits = output.length - this.written >= MAX_WRITTEN;
      const count = fits ? writer.write(codePoint, output, this.written) : writer.write(codePoint, trial, 0);
      if (count === UNMAPPABLE) return this.#refuse(UNMAPPABLE, length);
      if (fits) this.written += count;
      else if (!this.#keepTrial(state, count, output)) return OVERFLOW;
      this.read += length;
    }
    return UNDERFLOW;
  }

  protected replace(output: Uint8Array): boolean {
    return this.#putShifted(this.replacement, output);
  }

  #refuse(stop: number, length: number): number {
    this.errorLength = length;
    return stop;
  }

  #putShifted(bytes: Uint8Array, output: Uint8Array): boolean {
    const { state } = this.#writer;
    let count = this.#writer.shiftFor?.(bytes, trial, 0) ?? 0;
    for (const byte of bytes) trial[count++] = byte;
    return this.#keepTrial(state, count, output);
  }

  #keepTrial(stateBefore: number, count: number, output: Uint8Array): boolean {
    if (count > output.length - this.written) {
      this.#writer.state = stateBefore;
      return false;
    }
    for (let i = 0; i < count; i++) output[this.written++] = trial[i];
    return true;
  }
}
