// The file of a Unix server. When Node closes a server, it removes whatever then has the name that it listened on:
// a file of another directory after a chdir, or the socket of a server that has taken over. So Node listens on a
// random name beside the real one, which becomes a second link to the socket and is removed only if it still is.
import cluster from 'node:cluster';
import { closeSync, linkSync, lstatSync, openSync, renameSync, rmSync, type BigIntStats } from 'node:fs';
import { constants } from 'node:os';
import { fromNodeError, systemError } from '../errors.js';
import { isAbstract, MAX_PATH_BYTES } from './address.js';

const fits = (path: string): boolean => Buffer.byteLength(path) <= MAX_PATH_BYTES;
const directoryOf = (path: string): string => path.slice(0, path.lastIndexOf('/') + 1);
// Not path.resolve, which gets '..' wrong after a symbolic link.
const absolute = (path: string): string => (path.startsWith('/') ? path : `${process.cwd()}/${path}`);
const statOf = (path: string): BigIntStats | undefined =>
  lstatSync(path, { bigint: true, throwIfNoEntry: false });

/** Whether `path` is a file that this process makes itself. The primary makes those of a cluster's workers. */
function isOursToManage(path: string): boolean {
  const { permission } = process as { permission?: { has(scope: string): boolean } };
  const mayUseFiles = permission === undefined || (permission.has('fs.read') && permission.has('fs.write'));
  return !isAbstract(path) && process.platform !== 'win32' && !cluster.isWorker && mayUseFiles;
}

export class SocketFile {
  /** The name for Node to listen on. */
  readonly bindPath: string;
  readonly #given: string;
  readonly #path: string;
  readonly #temporary: string;
  #directoryFd: number | undefined;
  #socket: BigIntStats | undefined;

  private constructor(path: string, name: string) {
    const beside = [path + name, directoryOf(path) + name].find(fits);
    this.#given = path;
    this.#path = absolute(path);
    this.#temporary = absolute(beside ?? directoryOf(path) + name);
    if (beside === undefined) this.#directoryFd = openSync(directoryOf(path), 'r');
    this.bindPath = beside ?? `/proc/self/fd/${String(this.#directoryFd)}/${name}`;
  }

  /** Undefined where Node has to listen on `path` itself. */
  static for(path: string): SocketFile | undefined {
    const name = `.${Math.floor(Math.random() * 2 ** 52).toString(36)}`;
    if (!isOursToManage(path) || !(process.platform === 'linux' || fits(directoryOf(path) + name)))
      return undefined;
    try {
      return new SocketFile(path, name);
    } catch (error) {
      throw fromNodeError(error, path);
    }
  }

  /** Gives the listening socket its real name. */
  publish(): void {
    try {
      const socket = statOf(this.#temporary);
      this.#link();
      this.#socket = socket;
      rmSync(this.#temporary, { force: true });
    } catch (error) {
      throw fromNodeError(error, this.#given);
    }
  }

  /** Removes the file if it is still this server's. Call it first: an open socket keeps its inode from reuse. */
  remove(): void {
    if (this.#directoryFd !== undefined) closeSync(this.#directoryFd);
    this.#directoryFd = undefined;
    try {
      const now = statOf(this.#path);
      if (now !== undefined && now.ino === this.#socket?.ino && now.dev === this.#socket.dev)
        rmSync(this.#path);
    } catch {
      // The server has to close even if it has lost the right to remove its file.
    }
  }

  #link(): void {
    try {
      linkSync(this.#temporary, this.#path);
    } catch {
      if (statOf(this.#path) !== undefined)
        throw systemError(-constants.errno.EADDRINUSE, 'listen', this.#given);
      // A file system without hard links.
      renameSync(this.#temporary, this.#path);
    }
  }
}
