// The last steps of a close: sending what is left, and giving up the descriptor.
import { addon } from '../addon/addon.js';
import { AbortError, IOError, TimeoutError } from '../errors.js';
import type { Steps } from '../wait/wait.js';
import { DeviceThread } from './device-thread.js';
import { checked } from './errors.js';
import type { OpenedDevice } from './opening.js';
import type { Output } from './output.js';

/** How a close treats output that has not been sent. */
export interface Patience {
  /** How long it waits for output that does not move. */
  readonly milliseconds: number;
  /** Whether it drops that without an error, since another call reports the failure. */
  readonly isQuiet: boolean;
}

/** For a close that has a timeout of its own. */
export const UNLIMITED: Patience = { milliseconds: Infinity, isQuiet: false };
/** As long as the kernel waits when a serial port is closed. */
export const USUAL: Patience = { milliseconds: 30_000, isQuiet: false };
/** For a close that cuts a write short. */
export const BRIEF: Patience = { milliseconds: 500, isQuiet: true };
/** For an aborted stream. */
export const NONE: Patience = { milliseconds: 0, isQuiet: true };

// What a drain gives when the device has gone or has no such call. There is then nothing to wait for.
const NOTHING_TO_SEND = ['ENODEV', 'ENXIO', 'ENOTTY'];

/** Sends the output and closes the descriptor. That is closed even if this throws. */
export function* flushAndClose(device: OpenedDevice, output: Output, patience: Patience): Steps<void> {
  let failure: Error | undefined;
  try {
    yield* output.flush(patience.milliseconds);
  } catch (error) {
    if (error instanceof TimeoutError || error instanceof AbortError)
      error.message += ', so the channel was closed and its unsent output was dropped';
    if (!hasGone(error, device)) failure = error as Error;
  }
  device.original?.release();
  try {
    yield* close(device, output, patience);
  } catch (error) {
    failure ??= error as Error;
  }
  if (failure !== undefined && !(patience.isQuiet && failure instanceof TimeoutError)) throw failure;
}

function hasGone(error: unknown, { isByteStream }: OpenedDevice): boolean {
  if (!(error instanceof IOError)) return false;
  return NOTHING_TO_SEND.includes(error.code) || (isByteStream && error.code === 'EIO');
}

function* close(device: OpenedDevice, output: Output, patience: Patience): Steps<void> {
  const { handle, path, isByteStream } = device;
  const dropsOutput = output.mayBeUnsent;
  const closer = new DeviceThread(path);
  // A terminal's close(2) waits for output too, which is hopeless once that has been given up.
  const limit = dropsOutput ? 0 : patience.milliseconds;
  try {
    const result = yield* closer.attempt((thread) => addon().startClose(thread, handle, dropsOutput), limit);
    checked(result, 'close', path);
    // Some drivers send their last output only here, and say nothing when they are interrupted.
    if (closer.hasInterrupted && output.hasHeldAny && !dropsOutput && !isByteStream)
      throw new TimeoutError(`Closing '${path}' was cut short, so unsent output may have been dropped`, {
        path,
      });
  } catch (error) {
    // With no thread to be had, the descriptor is closed on this one.
    if (!(error instanceof IOError) || error.syscall !== 'pthread_create') throw error;
    addon().releaseDevice(handle);
  } finally {
    closer.retire();
  }
}
