import { checkBoolean, checkCount, type Path } from '../arguments.js';
import { FilePointer } from './file-pointer.js';
import { readOneByte } from './hooks.js';
import { InputStream } from './input-stream.js';
import { OutputStream } from './output-stream.js';
import { StreamFile } from './stream-file.js';

/** Reads a file, with one system call for each read. On a FIFO or a terminal it blocks the thread. */
export class FileInputStream extends InputStream {
  readonly #file: StreamFile;
  readonly #pointer: FilePointer;

  /** @param file A path, or a descriptor such as 0, which `close()` leaves open. */
  constructor(file: Path | number) {
    super();
    this.#file = StreamFile.of(file, 'r');
    this.#pointer = new FilePointer(this.#file);
  }

  /** Never passes the end. In a regular file it moves the position and reads nothing. */
  override skip(count: number): number {
    const skipped = this.hasOnlyBuiltInHooks() ? Math.min(checkCount('count', count), this.#remaining()) : 0;
    if (skipped === 0 || !this.#pointer.canMove) return super.skip(count);
    this.#pointer.moveTo((this.#pointer.position() as number) + skipped);
    return skipped;
  }

  /** What remains of a regular file; 0 for anything else. */
  override available(): number {
    return this.#remaining();
  }

  /** The descriptor, for `FileChannel.from` or `fs.fstatSync`. Its position is the stream's, whoever moves it. */
  getFD(): number {
    const fd = this.#file.expose();
    this.#pointer.handOver();
    return fd;
  }

  override close(): void {
    this.#file.close();
  }

  /** @internal */
  override nextReadMayWait(): boolean {
    return !this.#file.stat().isFile();
  }

  /** @internal */
  protected override builtInReadByte(): number {
    return readOneByte(this, (_, one) => this.#pointer.read(one, 0, 1));
  }

  /** @internal */
  protected override builtInReadBytes(bytes: Uint8Array, offset: number, length: number): number {
    return this.#pointer.read(bytes, offset, length);
  }

  #remaining(): number {
    const stats = this.#file.stat();
    return stats.isFile() ? Math.max(stats.size - (this.#pointer.position() ?? stats.size), 0) : 0;
  }
}

/** Writes a file, with no buffer. On a FIFO or a terminal it blocks the thread. */
export class FileOutputStream extends OutputStream {
  readonly #file: StreamFile;

  /**
   * @param file A path, which is created if missing, or a descriptor such as 1, which `close()` leaves open.
   * @param append Whether to write at the end of the file at that path instead of emptying it.
   */
  constructor(file: Path | number, append = false) {
    super();
    this.#file = StreamFile.of(file, checkBoolean('append', append) ? 'a' : 'w');
  }

  /** The descriptor, for calls such as `fs.fsyncSync`. */
  getFD(): number {
    return this.#file.expose();
  }

  override close(): void {
    this.#file.close();
  }

  /** @internal */
  override checkTargetIsOpen(): void {
    this.#file.checkOpen();
  }

  /** @internal */
  protected override builtInWriteByte(byte: number): void {
    this.#file.write(Uint8Array.of(byte), 0, 1, null);
  }

  /** @internal */
  protected override builtInWriteBytes(bytes: Uint8Array, offset: number, length: number): void {
    this.#file.write(bytes, offset, length, null);
  }
}
