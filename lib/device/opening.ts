// Gets a device's descriptor, and picks its strategy.
import { addon } from '../addon/addon.js';
import type { DeviceFacts, DeviceHandle, DeviceSetup, WatcherHandle } from '../addon/device-calls.js';
import { trace } from '../addon/trace.js';
import { checkBoolean, checkOneOf, checkPositive, illegalArgument, MAX_CAPACITY } from '../arguments.js';
import { OP_READ, OP_WRITE } from '../channel/selectable.js';
import { UnsupportedOperationError } from '../errors.js';
import type { Steps } from '../wait/wait.js';
import { DeviceThread } from './device-thread.js';
import { checked } from './errors.js';
import { checkedLine, lineAtOpen } from './line-settings.js';
import type { DeviceFlags, DeviceOpenOptions, DeviceStrategy } from './options.js';
import { Original } from './original.js';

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
  /** Whether the driver is asked for its readiness on the event loop. */
  readonly pollsOnLoop: boolean;
  /** Its place in the event loop, if it is asked there and can be polled. */
  readonly watcher: WatcherHandle | undefined;
  /** Whether the channel's close has not begun. */
  isOpen: boolean;
}

const OPS_BY_FLAGS = { r: OP_READ, w: OP_WRITE, 'r+': OP_READ | OP_WRITE };
const OPENS_BLOCKING = { auto: undefined, poll: false, thread: true };
// A console draws all of a write before that returns, so it gets only this much at a time.
const CONSOLE_PIECE_BYTES = 2048;

/** Opens a path with `flags`, or duplicates a descriptor. */
export function* open(
  source: string | Buffer | Original,
  options: DeviceOpenOptions = {},
  flags: DeviceFlags = 'r',
): Steps<OpenedDevice> {
  const original = source instanceof Original ? source : undefined;
  const path = source instanceof Original ? source.path : String(source);
  const ops = OPS_BY_FLAGS[checkOneOf<DeviceFlags>('flags', flags, ['r', 'w', 'r+'])];
  const line = lineAtOpen(options);
  const { strategy: wanted = 'auto', raw = line !== undefined, exclusive = false } = options;
  let { maxWriteSize } = options;
  const blocking = OPENS_BLOCKING[checkOneOf<typeof wanted>('strategy', wanted, ['auto', 'poll', 'thread'])];
  const setup: DeviceSetup = [checkBoolean('raw', raw), checkBoolean('exclusive', exclusive), line];
  if (!raw && line !== undefined) throw illegalArgument('raw', 'true or left out beside a line setting', raw);
  if (maxWriteSize !== undefined) checkPositive('maxWriteSize', maxWriteSize, MAX_CAPACITY);
  checkSupported();

  const handle = addon().newDevice();
  const opener = new DeviceThread(path);
  try {
    const result = yield* opener.complete((thread) =>
      source instanceof Original
        ? addon().startDuplicate(thread, handle, source.fd, ...setup)
        : addon().startOpen(thread, handle, Buffer.from(source), ops, blocking, ...setup),
    );
    const syscall = original === undefined ? 'open' : 'dup';
    const fd = line ? checkedLine(line, result, syscall, path) : checked(result, syscall, path);
    const facts = addon().describeDevice(handle);
    if (facts.isConsole) maxWriteSize = Math.min(maxWriteSize ?? Infinity, CONSOLE_PIECE_BYTES);

    // A duplicate shares its mode with the original, whose owner would not expect it to change.
    const keepsMode = original?.isAdopted === false && wanted !== 'poll';
    const pollsOnLoop = wanted === 'poll' || (facts.pollsAtOnce && !(keepsMode && facts.isBlocking));
    const mayPoll = pollsOnLoop && (facts.ops & ~facts.nonBlockingOps) === 0;
    const strategy = wanted !== 'auto' ? wanted : mayPoll ? 'poll' : 'thread';
    // Making a watcher makes the descriptor non-blocking, so the mode is set afterwards.
    const watcher = pollsOnLoop ? addon().newWatcher(handle) : undefined;
    if (!keepsMode) checked(addon().setBlocking(handle, strategy === 'thread'), 'ioctl', path);
    trace('open %s: descriptor %d, strategy %s', path, fd, strategy);
    return {
      ...facts,
      handle,
      fd,
      original,
      path,
      strategy,
      maxWriteSize,
      pollsOnLoop,
      watcher,
      isOpen: true,
    };
  } catch (error) {
    addon().releaseDevice(handle);
    throw error;
  } finally {
    opener.retire();
  }
}

function checkSupported(): void {
  // Both end the process at a libuv function that they lack, so the addon must not even be asked.
  const runtime = 'bun' in process.versions ? 'Bun' : 'deno' in process.versions ? 'Deno' : undefined;
  if (runtime !== undefined)
    throw new UnsupportedOperationError(
      `DeviceChannel needs Node: ${runtime} lacks the libuv calls that it makes`,
    );
  if (process.platform !== 'linux' || addon().hasDevices !== true)
    throw new UnsupportedOperationError('DeviceChannel is Linux only');
}
