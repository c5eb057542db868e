import { types } from 'node:util';
import { IllegalStateError, IOError } from '../errors.js';

/** The selector has been closed. */
export class ClosedSelectorError extends IllegalStateError {
  override readonly code: string = 'ERR_CLOSED_SELECTOR';
}

/** The key was cancelled, or its channel or its selector was closed. */
export class CancelledKeyError extends IllegalStateError {
  override readonly code: string = 'ERR_CANCELLED_KEY';
}

/** A frame's header announces more bytes than `maxLength` allows. */
export class FrameTooLongError extends IOError {
  override readonly code: string = 'ERR_FRAME_TOO_LONG';

  constructor(
    /** The length that the header announces, in bytes. */
    readonly length: number,
    /** The limit that it is over. */
    readonly maxLength: number,
  ) {
    super(`A frame of ${length} bytes is longer than the maxLength of ${maxLength}`);
  }
}

/** A new IOError for what a stream or a server failed with, keeping Node's message and `code`. @internal */
export function streamError(cause: unknown): IOError {
  if (!types.isNativeError(cause)) return new IOError(String(cause), { cause });
  // Connecting to a name tries each of its addresses, and gathers their errors without a message.
  const { errors } = cause as { errors?: unknown };
  const first: unknown = Array.isArray(errors) ? errors[0] : undefined;
  const { message, code, errno, syscall } = (
    types.isNativeError(first) ? first : cause
  ) as NodeJS.ErrnoException;
  return new IOError(message, { code: typeof code === 'string' ? code : undefined, errno, syscall, cause });
}
