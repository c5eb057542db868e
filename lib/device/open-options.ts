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
 * Any line setting implies `raw`, ignores the carrier, drops earlier input, and makes the rest 8N1 with no flow control.
 */
export interface DeviceOpenOptions extends WaitOptions {
  /** `auto`, the default, is `poll` for drivers that are known to honour `O_NONBLOCK`, and `thread` for all others. */
  strategy?: DeviceStrategy | 'auto' | undefined;
  /** The most bytes that one `write(2)` is given. */
  maxWriteSize?: number | undefined;
  /** Puts a terminal in raw mode until the channel is closed. It changes nothing on other devices. */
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
