// The last steps of a close: sending what is left, and giving up the descriptor.
// The other ways of ending take the same steps without JavaScript, in native/core/device/device_ending.cc.
import { addon } from '../addon/addon.js';
import { AbortError, IOError, TimeoutError } from '../errors.js';
import type { Steps } from '../wait/wait.js';
import { DeviceThread } from './device-thread.js';
import { checked } from './errors.js';
import type { Output } from './output.js';

// What a drain gives when the device has gone or has no such call. There is then nothing to wait for.
const NOTHING_TO_SEND = ['ENODEV', 'ENXIO', 'ENOTTY'];

/** Sends output until it has stood still for `patience` milliseconds. The descriptor is closed even if this throws. */
export function* flushAndClose(output: Output, patience: number): Steps<void> {
  const { handle, path, isByteStream, original } = output.device;
  let failure: Error | undefined;
  try {
    yield* output.flush(patience);
  } catch (error) {
    if (error instanceof TimeoutError || error instanceof AbortError)
      error.message += ', so the channel was closed and its unsent output was dropped';
    const code = error instanceof IOError ? error.code : '';
    if (!NOTHING_TO_SEND.includes(code) && !(isByteStream && code === 'EIO')) failure = error as Error;
  }
  output.close();
  original?.release();

  const dropsOutput = output.mayBeUnsent;
  const closer = new DeviceThread(path);
  // A terminal's close(2) waits for output too, which is hopeless once that has been given up.
  const limit = dropsOutput ? 0 : patience;
  try {
    const result = yield* closer.attempt((thread) => addon().startClose(thread, handle, dropsOutput), limit);
    checked(result, 'close', path);
    // Some drivers send their last output only here, and say nothing when they are interrupted.
    if (closer.hasInterrupted && output.hasHeldAny && !dropsOutput && !isByteStream)
      failure = new TimeoutError(`Closing '${path}' was cut short, so output may have been dropped`, {
        path,
      });
  } catch (error) {
    // With no thread to be had, the descriptor is closed on this one.
    if (error instanceof IOError && error.syscall === 'pthread_create') addon().releaseDevice(handle);
    else failure ??= error as Error;
  }
  closer.retire();
  if (failure !== undefined) throw failure;
}
