// Gets a device's descriptor, and picks its strategy.
import { addon } from '../addon/addon.js';
import type {
  DeviceFacts,
  DeviceHandle,
  DeviceSetup,
  JobResult,
  ThreadHandle,
} from '../addon/device-calls.js';
import { trace } from '../addon/trace.js';
import {
  checkBoolean,
  checkOneOf,
  checkOptions,
  checkPath,
  checkPositive,
  illegalArgument,
  MAX_CAPACITY,
  type Path,
} from '../arguments.js';
import { OP_READ, OP_WRITE } from '../channel/selectable.js';
import { UnsupportedOperationError, withBytesTransferred } from '../errors.js';
import { Call, type PendingCall } from '../wait/call.js';
import { Deadline } from '../wait/deadline.js';
import { abortError } from '../wait/options.js';
import type { Steps } from '../wait/wait.js';
import { DeviceThread } from './device-thread.js';
import { checked } from './errors.js';
import { LineChange } from './line-settings.js';
import type { DeviceFlags, DeviceOpenOptions, DeviceStrategy } from './open-options.js';
import type { Original } from './original.js';
import { loopPoller, ThreadPoller } from './pollers.js';
import { Watcher } from './watcher.js';

/** What opening has settled about a device. */
export interface OpenedDevice extends DeviceFacts {
  readonly handle: DeviceHandle;
  /** The channel's own descriptor. */
  readonly fd: number;
  /** What `fd` is a duplicate of, if the channel came from `from`. */
  readonly original: Original | undefined;
  readonly path: string;
  readonly strategy: DeviceStrategy;
  readonly maxWriteSize: number | undefined;
  readonly watcher: Watcher;
  /** Whether the watcher asks the driver on the event loop. */
  readonly pollsOnLoop: boolean;
}

/** Where a descriptor comes from. */
interface Source {
  readonly path: string;
  readonly original?: Original;
  start(thread: ThreadHandle, device: DeviceHandle, setup: DeviceSetup): JobResult;
}

type Opening = [Steps<OpenedDevice>, Deadline];

const OPS_BY_FLAGS = { r: OP_READ, w: OP_WRITE, 'r+': OP_READ | OP_WRITE };

/** Runs a call on a device on the event loop. */
export function startCall<Result>(
  steps: Steps<Result>,
  deadline: Deadline,
  pending?: Set<PendingCall>,
): Promise<Result> {
  if (deadline.signal?.aborted) throw withBytesTransferred(abortError(deadline.signal), 0);
  return new Call(steps, deadline).run(pending, true);
}

/** The steps that open a path, and their deadline. */
export function opening(path: Path, flags: DeviceFlags, given?: DeviceOpenOptions): Opening {
  const name = checkPath(path);
  const ops = OPS_BY_FLAGS[checkOneOf<DeviceFlags>('flags', flags, ['r', 'w', 'r+'])];
  const options = checkOptions(given);
  const source: Source = {
    path: String(name),
    start: (thread, device, setup) =>
      addon().startOpen(thread, device, Buffer.from(name), ops, options.strategy === 'thread', ...setup),
  };
  return [open(source, options), new Deadline(given, 'open', source.path)];
}

/** The steps that duplicate a descriptor, and their deadline. */
export function duplicating(original: Original, options: DeviceOpenOptions): Opening {
  const source: Source = {
    path: original.path,
    original,
    start: (thread, device, setup) => addon().startDuplicate(thread, device, original.fd, ...setup),
  };
  return [open(source, options), new Deadline(options, 'from', source.path)];
}

function checkSupported(): void {
  // Both end the process at a libuv function that they lack, so the addon must not even be asked.
  const runtime = 'bun' in process.versions ? 'Bun' : 'deno' in process.versions ? 'Deno' : undefined;
  if (runtime !== undefined) {
    throw new UnsupportedOperationError(
      `DeviceChannel needs Node: ${runtime} lacks the libuv calls that it makes`,
    );
  }
  if (process.platform !== 'linux' || !addon().hasDevices)
    throw new UnsupportedOperationError('DeviceChannel is Linux only');
}

function* open(source: Source, options: DeviceOpenOptions): Steps<OpenedDevice> {
  const { path, original } = source;
  const line = LineChange.atOpen(options);
  const { strategy = 'auto', maxWriteSize, raw = line !== undefined, exclusive = false } = options;
  checkOneOf('strategy', strategy, ['auto', 'poll', 'thread']);
  checkBoolean('exclusive', exclusive);
  if (!checkBoolean('raw', raw) && line !== undefined)
    throw illegalArgument('raw', 'true or left out beside a line setting', raw);
  if (maxWriteSize !== undefined) checkPositive('maxWriteSize', maxWriteSize, MAX_CAPACITY);
  checkSupported();

  const handle = addon().newDevice();
  const opener = new DeviceThread(path);
  try {
    const result = yield* opener.complete((thread) =>
      source.start(thread, handle, [raw, exclusive, line?.numbers]),
    );
    const syscall = original === undefined ? 'open' : 'dup';
    const fd = line?.checked(result, syscall, path) ?? checked(result, syscall, path);
    const facts = addon().describeDevice(handle);
    const waiting = chooseWaiting(handle, facts, strategy, source);
    trace('open %s: descriptor %d, strategy %s', path, fd, waiting.strategy);
    return { ...facts, ...waiting, handle, fd, original, path, maxWriteSize };
  } catch (error) {
    addon().releaseDevice(handle);
    throw error;
  } finally {
    opener.retire();
  }
}

function chooseWaiting(
  handle: DeviceHandle,
  { ops, nonBlockingOps, pollsAtOnce, isBlocking }: DeviceFacts,
  wanted: DeviceStrategy | 'auto',
  { path, original }: Source,
): Pick<OpenedDevice, 'strategy' | 'watcher' | 'pollsOnLoop'> {
  // A duplicate shares its mode with the original, whose owner would not expect it to change.
  const keepsMode = original?.isAdopted === false && wanted !== 'poll';
  const pollsOnLoop = wanted === 'poll' || (pollsAtOnce && !(keepsMode && isBlocking));
  const mayPoll = pollsOnLoop && (ops & ~nonBlockingOps) === 0;
  const strategy = wanted !== 'auto' ? wanted : mayPoll ? 'poll' : 'thread';
  // Before the mode is set, which it changes.
  const poller = pollsOnLoop ? loopPoller(handle) : undefined;
  if (!keepsMode) checked(addon().setBlocking(handle, strategy === 'thread'), 'ioctl', path);
  return { strategy, pollsOnLoop, watcher: new Watcher(poller, () => new ThreadPoller(handle, path)) };
}
