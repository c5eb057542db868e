import { fstatSync, type BigIntStats } from 'node:fs';
import { fromNodeError, IOError } from '../errors.js';
import { spanOf } from '../mapped/file-accessors.js';
import { MappedFile, type MappedFileOptions } from '../mapped/mapped-file.js';

/** Equal for the same file in the same state. Unlike the modification time, `ctime` cannot be set back. */
export function stampOf({ dev, ino, size, mtimeNs, ctimeNs }: BigIntStats): string {
  return [dev, ino, size, mtimeNs, ctimeNs].join();
}

/** One file that a `LiveFile` has opened, and whether it still holds the bytes that it had then. */
export class Version {
  readonly file: MappedFile;
  readonly opened: BigIntStats;
  readonly #path: string;
  /** A file that is opened for writing is meant to change. */
  readonly #isWritable: boolean;
  #damage: Error | undefined;

  private constructor(file: MappedFile, path: string, isWritable: boolean) {
    this.file = file;
    this.#path = path;
    this.#isWritable = isWritable;
    this.opened = this.#status();
    // The file may have grown since it was mapped, a moment ago.
    this.checkUnspoilt();
  }

  static async open(path: Buffer, options: MappedFileOptions): Promise<Version> {
    const file = await MappedFile.open(path, options);
    try {
      return new Version(file, String(path), options.mode === 'READ_WRITE');
    } catch (error) {
      file.close();
      throw error;
    }
  }

  /** Throws if the file has been cut or written to, or has faulted. Once it has thrown, it always does. */
  checkUnspoilt(): void {
    if (this.#damage !== undefined) throw this.#damage;
    try {
      const now = this.#status();
      const isResized = now.isFile() && Number(now.size) !== this.file.size();
      if (!isResized && now.mtimeNs === this.opened.mtimeNs) return;
      this.file.checkFault();
      if (this.#isWritable) return;
      // Also if it has only grown, since an append looks the same as a longer file that was copied over it.
      throw new IOError(
        `'${this.#path}' was written to while it was served or loaded: write a new file, and rename it over this one`,
        { code: 'ERR_FILE_CHANGED', path: this.#path },
      );
    } catch (error) {
      throw (this.#damage = fromNodeError(error, this.#path));
    }
  }

  /** Whether opening the file that has this status would give nothing new. */
  isUpToDate(status: BigIntStats): boolean {
    try {
      this.file.checkFault();
      this.checkUnspoilt();
    } catch {
      return false;
    }
    const { opened } = this;
    if (this.#isWritable) return status.dev === opened.dev && status.ino === opened.ino;
    return stampOf(status) === stampOf(opened);
  }

  /** By descriptor, since the path may name another file by now. */
  #status(): BigIntStats {
    return fstatSync(spanOf(this.file).usableMapping().fd, { bigint: true });
  }
}
