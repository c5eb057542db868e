import { illegalArgument } from '../arguments.js';
import { checkByte } from '../buffer/values.js';
import { closedStream } from './errors.js';
import { loopWriteByte, missingHooks, writeByteByHook, writeRangeByHook } from './hooks.js';
import { loopWriteOverride, withWrappedOverrides } from './overrides.js';
import { moveRange, type RangeArguments } from './ranges.js';

/**
 * A synchronous sink of bytes, as `java.io.OutputStream`. A subclass implements {@link _writeByte} or
 * {@link _writeBytes}, or both. Every public call is built on whichever it has.
 */
export abstract class OutputStream {
  constructor() {
    withWrappedOverrides(this, 'write');
  }

  /** A stream that drops all bytes. Writing to it after `close()` throws. */
  static nullOutputStream(): OutputStream {
    return new NullOutputStream();
  }

  /** Writes one byte, from -128 to 255, or all of a range. The array can be reused as soon as this returns. */
  write(...args: [byte: number] | RangeArguments): void;
  write(first: unknown, offset?: unknown, length?: unknown): void {
    if (arguments.length === 1 && typeof first !== 'object') {
      const byte = checkByte(first) & 0xff;
      // The common case does not go through `writeByteByHook`, because comparing with a constant is much faster.
      if (this._writeBytes === RANGE_HOOK) this._writeByte(byte);
      else writeByteByHook(this, byte);
    } else if (moveRange(this, writeRangeByHook, arguments.length, first, offset, length) === 0) {
      this.checkTargetIsOpen();
    }
  }

  /** Passes on what is buffered. It does not force a file to disk. */
  flush(): void {}

  /** Flushes, and releases what the stream holds even if that fails. Closing twice is fine. */
  close(): void {}

  /** The same as {@link close}. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** The hook for one byte, which is from 0 to 255. */
  protected _writeByte(byte: number): void {
    this.builtInWriteByte(byte);
  }

  /**
   * The hook for arrays: writes all `length` bytes of `bytes` from `offset`. The range is checked and is never
   * empty. The caller may reuse the array, so copy what you keep.
   */
  protected _writeBytes(bytes: Uint8Array, offset: number, length: number): void {
    this.builtInWriteBytes(bytes, offset, length);
  }

  // As in InputStream, our own classes override the next two methods and leave the hooks to the user.

  /** @internal */
  protected builtInWriteByte(byte: number): void {
    if (this._writeBytes === RANGE_HOOK) throw missingHooks(this, 'write');
    this._writeBytes(Uint8Array.of(byte), 0, 1);
  }

  /** @internal */
  protected builtInWriteBytes(bytes: Uint8Array, offset: number, length: number): void {
    const write =
      this._writeByte === OutputStream.prototype._writeByte ? loopWriteOverride(this) : loopWriteByte;
    write(this, bytes, offset, length);
  }

  /** @internal */
  get builtInPrototype(): object {
    return OutputStream.prototype;
  }

  /** Throws if the stream is closed. Calls that have no bytes to write use it, since they reach no hook. @internal */
  checkTargetIsOpen(): void {}
}

const RANGE_HOOK: unknown = Reflect.get(OutputStream.prototype, '_writeBytes');

class NullOutputStream extends OutputStream {
  #closed = false;

  override close(): void {
    this.#closed = true;
  }

  override checkTargetIsOpen(): void {
    if (this.#closed) throw closedStream();
  }

  protected override _writeBytes(): void {
    this.checkTargetIsOpen();
  }
}

export function checkOutput(value: unknown): OutputStream {
  if (value instanceof OutputStream) return withWrappedOverrides(value, 'write');
  throw illegalArgument('output', 'an OutputStream', value);
}
