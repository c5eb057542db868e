import { checkBoolean } from '../arguments.js';
import type { Charset } from '../charset/charset.js';
import { FilterOutputStream } from './filter-streams.js';
import { withCompleteField } from './forms.js';
import { LF } from './line-buffer.js';
import type { OutputStream } from './output-stream.js';
import { charsetOf, withoutByteOrderMark } from './text.js';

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

  /** @internal */
  protected override flushForClosing(): void {
    this.#writeText(this.#half);
    super.flushForClosing();
  }

  /** @internal */
  protected override writeSingleByte(byte: number): void {
    super.writeSingleByte(byte);
    if (this.#autoFlush && byte === LF) this.flush();
  }

  /** @internal */
  protected override writeRangeOfBytes(bytes: Uint8Array, offset: number, length: number): void {
    super.writeRangeOfBytes(bytes, offset, length);
    if (this.#autoFlush) this.flush();
  }

  #writeText(text: string): void {
    if (text === '') return;
    withCompleteField(this, 'write').write(this.#charset.encode(text).asBuffer());
    this.#charset = withoutByteOrderMark(this.#charset);
  }
}
