import { constants } from 'node:os';
import { getSystemErrorMap, types } from 'node:util';

/** The root of every error this package throws. `name` is the class name and `code` is stable. */
export abstract class NioError extends Error {
  /** A name for the kind of failure that never changes, such as `ERR_EOF`, or Node's `ENOENT` for a system call. */
  abstract readonly code: string;
  /** On an I/O call that failed part-way: the number of bytes it moved first. */
  declare bytesTransferred?: number;

  /** The name of the class. It is a getter, so that the stack trace taken during construction already shows it. */
  override get name(): string {
    return this.constructor.name;
  }

  override set name(value: string) {
    Object.defineProperty(this, 'name', { value, writable: true, configurable: true });
  }
}

/** An argument has the wrong type or a value the call cannot take. */
export class IllegalArgumentError extends NioError {
  readonly code: string = 'ERR_ILLEGAL_ARGUMENT';
}

/** The object is in no state to do what was asked. */
export class IllegalStateError extends NioError {
  readonly code: string = 'ERR_ILLEGAL_STATE';
}

/** An index or a range lies outside a buffer, an array or a mapped file. */
export class IndexOutOfBoundsError extends NioError {
  readonly code: string = 'ERR_INDEX_OUT_OF_BOUNDS';
}

/** This kind of object, or this runtime, does not offer the call. */
export class UnsupportedOperationError extends NioError {
  readonly code: string = 'ERR_UNSUPPORTED_OPERATION';
}

/** A 64-bit value does not fit a `number` exactly. */
export class ArithmeticError extends NioError {
  readonly code: string = 'ERR_ARITHMETIC';
}

/** The memory for a buffer could not be had. */
export class OutOfMemoryError extends NioError {
  readonly code: string = 'ERR_OUT_OF_MEMORY';
}

/** A relative read asks for more than remains before the limit. */
export class BufferUnderflowError extends NioError {
  readonly code: string = 'ERR_BUFFER_UNDERFLOW';
}

/** A relative write needs more room than remains before the limit. */
export class BufferOverflowError extends NioError {
  readonly code: string = 'ERR_BUFFER_OVERFLOW';
}

/** `reset()` was called on a buffer that has no mark. */
export class InvalidMarkError extends IllegalStateError {
  override readonly code: string = 'ERR_INVALID_MARK';
}

/** A write to a read-only buffer or mapped file. */
export class ReadOnlyBufferError extends UnsupportedOperationError {
  override readonly code: string = 'ERR_READ_ONLY_BUFFER';
}

/** The buffer, or the owner of its memory, was closed or remapped. */
export class ClosedBufferError extends IllegalStateError {
  override readonly code: string = 'ERR_CLOSED_BUFFER';
}

/** The channel was not opened for reading. */
export class NonReadableChannelError extends IllegalStateError {
  override readonly code: string = 'ERR_NON_READABLE_CHANNEL';
}

/** The channel was not opened for writing. */
export class NonWritableChannelError extends IllegalStateError {
  override readonly code: string = 'ERR_NON_WRITABLE_CHANNEL';
}

/** The caller itself already holds, or waits for, a lock on part of the range. */
export class OverlappingFileLockError extends IllegalStateError {
  override readonly code: string = 'ERR_OVERLAPPING_FILE_LOCK';
}

/** What an {@link IOError} can carry beside its message. */
export interface IOErrorDetails {
  /** Replaces the class's own `code`. */
  code?: string;
  /** The negative error number, as in Node. */
  errno?: number;
  /** The system call that failed. */
  syscall?: string;
  /** The file or the device. */
  path?: string;
  /** The number of bytes that the call moved before it failed. */
  bytesTransferred?: number;
  /** The error that led to this one. */
  cause?: unknown;
}

/** Input or output failed. A failed system call has Node's `code`, `errno`, `syscall` and `path`. */
export class IOError extends NioError {
  readonly code: string = 'ERR_IO';
  /** The negative error number, as in Node. */
  declare readonly errno?: number;
  /** The system call that failed. */
  declare readonly syscall?: string;
  /** The file or the device, if it is known. */
  declare readonly path?: string;

  constructor(message?: string, { cause, ...details }: IOErrorDetails = {}) {
    super(message, cause === undefined ? undefined : { cause });
    Object.assign(this, Object.fromEntries(Object.entries(details).filter(isSet)));
  }
}

/** The input ended before the call had all it needs. */
export class EOFError extends IOError {
  override readonly code: string = 'ERR_EOF';
}

/** The channel is closed, or was closed while the call waited. */
export class ClosedChannelError extends IOError {
  override readonly code: string = 'ERR_CLOSED_CHANNEL';
}

/** The call's `timeout` passed. The channel stays open. */
export class TimeoutError extends IOError {
  override readonly code: string = 'ERR_TIMEOUT';
}

