import { constants } from 'node:fs';
import { checkCount, checkOneOf, type Path } from '../arguments.js';
import { checkByte } from '../buffer/values.js';
import { withDataInput, type DataSource } from './data-input.js';
import { withDataOutput } from './data-output.js';
import { canMoveDescriptors, FilePointer } from './file-pointer.js';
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
  readonly #pointer: FilePointer;

  constructor(path: Path, mode: RandomAccessMode) {
    withWrappedOverrides(withWrappedOverrides(this, 'read'), 'write');
    const modes = Object.keys(FLAGS) as RandomAccessMode[];
    this.#file = StreamFile.openSeekable(path, FLAGS[checkOneOf('mode', mode, modes)]);
    this.#pointer = new FilePointer(this.#file);
    // After a move every call names its position, and so works even if `getFD()` cannot hand the pointer over.
    this.#pointer.moveTo(0);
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
    return this.#pointer.position() as number;
  }

  /** Sets the file pointer. It may lie past the end; the file grows only when it is written. */
  seek(position: number): void {
    this.#pointer.moveTo(checkCount('position', position));
  }

  /** The size of the file now. */
  length(): number {
    return this.#file.stat().size;
  }

  /** Cuts the file or extends it with zeros, and pulls a file pointer beyond the new end back to it. */
  setLength(length: number): void {
    this.#file.truncate(checkCount('length', length));
    if ((this.#pointer.position() as number) > length) this.#pointer.moveTo(length);
  }

  /** The descriptor, for `fs.fsyncSync` or `FileChannel.from`. Its position is the file pointer, whoever moves it. */
  getFD(): number {
    const fd = this.#file.expose();
    if (canMoveDescriptors()) this.#pointer.handOver();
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
    return readOneByte(this, (_, one) => this.#pointer.read(one, 0, 1));
  }

  /** The hook for arrays, as on `InputStream`. */
  protected _readBytes(bytes: Uint8Array, offset: number, length: number): number {
    return this.#pointer.read(bytes, offset, length);
  }

  /** The hook for one byte, as on `OutputStream`. */
  protected _writeByte(byte: number): void {
    this.#pointer.write(Uint8Array.of(byte), 0, 1);
  }

  /** The hook for arrays, as on `OutputStream`. */
  protected _writeBytes(bytes: Uint8Array, offset: number, length: number): void {
    this.#pointer.write(bytes, offset, length);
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
}

/** Reads and writes Java's primitive values and strings anywhere in a regular file, with no buffer. */
export class RandomAccessFile extends withDataOutput(withDataInput(SeekableFile)) {}
