import { constants } from 'node:fs';
import { checkCount, type Path } from '../arguments.js';
import { EOFError } from '../errors.js';
import { BufferedInputStream, InputStream } from './input-stream.js';
import { checkBufferSize, DEFAULT_BUFFER_SIZE } from './read-ahead.js';
import { subrange, type SharedInputStream } from './shared-input-stream.js';
import { StreamFile } from './stream-file.js';

/** The part of a shared file that one stream reads. */
class FileRange extends InputStream {
  position = 0;

  constructor(
    readonly file: StreamFile,
    readonly start: number,
    readonly length: number,
  ) {
    super();
  }

  static open(path: Path): FileRange {
    const file = StreamFile.openSeekable(path, constants.O_RDONLY);
    return new FileRange(file, 0, file.sizeAtOpen);
  }

  override available(): number {
    return this.length - this.position;
  }

  override nextReadMayWait(): boolean {
    return false;
  }

  override close(): void {
    this.file.close();
  }

  protected override _readBytes(bytes: Uint8Array, offset: number, length: number): number {
    if (this.position === this.length) return -1;
    const at = this.start + this.position;
    const count = this.file.read(bytes, offset, Math.min(length, this.available()), at);
    if (count < 0) {
      const { path } = this.file;
      const message = `'${String(path)}' was truncated: byte ${at} of ${this.start + this.length} is gone`;
      throw new EOFError(message, { path });
    }
    this.position += count;
    return count;
  }
}

/**
 * A buffered stream over a regular file, as long as the file was when it was opened, that makes further
 * streams over parts of it. All share one descriptor, which is closed with the last of them. A skip reads nothing.
 */
export class SharedFileInputStream extends BufferedInputStream implements SharedInputStream {
  readonly #range: FileRange;
  readonly #size: number;
  #mark: number | undefined;

  /** @param size The size of the buffer of this stream and of each that is made from it. */
  constructor(path: Path, size?: number);
  /** @internal */
  constructor(range: FileRange, size: number);
  constructor(source: Path | FileRange, size = DEFAULT_BUFFER_SIZE) {
    checkBufferSize(size);
    const range = source instanceof FileRange ? source : FileRange.open(source);
    super(range, Math.max(Math.min(size, range.length), 1));
    this.#range = range;
    this.#size = size;
  }

  getPosition(): number {
    this.openInput();
    return this.#range.position - this.bytesReadAhead().length;
  }

  newStream(start: number, end: number): SharedFileInputStream {
    this.openInput();
    const range = this.#range;
    const length = subrange(start, end, range.length);
    return new SharedFileInputStream(
      new FileRange(range.file.share(), range.start + start, length),
      this.#size,
    );
  }

  /** @internal */
  protected override skipUnread(count: number): number {
    const skipped = Math.min(checkCount('count', count), this.available());
    if (skipped <= this.bytesReadAhead().length) return super.skipUnread(skipped);
    this.#seek(this.getPosition() + skipped);
    return skipped;
  }

  /** The mark never expires and takes no memory, whatever `readlimit` is. */
  override mark(readlimit = 0): void {
    checkCount('readlimit', readlimit);
    super.mark(0);
    this.#mark = this.#range.position - this.bytesReadAhead().length;
  }

  override reset(): void {
    this.openInput();
    if (this.#mark === undefined) super.reset();
    else if (!this.bytesReadAhead().returnToMark()) this.#seek(this.#mark);
  }

  #seek(position: number): void {
    this.bytesReadAhead().discard();
    this.#range.position = position;
  }
}
