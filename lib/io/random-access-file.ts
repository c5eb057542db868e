import { constants } from 'node:fs';
import { checkCount, checkOneOf, type Path } from '../arguments.js';
import { checkByte } from '../buffer/values.js';
import { withDataInput, type DataSource } from './data-input.js';
import { withDataOutput } from './data-output.js';
import { StreamFile } from './stream-file.js';
import { bytesTransferredBy } from './errors.js';
import {
  completeOverrides,
  completeRead,
  completeWrite,
  moveRange,
  readThroughArray,
  type RangeArguments,
} from './forms.js';

/** Read only; read and write, creating the file; and the same with every write forced, with or without metadata. */
export type RandomAccessMode = 'r' | 'rw' | 'rws' | 'rwd';

const READ_WRITE = constants.O_RDWR | constants.O_CREAT;
const FLAGS: Record<RandomAccessMode, number> = {
  r: constants.O_RDONLY,
  rw: READ_WRITE,
  rws: READ_WRITE | constants.O_SYNC,
  rwd: READ_WRITE | constants.O_DSYNC,
};

class SeekableFile implements DataSource {
  readonly #file: StreamFile;
  #pointer = 0;

  constructor(path: Path, mode: RandomAccessMode) {
    completeOverrides(SeekableFile.prototype, new.target.prototype, 'read', completeRead);
    completeOverrides(SeekableFile.prototype, new.target.prototype, 'write', completeWrite);
    const modes = Object.keys(FLAGS) as RandomAccessMode[];
    this.#file = StreamFile.openSeekable(path, FLAGS[checkOneOf('mode', mode, modes)]);
  }

  /** Reads at the file pointer, as `InputStream.read` does. */
  read(...args: [] | RangeArguments): number {
    if (args.length === 0) return readThroughArray(this, this.#readRange);
    return moveRange(this, this.#readRange, args.length, args[0], args[1], args[2]);
  }

  /** Writes at the file pointer, as `OutputStream.write` does. A gap past the old end reads as zeros. */
  write(...args: [byte: number] | RangeArguments): void {
    const [first, offset, length] = args;
    if (args.length === 1 && typeof first !== 'object')
      this.#writeRange(Uint8Array.of(checkByte(first)), 0, 1);
    else moveRange(this, this.#writeRange, args.length, first, offset, length);
  }

  skipBytes(count: number): number {
    const start = this.getFilePointer();
    const skipped = Math.min(checkCount('count', count), Math.max(this.length() - start, 0));
    this.seek(start + skipped);
    return skipped;
  }

  /** The position of the next read or write. */
  getFilePointer(): number {
    this.#file.checkOpen();
    return this.#pointer;
  }

  /** Sets the file pointer. It may lie past the end; the file grows only when it is written. */
  seek(position: number): void {
    checkCount('position', position);
    this.#file.checkOpen();
    this.#pointer = position;
  }

  /** The size of the file now. */
  length(): number {
    return this.#file.stat().size;
  }

  /** Cuts the file or extends it with zeros, and pulls a file pointer beyond the new end back to it. */
  setLength(length: number): void {
    this.#file.truncate(checkCount('length', length));
    this.#pointer = Math.min(this.#pointer, length);
  }

  /** The descriptor, for `fs.fsyncSync` or `FileChannel.from`. The file pointer is not its position. */
  getFD(): number {
    return this.#file.expose();
  }

  /** Closes the file. Closing twice is fine. */
  close(): void {
    this.#file.close();
  }

  /** The same as {@link close}. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal */
  takeBack(): void {
    // Through the public calls, as in skipBytes, since a subclass that buffers has a pointer of its own.
    this.seek(this.getFilePointer() - 1);
  }

  /** @internal */
  readBitsAtHand(): undefined {
    return undefined;
  }

  #readRange(bytes: Uint8Array, offset: number, length: number): number {
    const count = this.#file.read(bytes, offset, length, this.#pointer);
    if (count > 0) this.#pointer += count;
    return count;
  }

  #writeRange(bytes: Uint8Array, offset: number, length: number): void {
    checkCount('The end of a write', this.#pointer + length);
    try {
      this.#file.write(bytes, offset, length, this.#pointer);
    } catch (error) {
      this.#pointer += bytesTransferredBy(error);
      throw error;
    }
    this.#pointer += length;
  }
}

/** Reads and writes Java's primitive values and strings anywhere in a regular file, with no buffer. */
export class RandomAccessFile extends withDataOutput(withDataInput(SeekableFile)) {}
