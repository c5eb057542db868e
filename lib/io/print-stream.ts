import { checkBoolean, checkBytes, checkCount, checkString, noOverload } from '../arguments.js';
import { CharBuffer } from '../buffer/char-buffer.js';
import type { Charset } from '../charset/charset.js';
import { FilterOutputStream } from './filter-streams.js';
import { LF } from './line-buffer.js';
import { checkOutput, type OutputStream } from './output-stream.js';
import { bytesOfText, charsetOf, withoutByteOrderMark } from './text.js';

/** Writes values as text. Unlike Java's, it throws when the stream below it fails. */
export class PrintStream extends FilterOutputStream {
  readonly #autoFlush: boolean;
  #charset: Charset;
  // The first half of a surrogate pair that the next `print` may complete.
  #half = '';

  /**
   * @param autoFlush Whether to flush after each text, each array and each LF byte.
   * @param charset UTF-8 by default. What it lacks is written as `?`.
   */
  constructor(output: OutputStream, autoFlush = false, charset?: string | Charset) {
    super(output);
    this.#autoFlush = checkBoolean('autoFlush', autoFlush);
    this.#charset = charsetOf(charset);
  }

  /** Writes `String(value)`. */
  print(value: unknown): void {
    const text = this.#half + String(value);
    this.#half = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
    this.#writeText(text.slice(0, text.length - this.#half.length));
  }

  /** Writes `String(value)`, if there is one, and LF. */
  println(...args: [value?: unknown]): void {
    this.print(args.length === 0 ? '\n' : `${String(args[0])}\n`);
  }

  /** Writes a UTF-16 code unit, a string, or what remains of a buffer, whose position stays. */
  append(text: number | string | CharBuffer): this;
  /** Writes the part of `text` from `start` to `end`. */
  append(text: string | CharBuffer, start: number, end: number): this;
  append(text: number | string | CharBuffer, ...range: number[]): this {
    if (typeof text === 'number' && range.length === 0) {
      this.print(String.fromCharCode(checkCount('A code unit', text, 0xffff)));
      return this;
    }
    const whole = text instanceof CharBuffer ? text.toString() : checkString('text', text);
    if (range.length !== 0 && range.length !== 2) throw noOverload(1 + range.length);
    this.print(range.length === 0 ? whole : CharBuffer.wrap(whole, range[0], range[1]).toString());
    return this;
  }

  /** The same as `write(bytes)`. */
  writeBytes(bytes: Uint8Array): void {
    checkOutput(this).write(checkBytes('bytes', bytes));
  }

  /** @internal */
  protected override flushForClosing(): void {
    if (this.#half !== '') this.#writeText(this.#half);
    super.flushForClosing();
  }

  /** @internal */
  protected override builtInWriteByte(byte: number): void {
    super.builtInWriteByte(byte);
    if (this.#autoFlush && byte === LF) this.flush();
  }

  /** @internal */
  protected override builtInWriteBytes(bytes: Uint8Array, offset: number, length: number): void {
    super.builtInWriteBytes(bytes, offset, length);
    if (this.#autoFlush) this.flush();
  }

  #writeText(text: string): void {
    checkOutput(this).write(bytesOfText(text, this.#charset));
    if (text !== '') this.#charset = withoutByteOrderMark(this.#charset);
  }
}
