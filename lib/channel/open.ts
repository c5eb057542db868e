// Opens a file for a FileChannel or a MappedFile, without ever waiting on a FIFO or a terminal.
import { closeSync, constants, open, openSync, statSync, type PathLike } from 'node:fs';
import { constants as os } from 'node:os';
import {
  checkBoolean,
  checkCount,
  checkOptions,
  checkPath,
  illegalArgument,
  isCount,
  MAX_CAPACITY,
} from '../arguments.js';
import { systemError, UnsupportedOperationError } from '../errors.js';
import { descriptorLimitHint, OpenFile, type Access } from './open-file.js';
import { addon } from '../addon/addon.js';
import { trace } from '../addon/trace.js';
import { Backoff } from '../wait/backoff.js';
import { fsCall, waitFor, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';

/** Options of `FileChannel.open`. */
export interface FileOpenOptions {
  /** The permissions of a new file, before the umask; `0o666` by default. */
  mode?: number | undefined;
  /** Bypass the page cache (`O_DIRECT`). Positions and lengths must be multiples of the disk's block size. */
  direct?: boolean | undefined;
  /** Have every write reach the disk before it completes (`O_SYNC`). */
  sync?: boolean | undefined;
}

const { O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_TRUNC, O_APPEND, O_EXCL, O_SYNC, O_NONBLOCK, O_NOCTTY } =
  constants;
const O_ACCMODE = O_WRONLY | O_RDWR;
// Node has it only on Linux.
const O_DIRECT = (constants as Partial<typeof constants>).O_DIRECT ?? 0;

// More than a minute, at the longest pause. By default the kernel breaks a lease itself after 45 seconds.
const MAX_LEASE_PAUSES = 2000;

const NODE_FLAGS = /^(?:rs?|sr|wx?|xw|a[xs]?|[xs]a)\+?$/;
const USE_DEVICE_CHANNEL = 'a FIFO, socket or terminal has no positions and can block: use DeviceChannel';

function parseFlags(flags: unknown): number {
  if (isCount(flags, MAX_CAPACITY)) return flags;
  if (flags === 'rw') return O_RDWR | O_CREAT;
  if (typeof flags !== 'string' || !NODE_FLAGS.test(flags)) {
    throw illegalArgument('flags', "one of Node's, such as 'r', 'r+', 'w' or 'a', or 'rw'", flags);
  }
  const when = (letter: string, bits: number): number => (flags.includes(letter) ? bits : 0);
  const access = flags.endsWith('+') ? O_RDWR : flags.includes('r') ? O_RDONLY : O_WRONLY;
  return (
    access |
    when('w', O_CREAT | O_TRUNC) |
    when('a', O_CREAT | O_APPEND) |
    when('x', O_EXCL) |
    when('s', O_SYNC)
  );
}

export function accessOf(flags: number): Access {
  return {
    readable: (flags & O_ACCMODE) !== O_WRONLY,
    writable: (flags & O_ACCMODE) !== O_RDONLY,
    append: (flags & O_APPEND) !== 0,
    direct: (flags & O_DIRECT) !== 0,
  };
}

/** Refuses what is not a file or a device with positions. */
export function checkSeekable(file: OpenFile): void {
  const status = file.status();
  if (status.isDirectory()) throw systemError(-os.errno.EISDIR, 'open', file.path);
  if (!status.isFile() && addon().tell(file.fd) === -os.errno.ESPIPE) {
    throw systemError(-os.errno.ESPIPE, 'open', file.path, USE_DEVICE_CHANNEL);
  }
}

/** Closes a file that nothing was written through, so that there is no error worth having. */
export function closeQuietly(file: OpenFile): void {
  file.release();
  try {
    closeSync(file.fd);
  } catch {
    // The descriptor is gone whatever close says.
  }
}

function isRegularFile(name: PathLike): boolean {
  try {
    return statSync(name).isFile();
  } catch {
    return false;
  }
}

/**
 * Returns the descriptor, or the negative errno. `O_NONBLOCK` keeps the call from waiting on a FIFO, but also
 * from waiting for a process with a lease on the file, which the attempt has asked to give it up.
 */
export function* openPastLease(name: PathLike, flags: number, mode: number, run: Run): Steps<number> {
  const all = flags | O_NONBLOCK | O_NOCTTY;
  for (let pauses = 0; ; pauses++) {
    const fd = yield fsCall(
      run,
      () => openSync(name, all, mode),
      (done) => {
        open(name, all, mode, done);
      },
    );
    const mayWait = (flags & O_NONBLOCK) === 0 && pauses < MAX_LEASE_PAUSES;
    if (fd !== -os.errno.EAGAIN || !mayWait || !isRegularFile(name)) return fd;
    const pause = new Backoff(pauses);
    yield run.background ? waitFor(pause, run.signal) : pause;
  }
}

function hintFor(errno: number, flags: number): string | undefined {
  if (errno === os.errno.EINVAL && (flags & O_DIRECT) !== 0) return 'this file system has no direct I/O';
  if (errno === os.errno.EAGAIN) return 'another process has a lease on the file, or the device is busy';
  return errno === os.errno.ENXIO ? USE_DEVICE_CHANNEL : descriptorLimitHint(-errno);
}

/** Opens a path as it is, whatever it names. The caller owns the descriptor. */
export function* openPath(path: unknown, flags: number, mode: number, run: Run): Steps<OpenFile> {
  const name = checkPath(path);
  // This throws if the addon is missing, before the file has been created or truncated for nothing.
  addon();
  const fd = yield* openPastLease(name, flags, mode, run);
  trace('open %s: %d', name, fd);
  if (fd < 0) throw systemError(fd, 'open', String(name), hintFor(-fd, flags));
  return new OpenFile(fd, String(name), accessOf(flags));
}

/** Opens a file or a device with positions. The caller owns the descriptor. */
export function* openFile(
  path: unknown,
  flags: unknown,
  options: FileOpenOptions | undefined,
  run: Run,
): Steps<OpenFile> {
  const { mode = 0o666, direct = false, sync = false } = checkOptions(options);
  const extra = (checkBoolean('direct', direct) ? O_DIRECT : 0) | (checkBoolean('sync', sync) ? O_SYNC : 0);
  if (direct && O_DIRECT === 0) throw new UnsupportedOperationError('Direct I/O is Linux only');
  const file = yield* openPath(path, parseFlags(flags) | extra, checkCount('mode', mode, 0o7777), run);
  try {
    checkSeekable(file);
    return file;
  } catch (error) {
    closeQuietly(file);
    throw error;
  }
}
