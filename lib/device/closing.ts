// How a channel is closed. These are its states:
//
//          close()                                    output sent or dropped
//   open ──────────► ending its calls ──► flushing ───────────────────────────► releasing ──► closed
//     │                                      ▲
//     └──────────────────────────────────────┘
//       collection, or the end of a worker or the process: native/core/device/device_ending.cc goes on from here
//
// Only an open channel takes calls. No failure of a call changes the state, and no failure stops a close.
import { performance } from 'node:perf_hooks';
import { addon } from '../addon/addon.js';
import { trace } from '../addon/trace.js';
import { AbortError, closedError, IOError, TimeoutError, withBytesTransferred } from '../errors.js';
import { Call } from '../wait/call.js';
import type { WaitOptions } from '../wait/options.js';
import type { Steps } from '../wait/wait.js';
import type { Controls } from './controls.js';
import { DeviceThread } from './device-thread.js';
import { checked } from './errors.js';
import type { Input } from './input.js';
import { deadlineOf } from './options.js';
import type { Output } from './output.js';

// What a flush gives when the device has gone or has no such call. There is then nothing to wait for.
const NOTHING_TO_SEND = ['ENODEV', 'ENXIO', 'ENOTTY'];

/** A channel's one close. A later `close` waits for it, and its timeout or signal cuts it short. */
export class Closing {
  #call: Call<void> | undefined;
  #closed: Promise<void> | undefined;

  constructor(
    private readonly input: Input,
    private readonly output: Output,
    private readonly controls: Controls,
  ) {}

  async close(options?: WaitOptions): Promise<void> {
    const { path, original } = this.output.device;
    const [deadline, earlier] = [deadlineOf('close', options, path), this.#call];
    if (earlier === undefined) {
      this.#call = new Call(this.#steps(options), deadline);
      this.#closed = this.#call.run(undefined, true);
      return this.#closed.finally(() => original?.closed);
    }
    // A failure is for the first caller, and for a later one who has cut the close short.
    let reason: Error | undefined;
    deadline?.start((error) => {
      earlier.stop((reason = error));
    });
    const [outcome] = await Promise.allSettled([this.#closed]);
    deadline?.clear();
    if (outcome.status === 'rejected' && reason !== undefined) throw outcome.reason;
  }

  closeSync(options?: WaitOptions): void {
    const [deadline, earlier] = [deadlineOf('closeSync', options, this.output.device.path), this.#call];
    const end = performance.now() + (deadline?.timeout ?? Infinity);
    if (earlier === undefined) (this.#call = new Call(this.#steps(options), deadline)).runSync();
    while (earlier?.block(10) === false)
      if (deadline && performance.now() >= end) earlier.stop(deadline.timeoutError());
  }

  *#steps(options: WaitOptions | undefined): Steps<void> {
    const { input, output, controls } = this;
    const { handle, path } = output.device;
    trace('close %s', path);
    output.device.isOpen = false;
    const cutsWriteShort = output.isBusy || output.thread.isHeld;
    const calls = [...input.pending, ...output.pending, ...controls.pending];
    for (const call of calls) call.stop(withBytesTransferred(closedError(path), 0));
    for (const endStream of [...input.streams.values(), ...output.streams.values()]) endStream();
    yield* output.readiness.close();
    for (const call of calls) if (!call.block(0)) yield call;
    input.close();
    controls.close();

    const hasTimeout = options?.timeout !== undefined;
    if (cutsWriteShort) addon().giveUpOutput(handle);
    // A driver that ignores interruptions is not waited for.
    const patience = hasTimeout ? Infinity : output.thread.isHeld ? 0 : addon().patienceOf(handle);
    const failures = [yield* flush(output, patience), yield* release(output, patience)];
    const failure = failures.find((each) => each !== undefined);
    // A write that was cut short has told of the loss already.
    if (failure && (hasTimeout || !cutsWriteShort || !(failure instanceof TimeoutError))) throw failure;
  }
}

/** Sends output until it has stood still for `patience` milliseconds. Returns the failure, if there is one. */
function* flush(output: Output, patience: number): Steps<Error | undefined> {
  try {
    yield* output.flush(patience);
    return undefined;
  } catch (error) {
    if (error instanceof TimeoutError || error instanceof AbortError)
      error.message += ', so the channel was closed and its unsent output was dropped';
    const code = error instanceof IOError ? error.code : '';
    const hasGone = NOTHING_TO_SEND.includes(code) || (output.device.isByteStream && code === 'EIO');
    return hasGone ? undefined : (error as Error);
  }
}

/** Closes the descriptor, and so drops what is still unsent. Returns the failure, if there is one. */
function* release(output: Output, patience: number): Steps<Error | undefined> {
  const { handle, path, isByteStream, original } = output.device;
  output.close();
  original?.release();
  const [closer, dropsOutput] = [new DeviceThread(path), output.mayBeUnsent];
  // A terminal's close(2) waits for output too, which is hopeless once that has been given up.
  const limit = dropsOutput ? 0 : patience;
  try {
    const result = yield* closer.attempt((thread) => addon().startClose(thread, handle, dropsOutput), limit);
    checked(result, 'close', path);
    // Some drivers send their last output only here, and say nothing when they are interrupted.
    if (closer.hasInterrupted && output.hasHeldAny && !dropsOutput && !isByteStream)
      return new TimeoutError(`Closing '${path}' was cut short, so output may have been dropped`, { path });
  } catch (error) {
    if (!(error instanceof IOError) || error.syscall !== 'pthread_create') return error as Error;
    // With no thread to be had, the descriptor is closed on this one.
    addon().releaseDevice(handle);
  } finally {
    closer.retire();
  }
  return undefined;
}
