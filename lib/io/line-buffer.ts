import { LineTooLongError } from './errors.js';

export const CR = 0x0d;
export const LF = 0x0a;
export const DEFAULT_MAX_LINE_LENGTH = 16 * 1024 * 1024;

/** The bytes of the line that is being read. */
export class LineBuffer {
  length = 0;
  #bytes: Buffer;

  constructor(readonly limit = DEFAULT_MAX_LINE_LENGTH) {
    this.#bytes = Buffer.allocUnsafe(Math.min(limit, 128));
  }

  append(byte: number): void {
    if (this.length === this.#bytes.length) this.#grow();
    this.#bytes[this.length++] = byte;
  }

  /** Empties the buffer, and returns what it held, which is valid until the next `append`. */
  take(): Buffer {
    const line = this.#bytes.subarray(0, this.length);
    this.length = 0;
    return line;
  }

  #grow(): void {
    if (this.length === this.limit) {
      throw new LineTooLongError(`A line is longer than the limit of ${this.limit} bytes`);
    }
    const larger = Buffer.allocUnsafe(Math.min(2 * this.length, this.limit));
    this.#bytes.copy(larger);
    this.#bytes = larger;
  }
}
