import { checkBoolean, checkCount, type Path } from '../arguments.js';
import { canMoveDescriptors, descriptorPosition, moveDescriptor } from './descriptor-position.js';
import { readOneByte } from './hooks.js';
import { InputStream } from './input-stream.js';
import { OutputStream } from './output-stream.js';
import { CHUNK_BYTES } from './read-loops.js';
import { StreamFile } from './stream-file.js';

/** Reads a file, with one system call for each read. On a FIFO or a terminal it blocks the thread. */
export class FileInputStream extends InputStream {
  readonly #file: StreamFile;
  // The position, for as long as nobody else has the descriptor. Node has no seek, so a skip only adds to this.
  #ownPosition: number | undefined;
  // The descriptor's own position, after such a skip. Only then do reads name a position, since /proc may refuse that.
  #descriptorLeftAt: number | undefined;

  /** @param file A path, or a descriptor such as 0, which `close()` leaves open. */
  constructor(file: Path | number) {
    super();
    this.#file = StreamFile.of(file, 'r');
    if (this.#file.seekable) this.#ownPosition = 0;
  }

  /** Never passes the end. In a regular file it moves the position and reads nothing. */
  override skip(count: number): number {
    const skipped = this.hasOnlyBuiltInHooks() ? Math.min(checkCount('count', count), this.#remaining()) : 0;
    if (skipped > 0 && this.#ownPosition !== undefined) {
      this.#descriptorLeftAt ??= this.#ownPosition;
      this.#ownPosition += skipped;
    } else if (skipped > 0 && canMoveDescriptors()) {
      moveDescriptor(this.#file, (descriptorPosition(this.#file) as number) + skipped);
    } else {
      return super.skip(count);
    }
    return skipped;
  }

  /** What remains of a regular file; 0 for anything else. */
  override available(): number {
    return this.#remaining();
  }

  /** The descriptor, for `FileChannel.from` or `fs.fstatSync`. Its position is the stream's, whoever moves it. */
  getFD(): number {
    const fd = this.#file.expose();
    if (this.#ownPosition !== undefined) this.#catchUp(this.#ownPosition);
    this.#ownPosition = this.#descriptorLeftAt = undefined;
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
    return readOneByte(this, (_, one) => this.builtInReadBytes(one, 0, 1));
  }

  /** @internal */
  protected override builtInReadBytes(bytes: Uint8Array, offset: number, length: number): number {
    const position = this.#descriptorLeftAt === undefined ? undefined : this.#ownPosition;
    const count = this.#file.read(bytes, offset, length, position ?? null);
    if (count > 0 && this.#ownPosition !== undefined) this.#ownPosition += count;
    return count;
  }

  #remaining(): number {
    const stats = this.#file.stat();
    if (!stats.isFile()) return 0;
    return Math.max(stats.size - (this.#ownPosition ?? descriptorPosition(this.#file) ?? stats.size), 0);
  }

  /** Brings the descriptor to `position` after a skip. Without the addon, only reading moves it. */
  #catchUp(position: number): void {
    if (this.#descriptorLeftAt === undefined) return;
    if (canMoveDescriptors()) {
      moveDescriptor(this.#file, position);
      return;
    }
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    while (this.#descriptorLeftAt < position) {
      const count = this.#file.read(
        chunk,
        0,
        Math.min(chunk.length, position - this.#descriptorLeftAt),
        null,
      );
      if (count < 0) return;
      this.#descriptorLeftAt += count;
    }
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
