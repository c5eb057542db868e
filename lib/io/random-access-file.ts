import { constants } from 'node:fs';
import { checkCount, checkOneOf, type Path } from '../arguments.js';
import { checkByte } from '../buffer/values.js';
import { withDataInput, type DataSource } from './data-input.js';
import { withDataOutput } from './data-output.js';
import { canMoveDescriptors, descriptorPosition, moveDescriptor } from './descriptor-position.js';
import { bytesTransferredBy } from './errors.js';
import { readByteByHook, readOneByte, readRangeByHook, writeByteByHook, writeRangeByHook } from './hooks.js';
import { withWrappedOverrides } from './overrides.js';
import { moveRange, type RangeArguments } from './ranges.js';
import { StreamFile } from './stream-file.js';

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
  // The file pointer, until `getFD()` shares the descriptor. From then on it is the descriptor's position.
  #ownPointer: number | null = 0;

  constructor(path: Path, mode: RandomAccessMode) {
    withWrappedOverrides(withWrappedOverrides(this, 'read'), 'write');
    const modes = Object.keys(FLAGS) as RandomAccessMode[];
    this.#file = StreamFile.openSeekable(path, FLAGS[checkOneOf('mode', mode, modes)]);
  }

  /** Reads at the file pointer, as `InputStream.read` does. */
  read(...args: [] | RangeArguments): number {
    if (args.length === 0) return readByteByHook(this);
    return moveRange(this, readRangeByHook, args.length, args[0], args[1], args[2]);
  }

  /** Writes at the file pointer, as `OutputStream.write` does. A gap past the old end reads as zeros. */
  write(...args: [byte: number] | RangeArguments): void {
    const [first, offset, length] = args;
    if (args.length === 1 && typeof first !== 'object') writeByteByHook(this, checkByte(first) & 0xff);
    else if (moveRange(this, writeRangeByHook, args.length, first, offset, length) === 0)
      this.checkTargetIsOpen();
  }

  /** Moves the file pointer on by `count` bytes, but not past the end, and returns by how many. */
  skipBytes(count: number): number {
    const start = this.getFilePointer();
    const skipped = Math.min(checkCount('count', count), Math.max(this.length() - start, 0));
    this.seek(start + skipped);
    return skipped;
  }

  /** The position of the next read or write. */
  getFilePointer(): number {
    return this.#pointer();
  }

  /** Sets the file pointer. It may lie past the end; the file grows only when it is written. */
  seek(position: number): void {
    checkCount('position', position);
    this.#file.checkOpen();
    this.#movePointer(position);
  }

  /** The size of the file now. */
  length(): number {
    return this.#file.stat().size;
  }

  /** Cuts the file or extends it with zeros, and pulls a file pointer beyond the new end back to it. */
  setLength(length: number): void {
    this.#file.truncate(checkCount('length', length));
    if (this.#pointer() > length) this.#movePointer(length);
  }

  /** The descriptor, for `fs.fsyncSync` or `FileChannel.from`. Its position is the file pointer, whoever moves it. */
  getFD(): number {
    const fd = this.#file.expose();
    if (this.#ownPointer !== null && canMoveDescriptors()) {
      moveDescriptor(this.#file, this.#ownPointer);
      this.#ownPointer = null;
    }
    return fd;
  }

  /** Closes the file. Closing twice is fine. */
  close(): void {
    this.#file.close();
  }

  /** The same as {@link close}. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** The hook for one byte, as on `InputStream`. */
  protected _readByte(): number {
    return readOneByte(this, (_, one) => this.#readRange(one, 0, 1));
  }

  /** The hook for arrays, as on `InputStream`. */
  protected _readBytes(bytes: Uint8Array, offset: number, length: number): number {
    return this.#readRange(bytes, offset, length);
  }

  /** The hook for one byte, as on `OutputStream`. */
  protected _writeByte(byte: number): void {
    this.#writeRange(Uint8Array.of(byte), 0, 1);
  }

  /** The hook for arrays, as on `OutputStream`. */
  protected _writeBytes(bytes: Uint8Array, offset: number, length: number): void {
    this.#writeRange(bytes, offset, length);
  }

  /** @internal */
  get builtInPrototype(): object {
    return SeekableFile.prototype;
  }

  /** @internal */
  checkTargetIsOpen(): void {
    this.#file.checkOpen();
  }

  /** @internal */
  takeBack(): void {
    // This uses the public calls, as skipBytes does, since a subclass that buffers has a pointer of its own.
    this.seek(this.getFilePointer() - 1);
  }

  /** @internal */
  readBitsAtHand(): undefined {
    return undefined;
  }

  #pointer(): number {
    this.#file.checkOpen();
    return this.#ownPointer ?? (descriptorPosition(this.#file) as number);
  }

  #movePointer(position: number): void {
    if (this.#ownPointer === null) moveDescriptor(this.#file, position);
    else this.#ownPointer = position;
  }

  #advance(count: number): void {
    if (this.#ownPointer !== null && count > 0) this.#ownPointer += count;
  }

  #readRange(bytes: Uint8Array, offset: number, length: number): number {
    const count = this.#file.read(bytes, offset, length, this.#ownPointer);
    this.#advance(count);
    return count;
  }

  #writeRange(bytes: Uint8Array, offset: number, length: number): void {
    checkCount('The end of a write', (this.#ownPointer ?? 0) + length);
    try {
      this.#file.write(bytes, offset, length, this.#ownPointer);
    } catch (error) {
      this.#advance(bytesTransferredBy(error));
      throw error;
    }
    this.#advance(length);
  }
}

/** Reads and writes Java's primitive values and strings anywhere in a regular file, with no buffer. */
export class RandomAccessFile extends withDataOutput(withDataInput(SeekableFile)) {}
