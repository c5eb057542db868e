import { illegalArgument } from '../arguments.js';
import { checkByte } from '../buffer/values.js';
import { UnsupportedOperationError } from '../errors.js';
import {
  completeOverrides,
  completeWrite,
  moveRange,
  withCompleteField,
  writingEachByte,
  type Method,
  type RangeArguments,
} from './forms.js';

/**
 * A synchronous sink of bytes, as `java.io.OutputStream`. A subclass overrides either `write(byte)` or
 * `write(bytes, offset, length)`; the other forms are then built on the one it has.
 */
export abstract class OutputStream {
  constructor() {
    completeOverrides(OutputStream.prototype, new.target.prototype, 'write', OutputStream.#complete);
  }

  static readonly #complete = (write: Method, owner: object): Method => {
    // As in Java, `super.write(bytes, offset, length)` in a direct subclass loops over its one-byte form.
    if ((owner as OutputStream).writeRangeOfBytes === OutputStream.prototype.writeRangeOfBytes) {
      Object.defineProperty(owner, 'writeRangeOfBytes', { value: writingEachByte(write) });
    }
    return completeWrite(write);
  };

  /** Writes one byte, from -128 to 255, or all of a range. The array can be reused as soon as this returns. */
  write(...args: [byte: number] | RangeArguments): void;
  write(first: unknown, offset?: unknown, length?: unknown): void {
    if (arguments.length === 1 && typeof first !== 'object') this.writeSingleByte(checkByte(first) & 0xff);
    // eslint-disable-next-line @typescript-eslint/unbound-method -- moveRange binds it
    else moveRange(this, this.writeRangeOfBytes, arguments.length, first, offset, length);
  }

  /** Passes on what is buffered. It does not force a file to disk. */
  flush(): void {}

  /** Flushes, and releases what the stream holds even if that fails. Closing twice is fine. */
  close(): void {}

  /** The same as {@link close}. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** The one-byte form of a built-in stream, for 0 to 255. @internal */
  protected writeSingleByte(byte: number): void {
    this.writeRangeOfBytes(Uint8Array.of(byte), 0, 1);
  }

  /** The array form of a built-in stream. The range is checked and is not empty. @internal */
  protected writeRangeOfBytes(bytes: Uint8Array, offset: number, length: number): void;
  protected writeRangeOfBytes(): void {
    throw new UnsupportedOperationError(`${this.constructor.name} must override write`);
  }
}

export function checkOutput(value: unknown): OutputStream {
  if (value instanceof OutputStream) return withCompleteField(value, 'write');
  throw illegalArgument('output', 'an OutputStream', value);
}
