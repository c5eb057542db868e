import { fstatSync, type Stats } from 'node:fs';
import { constants } from 'node:os';
import {
  fromNodeError,
  NonReadableChannelError,
  NonWritableChannelError,
  systemError,
  type IOError,
} from '../errors.js';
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

/** A descriptor as mappings and locks need it. It does not own `fd`, unless it is a {@link duplicate}. */
export class OpenFile {
  #handle: FileHandle | undefined;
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

  /** The file offset. */
  tell(): number {
    return succeeded(addon().tell(this.fd), 'lseek', this.path);
  }

  seek(position: number): void {
    succeeded(addon().seek(this.fd, position), 'lseek', this.path);
  }

  /** The file as the addon knows it, for as long as `fd` is open. This needs no further descriptor. */
  handle(): FileHandle {
    return (this.#handle ??= addon().borrowFile(this.fd));
  }

  /** The same with a descriptor of its own, which mappings keep open after the channel has closed. */
  shared(): FileHandle {
    this.#keep();
    return this.handle();
  }

  /** The same file on a new descriptor, which {@link release} closes. This object is of no further use. */
  duplicate(): OpenFile {
    const copy = new OpenFile(this.#keep(), this.path, this.access);
    copy.#handle = this.#handle;
    this.#handle = undefined;
    return copy;
  }

  checkReadable(): void {
    if (!this.access.readable) throw new NonReadableChannelError(`${this.name} was not opened for reading`);
  }

  checkWritable(): void {
    if (!this.access.writable) throw new NonWritableChannelError(`${this.name} was not opened for writing`);
  }

  release(): void {
    if (this.#handle !== undefined) addon().releaseFile(this.#handle);
    this.#handle = undefined;
  }

  #keep(): number {
    const fd = addon().keepFile(this.handle());
    if (fd < 0) throw systemError(fd, 'dup', this.path, descriptorLimitHint(fd));
    return fd;
  }
}

/** What to do about the negative `errno`, if it says that the process has no descriptor left. */
export function descriptorLimitHint(errno: number): string | undefined {
  if (errno !== -constants.errno.EMFILE) return undefined;
  return 'each open channel and each mapped file holds a descriptor: close some, or raise ulimit -n';
}

/** The error of a failed `reserve`. `attempt` says what was asked for. */
export function growthError(errno: number, path: string | undefined, attempt: string): IOError {
  const { EOPNOTSUPP, ENOSYS } = constants.errno;
  const cure = 'use fs.truncate for a hole of more than 1 GiB';
  let hint = attempt;
  if (errno === -EOPNOTSUPP) hint += `: this file system has no fallocate, so ${cure}`;
  if (errno === -ENOSYS) hint += `: making holes and filling them is Linux only; ${cure}`;
  return systemError(errno, 'fallocate', path, hint);
}
