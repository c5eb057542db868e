// Quoted-printable of RFC 2045, section 6.7.
import { checkBoolean } from '../arguments.js';
import { warnOfUnknownOptions } from '../option-names.js';
import { checkLineLength, Codec, CR, EQUALS, LF, NOTHING, SPACE, TAB } from './codec.js';
import { copyPrintable, putEscape, putSoftBreak, viewOf } from './escapes.js';

/** Options of the quoted-printable encoders. */
export interface QPEncoderOptions {
  /** The most characters in a line, with the `=` of a soft break: 76 by default, 0 for no limit. */
  lineLength?: number | undefined;
  /** Escapes CR and LF, so that every byte comes back. Otherwise CRLF, LF and CR are all written as CRLF. */
  binary?: boolean | undefined;
}

const LITERAL = 0;
const BLANK = 1;
const ESCAPED = 2;
const LINE_BREAK = 3;

const BINARY_KINDS = Uint8Array.from({ length: 256 }, (_, byte) => {
  if (byte === SPACE || byte === TAB) return BLANK;
  return byte > SPACE && byte < 0x7f && byte !== EQUALS ? LITERAL : ESCAPED;
});
const TEXT_KINDS = BINARY_KINDS.map((kind, byte) => (byte === CR || byte === LF ? LINE_BREAK : kind));

export class QPEncoder extends Codec {
  readonly #kinds: Uint8Array;
  // The characters that a line takes before the '=' of a soft break.
  readonly #width: number;
  #column = 0;
  #afterCr = false;
  // A space or tab at the end of the input so far, which is escaped if the line ends there; or -1.
  #blank = -1;

  constructor(options: QPEncoderOptions | undefined) {
    super();
    const { lineLength, binary = false } = warnOfUnknownOptions(options, ['lineLength', 'binary']);
    this.#width = checkLineLength(lineLength) - 1;
    this.#kinds = checkBoolean('binary', binary) ? BINARY_KINDS : TEXT_KINDS;
  }

  update(input: Buffer): Buffer {
    const kinds = this.#kinds;
    const escapes = input.length + 1;
    const output = this.room(3 * escapes + 3 * Math.ceil((3 * escapes) / (this.#width - 2)) + 3);
    let size = 0;
    if (this.#blank >= 0) size = this.#put(output, size, this.#blank, kinds[input[0]] === LINE_BREAK);
    const last = input[input.length - 1];
    const start = this.#afterCr && input[0] === LF ? 1 : 0;
    this.#blank = kinds[last] === BLANK ? last : -1;
    this.#afterCr = last === CR && kinds[CR] === LINE_BREAK;
    return output.subarray(
      0,
      this.#encode(input, start, input.length - Number(this.#blank >= 0), output, size),
    );
  }

  finish(): Buffer {
    if (this.#blank < 0) return NOTHING;
    const output = this.room(6);
    return output.subarray(0, this.#put(output, 0, this.#blank, true));
  }

  #put(output: Buffer, size: number, byte: number, escaped: boolean): number {
    const length = escaped ? 3 : 1;
    if (this.#column + length > this.#width) {
      size = putSoftBreak(output, size);
      this.#column = 0;
    }
    this.#column += length;
    if (escaped) return putEscape(output, size, byte);
    output[size] = byte;
    return size + 1;
  }

  #encode(input: Buffer, start: number, end: number, output: Buffer, size: number): number {
    const kinds = this.#kinds;
    // `lineEnd` is the index of the output at which the line must end. The cap keeps it a fast 32-bit integer.
    const width = Math.min(this.#width, 2 ** 29) | 0;
    let lineEnd = (size + Math.min(this.#width - this.#column, width)) | 0;
    const firstLineStart = size - this.#column;
    let lineStart = -1;
    const from = viewOf(input);
    const to = viewOf(output);
    for (let index = start; index < end; index++) {
      if (kinds[input[index]] <= BLANK) {
        // The copy leaves out the last byte, since the code below always handles one.
        const count = copyPrintable(from, index, to, size, Math.min(end - 1 - index, lineEnd - size));
        index += count;
        size += count;
      }
      const byte = input[index];
      const kind = kinds[byte];
      if (kind <= BLANK) {
        if (size >= lineEnd) lineEnd = (lineStart = size = putSoftBreak(output, size)) + width;
        output[size++] = byte;
        continue;
      }
      // A blank that turns out to end its line is taken back and escaped.
      const endsInBlank = kind === LINE_BREAK && index > start && kinds[input[index - 1]] === BLANK;
      if (endsInBlank) size--;
      if (kind === ESCAPED || endsInBlank) {
        if (size + 3 > lineEnd) lineEnd = (lineStart = size = putSoftBreak(output, size)) + width;
        size = putEscape(output, size, endsInBlank ? input[index - 1] : byte);
      }
      if (kind === LINE_BREAK) {
        if (byte === CR && index + 1 < end && input[index + 1] === LF) index++;
        output[size++] = CR;
        output[size++] = LF;
        lineEnd = (lineStart = size) + width;
      }
    }
    this.#column = size - (lineStart < 0 ? firstLineStart : lineStart);
    return size;
  }
}
