import { IOError, withBytesTransferred } from '../errors.js';

/** A string is too long for `writeUTF`, or `readUTF` met bytes that are not modified UTF-8. */
export class UTFDataFormatError extends IOError {
  override readonly code: string = 'ERR_UTF_DATA_FORMAT';
}

/** A line has more bytes than the reader's limit. */
export class LineTooLongError extends IOError {
  override readonly code: string = 'ERR_LINE_TOO_LONG';
}

export function closedStream(): IOError {
  return new IOError('The stream is closed', { code: 'ERR_CLOSED_STREAM' });
}

export function invalidMark(reason: string): IOError {
  return new IOError(`Cannot reset: ${reason}`, { code: 'ERR_INVALID_MARK' });
}

/** How many bytes the call that threw `error` says it moved. */
export function bytesTransferredBy(error: unknown): number {
  const count = (error as { bytesTransferred?: unknown } | null | undefined)?.bytesTransferred;
  return typeof count === 'number' ? count : 0;
}

/** Adds the `done` bytes that were moved before a call to those that its `error` reports, and returns the error. */
export function failedAfter(done: number, error: unknown): unknown {
  return withBytesTransferred(error, done + bytesTransferredBy(error));
}

/** Runs each step, also after one has failed. The first error lists the later ones in `suppressed`. */
export function runAll(steps: (() => void)[]): void {
  const errors: unknown[] = [];
  for (const step of steps) {
    try {
      step();
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw errors.reduce(suppress);
}

/** Adds `second` to the `suppressed` list of `error`, and returns the error to throw. */
function suppress(error: unknown, second: unknown): unknown {
  if (error === second) return error;
  const earlier = (error as { suppressed?: unknown } | null | undefined)?.suppressed;
  const suppressed = [...(Array.isArray(earlier) ? (earlier as unknown[]) : []), second];
  const recorded =
    typeof error === 'object' && error !== null && Reflect.set(error, 'suppressed', suppressed);
  return recorded ? error : new AggregateError([error, second], 'The stream failed, and so did closing it');
}
