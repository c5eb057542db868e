import { checkBoolean, checkCount, type Path } from '../arguments.js';
import { StreamFile } from './stream-file.js';
import { InputStream } from './input-stream.js';
import { OutputStream } from './output-stream.js';

/** Reads a file, with one system call for each read. On a FIFO or a terminal it blocks the thread. */
export class FileInputStream extends InputStream {
  readonly #file: StreamFile;
  #position = 0;
  // Node cannot seek, so after a skip every read names its position. Some files in /proc refuse that.
  #skipped = false;

  /** @param file A path, or a descriptor such as 0, which `close()` leaves open. */
  constructor(file: Path | number) {
    super();
    this.#file = StreamFile.of(file, 'r');
  }

  /** Never passes the end. In a regular file that was opened by its path, it reads nothing. */
  override skip(count: number): number {
    const skipped = Math.min(checkCount('count', count), this.#remaining());
    if (skipped === 0) return super.skip(count);
    this.#position += skipped;
    this.#skipped = true;
    return skipped;
  }

  /** What remains of a regular file that was opened by its path; 0 for anything else. */
  override available(): number {
    return this.#remaining();
  }

  /** The descriptor, for calls such as `fs.fstatSync`. */
  getFD(): number {
    return this.#file.expose();
  }

  override close(): void {
    this.#file.close();
  }

  /** @internal */
  protected override readRangeOfBytes(bytes: Uint8Array, offset: number, length: number): number {
    const count = this.#file.read(bytes, offset, length, this.#skipped ? this.#position : null);
    if (count > 0) this.#position += count;
    return count;
  }

  #remaining(): number {
    this.#file.checkOpen();
    return this.#file.seekable ? Math.max(this.#file.stat().size - this.#position, 0) : 0;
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
  protected override writeRangeOfBytes(bytes: Uint8Array, offset: number, length: number): void {
    this.#file.write(bytes, offset, length, null);
  }
}
