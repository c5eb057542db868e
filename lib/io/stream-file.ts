// An open file for the file streams. It wraps Node's synchronous calls: they wait, write everything and throw our errors.
import { closeSync, fstatSync, ftruncateSync, openSync, readSync, writeSync, type Stats } from 'node:fs';
import { constants } from 'node:os';
import { checkCount, checkPath, MAX_CAPACITY, type Path } from '../arguments.js';
import { openPastLease } from '../channel/open.js';
import { fromNodeError, systemError } from '../errors.js';
import { Backoff } from '../wait/backoff.js';
import { BLOCKING, runSync, succeeded } from '../wait/run.js';
import { closedStream } from './errors.js';
import { firstPiece, writeInPieces } from './ranges.js';

const FIRST_PAUSE_MS = 0.05;
const LONGEST_PAUSE_MS = 10;

const abandoned = new FinalizationRegistry<number>((fd) => {
  try {
    closeSync(fd);
  } catch {
    // The stream is gone, so nobody can be given the error.
  }
});

export class StreamFile {
  /** Whether this is a regular file that was opened here, so that it has a size and starts at 0. */
  seekable = false;
  sizeAtOpen = 0;
  #users = 1;

  /** @param path `undefined` for a borrowed descriptor, which is never closed. */
  private constructor(
    readonly fd: number,
    readonly path?: string,
  ) {
    if (path !== undefined) abandoned.register(this, fd, this);
  }

  /** Opens anything but a directory, or borrows a descriptor. */
  static of(file: Path | number, flags: string): StreamFile {
    if (typeof file === 'number') return new StreamFile(checkCount('A file descriptor', file, MAX_CAPACITY));
    const name = checkPath(file);
    try {
      return new StreamFile(openSync(name, flags), String(name)).#examined(false);
    } catch (error) {
      throw fromNodeError(error, String(name));
    }
  }

  /** Opens a regular file. A FIFO is refused without a wait. */
  static openSeekable(path: Path, flags: number): StreamFile {
    const name = checkPath(path);
    const fd = runSync(openPastLease(name, flags, 0o666, BLOCKING));
    return new StreamFile(succeeded(fd, 'open', String(name)), String(name)).#examined(true);
  }

  #examined(mustBeRegular: boolean): this {
    try {
      const stats = this.stat();
      this.seekable = stats.isFile();
      this.sizeAtOpen = stats.size;
      if (stats.isDirectory()) throw systemError(-constants.errno.EISDIR, 'open', this.path);
      if (this.seekable || !mustBeRegular) return this;
      throw systemError(-constants.errno.ESPIPE, 'open', this.path, 'it is not a regular file');
    } catch (error) {
      this.close();
      throw error;
    }
  }

  checkOpen(): void {
    if (this.#users === 0) throw closedStream();
  }

  /** Gives the descriptor to the caller. It may outlive this object, so garbage collection no longer closes it. */
  expose(): number {
    this.checkOpen();
    abandoned.unregister(this);
    return this.fd;
  }

  /** Adds a user, who must call `close()` once. */
  share(): this {
    this.#users++;
    return this;
  }

  stat(): Stats {
    return this.#call(() => fstatSync(this.fd));
  }

  truncate(size: number): void {
    this.#call(() => {
      ftruncateSync(this.fd, size);
    });
  }

  /** Reads at least one byte, or returns -1. A `position` of `null` is the descriptor's own. */
  read(bytes: Uint8Array, offset: number, length: number, position: number | null): number {
    const piece = firstPiece(bytes, offset, length);
    return this.#call(() => readSync(this.fd, piece, 0, piece.length, position)) || -1;
  }

  /** Writes all of the range. */
  write(bytes: Uint8Array, offset: number, length: number, position: number | null): void {
    writeInPieces(bytes, offset, length, (piece, done) => {
      const at = position === null ? null : position + done;
      const count = this.#call(() => writeSync(this.fd, piece, 0, piece.length, at));
      if (count === 0) throw systemError(-constants.errno.EIO, 'write', this.path, 'no bytes were taken');
      return count;
    });
  }

  close(): void {
    if (this.#users === 0 || --this.#users > 0 || this.path === undefined) return;
    abandoned.unregister(this);
    try {
      closeSync(this.fd);
    } catch (error) {
      throw fromNodeError(error, this.path);
    }
  }

  // Node makes standard streams non-blocking and has no synchronous poll, so EAGAIN is retried after a pause.
  #call<Result>(call: () => Result): Result {
    this.checkOpen();
    for (let pauses = 0; ; pauses++) {
      try {
        return call();
      } catch (error) {
        const { code } = error as NodeJS.ErrnoException;
        if (code === 'EAGAIN') new Backoff(pauses, FIRST_PAUSE_MS, LONGEST_PAUSE_MS).block();
        else if (code !== 'EINTR') throw fromNodeError(error, this.path);
      }
    }
  }
}
