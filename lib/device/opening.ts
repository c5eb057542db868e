import {
  checkBoolean,
  checkOneOf,
  checkOptions,
  checkPath,
  checkPositive,
  MAX_CAPACITY,
  type Path,
} from '../arguments.js';
import { OP_READ, OP_WRITE } from '../channel/selectable.js';
import type { DeviceHandle } from '../addon/device-calls.js';
import { addon } from '../addon/addon.js';
import { trace } from '../addon/trace.js';
import { withBytesTransferred } from '../errors.js';
import { Deadline } from '../wait/deadline.js';
import { abortError, type WaitOptions } from '../wait/options.js';
import { Call, type PendingCall } from '../wait/call.js';
import { DeviceThread } from './device-thread.js';
import { deviceError } from './errors.js';
import type { Steps } from '../wait/wait.js';
import { Watcher } from './watcher.js';

/** Read, write, or both. No flag creates or truncates. */
export type DeviceFlags = 'r' | 'w' | 'r+';

/**
 * How a channel waits: `poll` makes non-blocking calls and waits on the event loop, and `thread` makes blocking
 * calls on a thread of its own.
 */
export type DeviceStrategy = 'poll' | 'thread';

/** The options of `DeviceChannel.open`. `signal` and `timeout` apply to the opening alone. */
export interface DeviceOpenOptions extends WaitOptions {
  /** `auto`, the default, is `poll` where the device can be polled. A driver that ignores `O_NONBLOCK` needs `thread`. */
  strategy?: DeviceStrategy | 'auto' | undefined;
  /** The most bytes that one `write(2)` is given. */
  maxWriteSize?: number | undefined;
  /** Puts a terminal in raw mode until the channel is closed. It changes nothing on other devices. */
  raw?: boolean | undefined;
}

/** What opening has settled about a device. */
export interface OpenedDevice {
  readonly handle: DeviceHandle;
  readonly fd: number;
  readonly path: string;
  /** OP_READ and OP_WRITE, as far as the device was opened for them. */
  readonly ops: number;
  readonly strategy: DeviceStrategy;
  readonly maxWriteSize: number | undefined;
  readonly watcher: Watcher;
}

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

/** The steps that open a device, and their deadline. */
export function opening(
  path: Path,
  flags: DeviceFlags,
  options?: DeviceOpenOptions,
): [Steps<OpenedDevice>, Deadline] {
  const name = checkPath(path);
  const ops = OPS_BY_FLAGS[checkOneOf<DeviceFlags>('flags', flags, ['r', 'w', 'r+'])];
  return [open(name, ops, checkOptions(options)), new Deadline(options, 'open', String(name))];
}

function* open(name: string | Buffer, ops: number, options: DeviceOpenOptions): Steps<OpenedDevice> {
  const { strategy: wanted = 'auto', maxWriteSize, raw = false } = options;
  checkOneOf('strategy', wanted, ['auto', 'poll', 'thread']);
  checkBoolean('raw', raw);
  if (maxWriteSize !== undefined) checkPositive('maxWriteSize', maxWriteSize, MAX_CAPACITY);

  const path = String(name);
  const bytes = Buffer.from(name);
  const handle = addon().newDevice();
  const opener = new DeviceThread(path);
  try {
    const fd = yield* opener.complete('open', (thread) =>
      addon().startOpen(thread, handle, bytes, ops, wanted === 'thread', raw),
    );
    const watcher = new Watcher(handle);
    const strategy = wanted !== 'auto' ? wanted : watcher.canPoll ? 'poll' : 'thread';
    const result = addon().setBlocking(handle, strategy === 'thread');
    trace('open %s: descriptor %d, strategy %s', path, fd, strategy);
    if (result >= 0) return { handle, fd, path, ops, strategy, maxWriteSize, watcher };
    watcher.close();
    yield* opener.attempt((thread) => addon().startClose(thread, handle));
    throw deviceError(result, 'ioctl', path);
  } finally {
    opener.retire();
  }
}
