import { checkOptions, type Path } from '../arguments.js';
import type { ByteBuffer } from '../buffer/byte-buffer.js';
import type { ByteChannel } from '../channel/channels.js';
import { OP_READ, OP_WRITE, readinessOf } from '../channel/selectable.js';
import { IllegalStateError } from '../errors.js';
import type { MapMode } from '../mapped/map-mode.js';
import { mapWindow } from '../mapped/map-window.js';
import type { MappedByteBuffer } from '../mapped/mapped-byte-buffer.js';
import { OpenFile } from '../channel/open-file.js';
import { abortError, signalOf, type WaitOptions } from '../wait/options.js';
import { Call } from '../wait/call.js';
import { Device } from './device.js';
import type { Direction, Goal } from './direction.js';
import type { IoctlOptions } from './ioctl-buffers.js';
import type { DeviceLineSettings } from './line-settings.js';
import type { DeviceSignalChanges, DeviceSignals } from './line.js';
import type { DeviceFlags, DeviceFromOptions, DeviceOpenOptions, DeviceStrategy } from './open-options.js';
import { duplicating, opening, startCall, type OpenedDevice } from './opening.js';
import { Original } from './original.js';
import {
  ReadStream,
  WriteStream,
  type DeviceReadStream,
  type DeviceStreamOptions,
  type DeviceWriteStream,
} from './streams.js';

type SyncOptions = Pick<WaitOptions, 'timeout'>;

const INTERNAL = Symbol('DeviceChannel');

/**
 * A channel to a character device, a terminal or a FIFO. However long the device stalls, the event loop and
 * Node's thread pool stay free, and every call can be ended by a timeout, a signal or `close()`.
 *
 * Writes take turns in call order, and so do reads; neither waits for the other. When a read or write fails, the
 * error's `bytesTransferred` and a `ByteBuffer`'s position say how far it got. A Sync call throws
 * `IllegalStateError` while a call in its direction is unfinished.
 */
export class DeviceChannel implements ByteChannel {
  /** The strategy in use, which for `auto` is the one that was picked. */
  readonly strategy: DeviceStrategy;
  readonly #opened: OpenedDevice;
  readonly #device: Device;

