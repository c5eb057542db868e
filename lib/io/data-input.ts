// The reads that DataInputStream and RandomAccessFile share.
import { withBytesTransferred } from '../errors.js';
import { failedAfter } from './errors.js';
import type { InputStream } from './input-stream.js';
import { CR, LF, LineBuffer } from './line-buffer.js';
import { decodeModifiedUtf8 } from './modified-utf8.js';
import { withWrappedOverrides } from './overrides.js';
import { checkedLength, type RangeArguments } from './ranges.js';
import { endedEarly, readUpTo } from './read-loops.js';

/** Reads what Java's `DataOutput` writes, big-endian. A value that is cut short throws `EOFError`. */
export interface DataInput {
  /** Fills the array or the range. */
  readFully(...args: RangeArguments): void;
  /** Passes over `count` bytes, or fewer if the input ends first, and returns how many. */
  skipBytes(count: number): number;
  /** Reads a byte, and says whether it is other than 0. */
  readBoolean(): boolean;
  /** Reads a byte as -128 to 127. */
  readByte(): number;
  /** Reads a byte as 0 to 255. */
  readUnsignedByte(): number;
  /** Reads two bytes as a signed integer. */
  readShort(): number;
  /** Reads two bytes as 0 to 65,535. */
  readUnsignedShort(): number;
  /** Reads a UTF-16 code unit. */
  readChar(): number;
  /** Reads four bytes as a signed integer. */
  readInt(): number;
  /** Reads eight bytes as a signed integer. */
  readLong(): bigint;
  /** Reads a floating-point number of four bytes. */
  readFloat(): number;
  /** Reads a floating-point number of eight bytes. */
  readDouble(): number;
  /**
   * Reads a line of ISO-8859-1 that ends with CRLF, LF or CR, or returns `null` at the end.
   * @throws LineTooLongError if it is longer than 16 MiB.
   */
  readLine(): string | null;
  /**
   * Reads a string of modified UTF-8 behind its two-byte length.
   * @throws UTFDataFormatError if it is malformed.
   */
  readUTF(): string;
}

/** What the reads are built on. */
export interface DataSource extends Pick<InputStream, 'read'> {
  /** @internal */
  readonly builtInPrototype: object;
  skipBytes(count: number): number;
  /** Takes back the byte that was just read. @internal */
  takeBack(byte: number): void;
  /** Reads 1 to 4 bytes as an int if a buffer below holds `needed` bytes, and otherwise nothing. @internal */
  readBitsAtHand?(width: number, needed: number): number | undefined;
}

/** A subclass of `Base` that has the reads. */
export function withDataInput<Args extends unknown[], Source extends DataSource>(
  Base: new (...args: Args) => Source,
): new (...args: Args) => Source & DataInput {
  class WithDataInput extends (Base as new (...args: Args) => DataSource) implements DataInput {
    readonly #bytes = Buffer.alloc(8);
    readonly #view = new DataView(this.#bytes.buffer);

    readFully(...args: RangeArguments): void {
      const [bytes, offset, length] = args;
      const wanted = checkedLength(args.length, bytes, offset, length);
      const done = readUpTo(this, bytes, offset ?? 0, wanted);
      if (done < wanted) throw withBytesTransferred(endedEarly(done, wanted), done);
    }

    readBoolean(): boolean {
      return this.#bits(1) !== 0;
    }

    readByte(): number {
      return (this.#bits(1) << 24) >> 24;
    }

    readUnsignedByte(): number {
      return this.#bits(1);
    }

    readShort(): number {
      return (this.#bits(2) << 16) >> 16;
    }

    readUnsignedShort(): number {
      return this.#bits(2);
    }

    readChar(): number {
      return this.#bits(2);
    }

    readInt(): number {
      return this.#bits(4);
    }

    readLong(): bigint {
      return this.#eightBytes().getBigInt64(0);
    }

    readFloat(): number {
      this.#view.setInt32(0, this.#bits(4));
      return this.#view.getFloat32(0);
    }

    readDouble(): number {
      return this.#eightBytes().getFloat64(0);
    }

    readLine(): string | null {
      const line = new LineBuffer();
      let byte = withWrappedOverrides(this, 'read').read();
      if (byte < 0) return null;
      for (; byte >= 0 && byte !== LF && byte !== CR; byte = this.read()) line.append(byte);
      if (byte === CR && (byte = this.read()) >= 0 && byte !== LF) this.takeBack(byte);
      return line.take().toString('latin1');
    }

    readUTF(): string {
      const bytes = Buffer.alloc(this.#bits(2));
      try {
        this.readFully(bytes);
      } catch (error) {
        throw failedAfter(2, error);
      }
      return decodeModifiedUtf8(bytes);
    }

    #bits(width: number): number {
      return this.readBitsAtHand?.(width, width) ?? this.#take(width).readUIntBE(0, width) | 0;
    }

    #eightBytes(): DataView {
      const high = this.readBitsAtHand?.(4, 8);
      if (high === undefined) {
        this.#take(8);
      } else {
        this.#view.setInt32(0, high);
        this.#view.setInt32(4, this.#bits(4));
      }
      return this.#view;
    }

    #take(width: number): Buffer {
      this.readFully(this.#bytes, 0, width);
      return this.#bytes;
    }
  }
  return WithDataInput as unknown as new (...args: Args) => Source & DataInput;
}
