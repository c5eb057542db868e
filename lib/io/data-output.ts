// The writes that DataOutputStream and RandomAccessFile share.
import { checkBoolean, checkString } from '../arguments.js';
import { checkByte, checkFloat, checkInt, checkLong, checkShort } from '../buffer/values.js';
import { encodeModifiedUtf8 } from './modified-utf8.js';
import type { OutputStream } from './output-stream.js';
import { withWrappedOverrides } from './overrides.js';

/**
 * Writes what Java's `DataInput` reads, big-endian. An integer may lie in the signed or the unsigned range of
 * its width; outside both it throws `IllegalArgumentError`.
 */
export interface DataOutput {
  /** Writes one byte: 1 or 0. */
  writeBoolean(value: boolean): void;
  /** Writes one byte. */
  writeByte(value: number): void;
  /** Writes an integer as two bytes. */
  writeShort(value: number): void;
  /** Writes a UTF-16 code unit. */
  writeChar(value: number): void;
  /** Writes an integer as four bytes. */
  writeInt(value: number): void;
  /** Writes a bigint or a safe integer as eight bytes. */
  writeLong(value: bigint | number): void;
  /** Writes a number as a floating-point number of four bytes. */
  writeFloat(value: number): void;
  /** Writes a number as a floating-point number of eight bytes. */
  writeDouble(value: number): void;
  /** Writes the low byte of each UTF-16 code unit. */
  writeBytes(text: string): void;
  /** Writes two bytes for each UTF-16 code unit. */
  writeChars(text: string): void;
  /**
   * Writes a two-byte length and the string in modified UTF-8.
   * @throws UTFDataFormatError, having written nothing, if that takes more than 65,535 bytes.
   */
  writeUTF(text: string): void;
}

interface DataSink extends Pick<OutputStream, 'write'> {
  /** @internal */
  readonly builtInPrototype: object;
}

// Java writes one NaN, whereas the sign and the payload of JavaScript's depend on how it came about.
const FLOAT_NAN = 0x7fc00000;
const DOUBLE_NAN = 0x7ff8000000000000n;

/** A subclass of `Base` that has the writes. */
export function withDataOutput<Args extends unknown[], Sink extends DataSink>(
  Base: new (...args: Args) => Sink,
): new (...args: Args) => Sink & DataOutput {
  class WithDataOutput extends (Base as new (...args: Args) => DataSink) implements DataOutput {
    readonly #bytes = Buffer.alloc(8);
    #checkedWrite: unknown;

    writeBoolean(value: boolean): void {
      this.#sink().write(Number(checkBoolean('value', value)));
    }

    writeByte(value: number): void {
      this.#sink().write(checkByte(value));
    }

    writeShort(value: number): void {
      this.#send(this.#bytes.writeUInt16BE(checkShort(value) & 0xffff));
    }

    writeChar(value: number): void {
      this.writeShort(value);
    }

    writeInt(value: number): void {
      this.#send(this.#bytes.writeInt32BE(checkInt(value) | 0));
    }

    writeLong(value: bigint | number): void {
      this.#send(this.#bytes.writeBigInt64BE(BigInt.asIntN(64, checkLong(value))));
    }

    writeFloat(value: number): void {
      if (Number.isNaN(checkFloat(value))) this.writeInt(FLOAT_NAN);
      else this.#send(this.#bytes.writeFloatBE(value));
    }

    writeDouble(value: number): void {
      if (Number.isNaN(checkFloat(value))) this.writeLong(DOUBLE_NAN);
      else this.#send(this.#bytes.writeDoubleBE(value));
    }

    writeBytes(text: string): void {
      this.#sink().write(Buffer.from(checkString('text', text), 'latin1'));
    }

    writeChars(text: string): void {
      this.#sink().write(Buffer.from(checkString('text', text), 'utf16le').swap16());
    }

    writeUTF(text: string): void {
      this.#sink().write(encodeModifiedUtf8(checkString('text', text)));
    }

    #sink(): DataSink {
      // Looking for an override to wrap costs more than a small write, so it is done only when `write` has changed.
      if (this.write !== this.#checkedWrite) this.#checkedWrite = withWrappedOverrides(this, 'write').write;
      return this;
    }

    #send(width: number): void {
      this.#sink().write(this.#bytes, 0, width);
    }
  }
  return WithDataOutput as unknown as new (...args: Args) => Sink & DataOutput;
}
