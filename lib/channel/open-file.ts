import { fstatSync, type Stats } from 'node:fs';
import { fromNodeError, NonReadableChannelError, NonWritableChannelError, systemError } from '../errors.js';
import type { FileHandle } from '../addon/handles.js';
import { addon } from '../addon/addon.js';
import { succeeded } from '../wait/run.js';

/** What a descriptor was opened for. */
export interface Access {
  readonly readable: boolean;
  readonly writable: boolean;
  readonly append?: boolean;
  readonly direct?: boolean;
}

/** A descriptor as mappings and locks need it. It does not own `fd`. */
export class OpenFile {
  #shared: FileHandle | undefined;
  #status: Stats | undefined;

  constructor(
    readonly fd: number,
    readonly path: string | undefined,
    readonly access: Access,
  ) {}

  /** The file as messages name it. */
  get name(): string {
    return this.path ?? `descriptor ${this.fd}`;
  }

  /** The kind and the identity of the file; its size here is stale. */
  status(): Stats {
    try {
      return (this.#status ??= fstatSync(this.fd));
    } catch (error) {
      throw fromNodeError(error, this.path);
    }
  }

  size(): number {
    return succeeded(addon().fileSize(this.fd), 'fstat', this.path);
  }

  /** The addon's duplicate of the descriptor, which mappings keep open after the channel has closed. */
  shared(): FileHandle {
    return (this.#shared ??= shareFile(this.fd, this.path));
  }

  checkReadable(): void {
    if (!this.access.readable) throw new NonReadableChannelError(`${this.name} was not opened for reading`);
  }

  checkWritable(): void {
    if (!this.access.writable) throw new NonWritableChannelError(`${this.name} was not opened for writing`);
  }

  release(): void {
    if (this.#shared !== undefined) addon().releaseFile(this.#shared);
    this.#shared = undefined;
  }
}

export function shareFile(fd: number, path: string | undefined): FileHandle {
  const file = addon().shareFile(fd);
  if (typeof file === 'number') throw systemError(file, 'dup', path);
  return file;
}
