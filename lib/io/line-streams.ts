import { checkPositive, checkString, illegalArgument } from '../arguments.js';
import { StandardCharsets, type Charset } from '../charset/charset.js';
import { CharacterCodingError } from '../charset/errors.js';
import { warnOfUnknownOptions } from '../option-names.js';
import { LineTooLongError } from './errors.js';
import { FilterOutputStream } from './filter-streams.js';
import { checkInput, type InputStream } from './input-stream.js';
import { CR, DEFAULT_MAX_LINE_LENGTH, LF, LineBuffer } from './line-buffer.js';
import { LookaheadInputStream } from './lookahead-input-stream.js';
import { checkOutput, type OutputStream } from './output-stream.js';
import { withWrappedOverrides } from './overrides.js';
import {
  charsetOf,
  decodeExactly,
  encodeExactly,
  withoutByteOrderMark,
  type CharsetOptions,
} from './text.js';

/** Options of {@link LineInputStream}. */
export interface LineInputOptions extends CharsetOptions {
  /** The most bytes in a line, without its ending: 16 MiB by default, and at most 256 MiB. */
  maxLineLength?: number | undefined;
}

// This is well within the longest string that V8 makes.
const HIGHEST_LIMIT = 256 * 1024 * 1024;

const { UTF_8, UTF_16, UTF_16BE, UTF_16LE } = StandardCharsets;
const BYTE_ORDER_MARKS = new Map([
  [UTF_8, [0xef, 0xbb, 0xbf]],
  [UTF_16BE, [0xfe, 0xff]],
  [UTF_16LE, [0xff, 0xfe]],
]);

// What belongs to a line end that starts with CR. Software that turns each LF into CRLF makes CR CR LF of CRLF.
const AFTER_CR = [[LF], [CR, LF]];
const AFTER_WIDE_CR = new Map([
  [UTF_16BE, AFTER_CR.map((units) => units.flatMap((unit) => [0, unit]))],
  [UTF_16LE, AFTER_CR.map((units) => units.flatMap((unit) => [unit, 0]))],
]);

/**
 * Reads lines that end with CRLF, LF, CR or CR CR LF, and bytes between them. It buffers a source that is not
 * buffered yet, so go on reading through this stream.
 */
export class LineInputStream extends LookaheadInputStream {
  readonly #line: LineBuffer;
  // The charsets whose byte-order mark is heeded.
  readonly #candidates: Charset[];
  #charset: Charset;
  // The position at which reading stopped in a line that was too long.
  #refusedAt: number | undefined;

  constructor(input: InputStream, options?: LineInputOptions) {
    super(checkInput(input).buffered());
    const { charset, maxLineLength = DEFAULT_MAX_LINE_LENGTH } = warnOfUnknownOptions(options, [
      'charset',
      'maxLineLength',
    ]);
    this.#line = new LineBuffer(checkPositive('maxLineLength', maxLineLength, HIGHEST_LIMIT));
    const named = charsetOf(charset);
    this.#charset = withoutByteOrderMark(named);
    if (charset === undefined) this.#candidates = [...BYTE_ORDER_MARKS.keys()];
    else this.#candidates = named === UTF_16 ? [UTF_16BE, UTF_16LE] : [named];
  }

  /**
   * The next line without its ending, or `null` at the end. A byte-order mark before the first is dropped.
   * @throws LineTooLongError, or CharacterCodingError for a line that is not in the charset. The next call
   * goes on with the line after it, unless the rest of a long line is itself over the limit.
   */
  readLine(): string | null {
    withWrappedOverrides(this, 'read');
    if (this.getPosition() === 0) this.#heedByteOrderMark();
    if (this.getPosition() === this.#refusedAt) this.#readLineBytes();
    const start = this.getPosition();
    const bytes = this.#readLineBytes();
    try {
      return bytes && decodeExactly(bytes, this.#charset);
    } catch (error) {
      if (error instanceof CharacterCodingError) {
        error.message += `, in the line at byte ${start}; name the right charset in the options`;
      }
      throw error;
    }
  }

  /** The lines that remain. */
  *lines(): Generator<string, void, undefined> {
    for (let line; (line = this.readLine()) !== null;) yield line;
  }

  /** The position of the next line or byte, counted in bytes from where this stream began. */
  getPosition(): number {
    return this.bytesConsumed();
  }

  override buffered(): this {
    return this;
  }

  #heedByteOrderMark(): void {
    for (const charset of this.#candidates) {
      const mark = BYTE_ORDER_MARKS.get(charset);
      if (mark !== undefined && this.#accept(mark)) {
        this.#charset = charset;
        return;
      }
    }
  }

  /** Consumes `expected` if that is what comes next. It reads no further than the first difference. */
  #accept(expected: number[], from = 0): boolean {
    if (from === expected.length) return true;
    const byte = this.readSingleByte();
    let accepted = false;
    try {
      return (accepted = byte === expected[from] && this.#accept(expected, from + 1));
    } finally {
      if (!accepted && byte >= 0) this.takeBack(byte);
    }
  }

  #readLineBytes(): Buffer | null {
    const line = this.#line;
    const isWide = this.#charset === UTF_16BE || this.#charset === UTF_16LE;
    const isLittleEndian = this.#charset === UTF_16LE;
    let first = -1;
    let second = -1;
    try {
      while ((first = this.read()) >= 0) {
        if (isWide) second = this.read();
        const unit = isWide ? unitOf(first, second, isLittleEndian) : first;
        if (unit === CR) (AFTER_WIDE_CR.get(this.#charset) ?? AFTER_CR).some((rest) => this.#accept(rest));
        if (unit === CR || unit === LF) return line.take();
        line.append(first);
        if (second >= 0) line.append(second);
        first = second = -1;
      }
    } catch (error) {
      const start = line.take();
      if (error instanceof LineTooLongError) this.#refusedAt = this.getPosition();
      // The source failed: the line is put back, so that another try does not return its tail alone.
      else for (const byte of [...start, first, second].reverse()) if (byte >= 0) this.takeBack(byte);
      throw error;
    }
    return line.length === 0 ? null : line.take();
  }
}

// If the text ends after `first`, `second` is -1 and the result is negative, and so is no line end.
function unitOf(first: number, second: number, isLittleEndian: boolean): number {
  return isLittleEndian ? first | (second << 8) : (first << 8) | second;
}

/** Writes lines that end with CRLF, as mail and most network protocols want them. */
export class LineOutputStream extends FilterOutputStream {
  #charset: Charset;

  constructor(output: OutputStream, options?: CharsetOptions) {
    super(output);
    this.#charset = charsetOf(warnOfUnknownOptions(options, ['charset']).charset);
  }

  /**
   * Writes `line` and CRLF.
   * @throws IllegalArgumentError if it holds a CR or an LF, and CharacterCodingError if it holds what the
   * charset lacks. Nothing is written then.
   */
  writeln(line = ''): void {
    if (/[\r\n]/.test(checkString('line', line))) throw illegalArgument('line', 'free of CR and LF', line);
    checkOutput(this).write(encodeExactly(`${line}\r\n`, this.#charset));
    this.#charset = withoutByteOrderMark(this.#charset);
  }
}