  private constructor(key: symbol, opened: OpenedDevice) {
    if (key !== INTERNAL) throw new IllegalStateError('Use DeviceChannel.open or DeviceChannel.openSync');
    this.strategy = opened.strategy;
    this.#opened = opened;
    this.#device = new Device(opened);
    readinessOf.set(this, this.#device);
  }

  /**
   * Opens a device. It never creates or truncates the path, and never takes a controlling terminal.
   * Opening a FIFO with `'w'` waits for a reader.
   */
  static async open(
    path: Path,
    flags: DeviceFlags = 'r',
    options?: DeviceOpenOptions,
  ): Promise<DeviceChannel> {
    const signal = signalOf(options);
    const channel = new DeviceChannel(INTERNAL, await startCall(...opening(path, flags, options)));
    if (!signal?.aborted) return channel;
    await channel.close();
    throw abortError(signal);
  }

  /** Like {@link open}, with the thread blocked. */
  static openSync(
    path: Path,
    flags: DeviceFlags = 'r',
    options?: Omit<DeviceOpenOptions, 'signal'>,
  ): DeviceChannel {
    return new DeviceChannel(INTERNAL, new Call(...opening(path, flags, options)).runSync());
  }

  /**
   * A channel on a descriptor or a `FileHandle`, such as one that an ioctl has handed out.
   * Closing either leaves the other open, unless `autoClose` is true.
   */
  static from(fdOrFileHandle: number | { readonly fd: number }, options?: DeviceFromOptions): DeviceChannel {
    const original = new Original(fdOrFileHandle, checkOptions(options).autoClose);
    const opened = new Call(...duplicating(original, checkOptions(options))).runSync();
    original.takeOver();
    return new DeviceChannel(INTERNAL, opened);
  }

  /** The descriptor, which only the channel may close unless it is borrowed, or -1 once the channel is closed. */
  get fd(): number {
    return this.isOpen() ? (this.#opened.original ?? this.#opened).fd : -1;
  }

  /** Whether `close()` has not been called yet. */
  isOpen(): boolean {
    return this.#device.isOpen;
  }

  /**
   * Writes all of `src` and resolves to the count. It is one `write(2)` if the device takes it whole.
   * Leave the bytes unchanged until the call has settled.
   */
  write(src: ByteBuffer | Uint8Array, options?: WaitOptions): Promise<number> {
    const { writing } = this.#device;
    return this.#device.run('write', writing, writing.transfer(src, 'all'), options);
  }

  /** Like {@link write}, with the thread blocked. */
  writeSync(src: ByteBuffer | Uint8Array, options?: SyncOptions): number {
    return this.#transferSync('writeSync', this.#device.writing, src, 'all', options);
  }

  /** Writes what the device takes now, and returns the count. That is 0 while another write is unfinished. */
  tryWrite(src: ByteBuffer | Uint8Array): number {
    return this.#attempt(this.#device.writing, src);
  }

  /** Reads into `dst`. Resolves to the count, at least 1 if `dst` has room, or -1 at the end. */
  read(dst: ByteBuffer | Uint8Array, options?: WaitOptions): Promise<number> {
    const { reading } = this.#device;
    return this.#device.run('read', reading, reading.transfer(dst, 'some', options), options);
  }

  /** Like {@link read}, with the thread blocked. */
  readSync(dst: ByteBuffer | Uint8Array, options?: SyncOptions): number {
    return this.#transferSync('readSync', this.#device.reading, dst, 'some', options);
  }

  /** Fills `dst` and resolves to the count, or rejects with `EOFError` if the input ends first. */
  readFully(dst: ByteBuffer | Uint8Array, options?: WaitOptions): Promise<number> {
    const { reading } = this.#device;
    return this.#device.run('readFully', reading, reading.transfer(dst, 'all', options), options);
  }

  /** Like {@link readFully}, with the thread blocked. */
  readFullySync(dst: ByteBuffer | Uint8Array, options?: SyncOptions): number {
    return this.#transferSync('readFullySync', this.#device.reading, dst, 'all', options);
  }

  /** Reads what the device has now. Returns the count, or -1 at the end; 0 while another read is unfinished. */
  tryRead(dst: ByteBuffer | Uint8Array): number {
    return this.#attempt(this.#device.reading, dst);
  }

  /** Resolves when no write is unfinished and the device would take a byte, or fail at once. */
  writable(options?: WaitOptions): Promise<void> {
    const { writing } = this.#device;
    return this.#device.run('writable', writing, this.#device.untilReady(writing), options);
  }

  /** Like {@link writable}, with the thread blocked. */
  writableSync(options?: SyncOptions): void {
    const { writing } = this.#device;
    this.#device.runSync('writableSync', writing, this.#device.untilReady(writing), options);
  }

  /** Resolves when no read is unfinished and the device has a byte, its end or an error to report. */
  readable(options?: WaitOptions): Promise<void> {
    const { reading } = this.#device;
    return this.#device.run('readable', reading, this.#device.untilReady(reading), options);
  }

  /** Like {@link readable}, with the thread blocked. */
  readableSync(options?: SyncOptions): void {
    const { reading } = this.#device;
    this.#device.runSync('readableSync', reading, this.#device.untilReady(reading), options);
  }

  /** Resolves when the other end has hung up or the device has been unplugged. It reads nothing. */
  disconnected(options?: WaitOptions): Promise<void> {
    return this.#device.run('disconnected', undefined, this.#device.hangUp.next(), options);
  }

  /** Like {@link disconnected}, with the thread blocked. */
  disconnectedSync(options?: SyncOptions): void {
    this.#device.runSync('disconnectedSync', undefined, this.#device.hangUp.nextAlone(), options);
  }

  /** Resolves when the device reports `POLLPRI`, as a sysfs attribute does when it has changed. */
  urgent(options?: WaitOptions): Promise<void> {
    return this.#device.run('urgent', undefined, this.#device.urgent.next(), options);
  }

  /** Like {@link urgent}, with the thread blocked. */
  urgentSync(options?: SyncOptions): void {
    this.#device.runSync('urgentSync', undefined, this.#device.urgent.nextAlone(), options);
  }

  /**
   * Makes an `ioctl(2)` and resolves to what it returns. A number is passed by value. Of a buffer the driver
   * sees, and may change, the remaining bytes, which must be at least the size encoded in `request`; its
   * position stays. Ioctls run in call order, but one that has waited for half a second lets the next begin.
   */
  ioctl(request: number, argument?: number | ByteBuffer | Uint8Array, options?: WaitOptions): Promise<number>;
  /** An ioctl whose struct holds pointers to other buffers. */
  ioctl(request: number, struct: ByteBuffer | Uint8Array, options: IoctlOptions): Promise<number>;
  ioctl(
    request: number,
    argument?: number | ByteBuffer | Uint8Array,
    options?: IoctlOptions,
  ): Promise<number> {
    return this.#device.control(
      'ioctl',
      this.#device.controls.ioctl(request, argument, options?.pointers),
      options,
    );
  }

  /** Like {@link ioctl}, with the thread blocked. */
  ioctlSync(request: number, argument?: number | ByteBuffer | Uint8Array, options?: SyncOptions): number;
  /** Like {@link ioctl} with pointers, with the thread blocked. */
  ioctlSync(request: number, struct: ByteBuffer | Uint8Array, options: Omit<IoctlOptions, 'signal'>): number;
  ioctlSync(request: number, argument?: number | ByteBuffer | Uint8Array, options?: IoctlOptions): number {
    const steps = this.#device.controls.ioctl(request, argument, options?.pointers);
    return this.#device.runSync('ioctlSync', undefined, steps, options);
  }

  /**
   * Changes the line settings that are named, or none if the driver refuses one.
   * A new speed or framing waits until the earlier writes have been sent.
   */
  configure(settings: DeviceLineSettings, options?: WaitOptions): Promise<void> {
    return this.#device.control('configure', this.#device.line.configure(settings, false), options);
  }

  /** Like {@link configure}, with the thread blocked. */
  configureSync(settings: DeviceLineSettings, options?: SyncOptions): void {
    this.#device.runSync('configureSync', undefined, this.#device.line.configure(settings, true), options);
  }

  /** The modem signals of a serial line. */
  getSignals(options?: WaitOptions): Promise<DeviceSignals> {
    return this.#device.control('getSignals', this.#device.line.getSignals(), options);
  }

  /** Like {@link getSignals}, with the thread blocked. */
  getSignalsSync(options?: SyncOptions): DeviceSignals {
    return this.#device.runSync('getSignalsSync', undefined, this.#device.line.getSignals(), options);
  }

  /** Sets the signals that are named, and leaves the others. */
  setSignals(signals: DeviceSignalChanges, options?: WaitOptions): Promise<void> {
    return this.#device.control('setSignals', this.#device.line.setSignals(signals), options);
  }

  /** Like {@link setSignals}, with the thread blocked. */
  setSignalsSync(signals: DeviceSignalChanges, options?: SyncOptions): void {
    this.#device.runSync('setSignalsSync', undefined, this.#device.line.setSignals(signals), options);
  }

  /** Drops what a terminal has received and nobody has read, or what it has taken and not yet sent. */
  discard(queue: 'input' | 'output' | 'both', options?: WaitOptions): Promise<void> {
    return this.#device.control('discard', this.#device.line.discard(queue), options);
  }

  /** Like {@link discard}, with the thread blocked. */
  discardSync(queue: 'input' | 'output' | 'both', options?: SyncOptions): void {
    this.#device.runSync('discardSync', undefined, this.#device.line.discard(queue), options);
  }

  /** Resolves when all earlier writes have left the kernel: sent by the device, or read from a FIFO. */
  drain(options?: WaitOptions): Promise<void> {
    const { writing } = this.#device;
    return this.#device.run('drain', writing, writing.inTurn(writing.output.drain()), options);
  }

  /** Like {@link drain}, with the thread blocked. */
  drainSync(options?: SyncOptions): void {
    const { writing } = this.#device;
    this.#device.runSync('drainSync', writing, writing.inTurn(writing.output.drain()), options);
  }

  /**
   * Maps `size` bytes of the device's memory. Any mode but `READ_ONLY` needs the flags `'r+'`.
   * The mapping outlives the channel.
   */
  map(mode: MapMode, position: number, size: number): MappedByteBuffer {
    this.#device.checkOpen();
    const { fd, path, ops } = this.#opened;
    const file = new OpenFile(fd, path, {
      readable: (ops & OP_READ) !== 0,
      writable: (ops & OP_WRITE) !== 0,
    });
    try {
      return mapWindow(file, mode, position, size);
    } finally {
      file.release();
    }
  }

  /** A `Writable` with back-pressure. It closes the channel when it ends, unless `autoClose` is false. */
  createWriteStream(options?: DeviceStreamOptions): DeviceWriteStream {
    this.#device.checkOpen(this.#device.writing);
    return new WriteStream(this.#device, options);
  }

  /** A `Readable` with back-pressure. It closes the channel when it ends, unless `autoClose` is false. */
  createReadStream(options?: DeviceStreamOptions): DeviceReadStream {
    this.#device.checkOpen(this.#device.reading);
    return new ReadStream(this.#device, options);
  }

  /**
   * Ends the streams and every unfinished call, waits for unsent output, and releases the device.
   * Past the timeout, or without one after 30 seconds in which nothing was sent, the rest of the output is
   * dropped and `TimeoutError` says so. The channel is closed either way.
   */
  close(options?: WaitOptions): Promise<void> {
    return this.#device.close(options);
  }

  /** Like {@link close}, with the thread blocked. */
  closeSync(options?: SyncOptions): void {
    this.#device.closeSync(options);
  }

  [Symbol.dispose](): void {
    this.closeSync();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #transferSync(
    name: string,
    direction: Direction,
    bytes: ByteBuffer | Uint8Array,
    goal: Goal,
    options?: SyncOptions,
  ): number {
    return this.#device.runSync(name, direction, direction.transfer(bytes, goal, options), options);
  }

  #attempt(direction: Direction, bytes: ByteBuffer | Uint8Array): number {
    this.#device.checkOpen(direction);
    return new Call(direction.transfer(bytes, 'attempt')).runSync();
  }
}