/** Part of a mapping lost its backing: the file was truncated, the disk is full, or it failed. */
export class MappingFaultError extends IOError {
  override readonly code: string = 'ERR_MAPPING_FAULT';
  /** The file position of the first access that failed. */
  readonly position: number;

  constructor(
    message: string,
    {
      position,
      ...details
    }: IOErrorDetails & {
      /** The file position of the first access that failed. */
      position: number;
    },
  ) {
    super(message, details);
    this.position = position;
  }
}

/** The call's `signal` was aborted; `cause` is the signal's reason. The channel stays open. */
export class AbortError extends NioError {
  readonly code: string = 'ABORT_ERR';
}

function isSet([, value]: [string, unknown]): boolean {
  return value !== undefined;
}

/** The error of a system call that failed with the negative `errno`, worded as Node words it. */
export function systemError(errno: number, syscall: string, path?: string, hint?: string): IOError {
  const [code, text] = getSystemErrorMap().get(errno) ?? unlistedError(errno);
  if (code === 'ENOSYS') hint ??= 'this call is Linux only, and the kernel or the driver must offer it';
  const subject = path === undefined ? syscall : `${syscall} '${path}'`;
  const message = `${code}: ${text}, ${subject}${hint === undefined ? '' : ` (${hint})`}`;
  return new IOError(message, { code, errno, syscall, path });
}

// Linux's errors that Node has no name for. Those from 512 on are the kernel's own, which some drivers let out.
const LINUX_ERRNOS = `
  ENOTBLK=15 ECHRNG=44 EL2NSYNC=45 EL3HLT=46 EL3RST=47 ELNRNG=48 EUNATCH=49 ENOCSI=50 EL2HLT=51 EBADE=52
  EBADR=53 EXFULL=54 ENOANO=55 EBADRQC=56 EBADSLT=57 EBFONT=59 ENONET=64 ENOPKG=65 EREMOTE=66 EADV=68
  ESRMNT=69 ECOMM=70 EDOTDOT=73 ENOTUNIQ=76 EBADFD=77 EREMCHG=78 ELIBACC=79 ELIBBAD=80 ELIBSCN=81
  ELIBMAX=82 ELIBEXEC=83 ERESTART=85 ESTRPIPE=86 EUSERS=87 ESOCKTNOSUPPORT=94 EPFNOSUPPORT=96
  ESHUTDOWN=108 ETOOMANYREFS=109 EHOSTDOWN=112 EUCLEAN=117 ENOTNAM=118 ENAVAIL=119 EISNAM=120
  EREMOTEIO=121 ENOMEDIUM=123 EMEDIUMTYPE=124 ENOKEY=126 EKEYEXPIRED=127 EKEYREVOKED=128 EKEYREJECTED=129
  EOWNERDEAD=130 ENOTRECOVERABLE=131 ERFKILL=132 EHWPOISON=133 ERESTARTSYS=512 ERESTARTNOINTR=513
  ERESTARTNOHAND=514 ENOIOCTLCMD=515 ERESTART_RESTARTBLOCK=516 EPROBE_DEFER=517 EOPENSTALE=518
  ENOPARAM=519 EBADHANDLE=521 ENOTSYNC=522 EBADCOOKIE=523 ENOTSUPP=524 ETOOSMALL=525 ESERVERFAULT=526
  EBADTYPE=527 EJUKEBOX=528 EIOCBQUEUED=529 ERECALLCONFLICT=530 ENOGRACE=531 `;

// libuv has no name for some errors that matter here, such as EDQUOT, ENOLCK and ESTALE.
function unlistedError(errno: number): [code: string, text: string] {
  const known = Object.entries(constants.errno).find(([, value]) => value === -errno)?.[0];
  const linux =
    process.platform === 'linux' ? new RegExp(`(\\w+)=${-errno}\\s`).exec(LINUX_ERRNOS)?.[1] : undefined;
  return [known ?? linux ?? 'UNKNOWN', `system error ${-errno}`];
}

/** Turns a system error thrown by Node into an {@link IOError}. Any other error is returned as it is. */
export function fromNodeError(error: unknown, path?: string, hint?: string): Error {
  if (!types.isNativeError(error)) return new IOError(String(error), { cause: error });
  const { errno, syscall, path: ownPath } = error as NodeJS.ErrnoException;
  if (error instanceof NioError || errno === undefined || syscall === undefined) return error;
  return systemError(errno, syscall, ownPath ?? path, hint);
}

/** The error of a call on a channel that is closed, or was closed while the call waited. */
export function closedError(path?: string): ClosedChannelError {
  const channel = path === undefined ? 'The channel' : `The channel to '${path}'`;
  return new ClosedChannelError(`${channel} is closed`, { path });
}

/** Records on `error` how far the failed call got, and returns it. */
export function withBytesTransferred<Failure>(error: Failure, bytesTransferred: number): Failure {
  if (typeof error === 'object' && error !== null) Reflect.set(error, 'bytesTransferred', bytesTransferred);
  return error;
}
