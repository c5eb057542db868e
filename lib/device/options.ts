// The options of a device's calls, and their checks.
import { checkCount, checkPositive, illegalArgument, isBytes, MAX_CAPACITY } from '../arguments.js';
import { refuseUnknownOptions, warnOfUnknownOptions } from '../option-names.js';
import { Deadline } from '../wait/deadline.js';
import type { WaitOptions } from '../wait/options.js';

/** Read, write, or both. No flag creates or truncates. */
export type DeviceFlags = 'r' | 'w' | 'r+';

/**
 * How a channel waits: `poll` makes non-blocking calls and waits on the event loop, and `thread` makes blocking
 * calls on a thread of its own.
 */
export type DeviceStrategy = 'poll' | 'thread';

/**
 * The options of `DeviceChannel.open`. `signal` and `timeout` apply to the opening alone.
 * Any line setting makes the port raw for good, ignores the carrier, drops earlier input, and makes the rest 8N1 with no flow control.
 */
export interface DeviceOpenOptions extends WaitOptions {
  /** `auto`, the default, is `poll` for drivers that are known to honour `O_NONBLOCK`, and `thread` for all others. */
  strategy?: DeviceStrategy | 'auto' | undefined;
  /** The most bytes that one `write(2)` is given. */
  maxWriteSize?: number | undefined;
  /** Puts a terminal in raw mode until the channel ends. It changes nothing on other devices. */
  raw?: boolean | undefined;
  /** Locks out those who use `flock`, and other openers of a terminal. Fails with `EBUSY` if one came first. */
  exclusive?: boolean | undefined;
  /** A line setting: bits a second. Any rate that the driver takes will do. */
  baudRate?: number | undefined;
  /** A line setting: the bits in a character. */
  dataBits?: 5 | 6 | 7 | 8 | undefined;
  /** A line setting: the parity bit after each character. */
  parity?: 'none' | 'even' | 'odd' | 'mark' | 'space' | undefined;
  /** A line setting: the stop bits after each character. */
  stopBits?: 1 | 2 | undefined;
  /** A line setting: how each end tells the other to pause. */
  flowControl?: 'none' | 'rtscts' | 'xonxoff' | undefined;
  /** A line setting: whether the last close lowers DTR and RTS. */
  hangUpOnClose?: boolean | undefined;
}

/** The options of `DeviceChannel.from`. */
export interface DeviceFromOptions extends Omit<DeviceOpenOptions, 'signal'> {
  /** Whether closing the channel closes the descriptor or `FileHandle` too. False by default. */
  autoClose?: boolean | undefined;
}

/** The options of `write` and `readFully`. */
export interface DeviceTransferOptions extends WaitOptions {
  /** Where in the device to begin, for sysfs, MTD, MSR and the like. The device's own position stays. */
  position?: number | undefined;
}

/** The options of `read`. */
export interface DeviceReadOptions extends DeviceTransferOptions {
  /** After its first byte, the read goes on until `dst` is full or nothing has come for this many milliseconds. */
  gap?: number | undefined;
}

/** The options of `readUntil`. */
export interface DeviceReadUntilOptions extends WaitOptions {
  /** The most bytes to return, the delimiter included. 1 MiB by default. */
  maxLength?: number | undefined;
}

/** The line settings, and the values that each takes. `baudRate` takes any positive integer. */
export const LINE_SETTINGS = {
  baudRate: undefined,
  dataBits: [5, 6, 7, 8],
  parity: ['none', 'even', 'odd', 'mark', 'space'],
  stopBits: [1, 2],
  flowControl: ['none', 'rtscts', 'xonxoff'],
  hangUpOnClose: [false, true],
};
const OPENING = ['strategy', 'maxWriteSize', 'raw', 'exclusive', ...Object.keys(LINE_SETTINGS)];
// What calls take beside `timeout`, and beside `signal` unless they are Sync.
const OWN_OPTIONS = {
  open: OPENING,
  write: ['position'],
  read: ['gap', 'position'],
  readFully: ['position'],
  readUntil: ['maxLength'],
  ioctl: ['pointers'],
};
const KNOWN = new Map([['from', [...OPENING, 'autoClose', 'timeout']]]);
for (const [name, own] of Object.entries(OWN_OPTIONS))
  KNOWN.set(name, ['timeout', 'signal', ...own]).set(`${name}Sync`, ['timeout', ...own]);

/** Checks the names in the options of the public call `name`, and returns its deadline if it has options. */
export function deadlineOf(
  name: string,
  options: WaitOptions | undefined,
  path: string,
): Deadline | undefined {
  if (options === undefined) return undefined;
  const deadline = new Deadline(options, name, path);
  // Most calls have only the options that all know, and looking up the others would slow a small write by 7%.
  for (const key in options) {
    if (key === 'timeout' || (key === 'signal' && name !== 'from' && !name.endsWith('Sync'))) continue;
    const known = KNOWN.get(name) ?? (name.endsWith('Sync') ? ['timeout'] : ['timeout', 'signal']);
    (name.startsWith('readUntil') ? refuseUnknownOptions : warnOfUnknownOptions)(options, known);
  }
  return deadline;
}

export function positionOf(options: DeviceTransferOptions | undefined): number | undefined {
  return options?.position === undefined ? undefined : checkCount('position', options.position);
}

export function gapOf(options: DeviceReadOptions | undefined): number | undefined {
  if (options?.gap === undefined) return undefined;
  const { gap, position } = options;
  if (position !== undefined) throw illegalArgument('gap', 'left out beside a position', gap);
  if (typeof gap === 'number' && gap > 0 && gap <= MAX_CAPACITY) return gap;
  throw illegalArgument('gap', `more than 0 and at most ${MAX_CAPACITY} milliseconds`, gap);
}

export function maxLengthOf(options: DeviceReadUntilOptions | undefined): number {
  const maxLength = options?.maxLength;
  return maxLength === undefined ? 1 << 20 : checkPositive('maxLength', maxLength, MAX_CAPACITY);
}

// Encoding a string costs more than finding a line does.
let lastDelimiter = { text: '\n', bytes: Buffer.from('\n') };

/** A delimiter's bytes, which its caller cannot change any more. */
export function checkDelimiter(delimiter: unknown): Buffer {
  if (isBytes(delimiter) && delimiter.length > 0) return Buffer.from(delimiter);
  if (typeof delimiter !== 'string' || delimiter === '')
    throw illegalArgument('delimiter', 'a string or a Uint8Array that is not empty', delimiter);
  if (delimiter !== lastDelimiter.text) lastDelimiter = { text: delimiter, bytes: Buffer.from(delimiter) };
  return lastDelimiter.bytes;
}
