import { addon } from '../addon/addon.js';
import { checkOptions, checkPath, type Path } from '../arguments.js';
import type { ByteBuffer } from '../buffer/byte-buffer.js';
import type { ByteChannel } from '../channel/channels.js';
import { OpenFile } from '../channel/open-file.js';
import { OP_READ, OP_WRITE, readinessOf } from '../channel/selectable.js';
import { IllegalStateError } from '../errors.js';
import type { MapMode } from '../mapped/map-mode.js';
import { mapWindow } from '../mapped/map-window.js';
import type { MappedByteBuffer } from '../mapped/mapped-byte-buffer.js';
import { Call } from '../wait/call.js';
import { abortError, type WaitOptions } from '../wait/options.js';
import { runSync } from '../wait/run.js';
import { start } from './calls.js';
import { Closing } from './closing.js';
import { Controls } from './controls.js';
import { DeviceEvent } from './device-event.js';
import { Input } from './input.js';
import type { IoctlOptions } from './ioctl-buffers.js';
import type { DeviceLineSettings } from './line-settings.js';
import { configure, discard, getSignals, setSignals } from './line.js';
import type { DeviceSignalChanges, DeviceSignals } from './line.js';
import { listDevices, type DeviceInfo, type DeviceListOptions } from './list.js';
import { open, type OpenedDevice } from './opening.js';
import { deadlineOf, type DeviceFlags, type DeviceStrategy } from './options.js';
import type { DeviceFromOptions, DeviceOpenOptions, DeviceReadOptions } from './options.js';
import type { DeviceReadUntilOptions, DeviceTransferOptions } from './options.js';
import { Original } from './original.js';
import { Output } from './output.js';
import { DeviceReadiness } from './readiness.js';
import { ReadStream, WriteStream } from './streams.js';
import type { DeviceReadStream, DeviceStreamOptions, DeviceWriteStream } from './streams.js';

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
  readonly #device: OpenedDevice;
  readonly #input: Input;
  readonly #output: Output;
  readonly #controls: Controls;
  readonly #hangUp: DeviceEvent;
  readonly #urgent: DeviceEvent;
  readonly #closing: Closing;

  private constructor(key: symbol, device: OpenedDevice) {
    if (key !== INTERNAL) throw new IllegalStateError('Use DeviceChannel.open or DeviceChannel.openSync');
    const readiness = new DeviceReadiness(device);
    this.strategy = device.strategy;
    this.#device = device;
    this.#input = new Input(device, readiness, OP_READ);
    this.#output = new Output(device, readiness, OP_WRITE);
    this.#controls = new Controls(device);
    this.#hangUp = new DeviceEvent(this.#controls, 'startAwaitHangUp');
    this.#urgent = new DeviceEvent(this.#controls, 'startAwaitUrgent');
    this.#closing = new Closing(this.#input, this.#output, this.#controls);
    readinessOf.set(this, readiness);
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
    const name = checkPath(path);
    const deadline = deadlineOf('open', options, String(name));
    const channel = new DeviceChannel(INTERNAL, await start(open(name, options, flags), deadline));
    if (!deadline?.signal?.aborted) return channel;
    await channel.close();
    throw abortError(deadline.signal);
  }

  /** Like {@link open}, with the thread blocked. */
  static openSync(
    path: Path,
    flags: DeviceFlags = 'r',
    options?: Omit<DeviceOpenOptions, 'signal'>,
  ): DeviceChannel {
    const name = checkPath(path);
    const call = new Call(open(name, options, flags), deadlineOf('openSync', options, String(name)));
    return new DeviceChannel(INTERNAL, call.runSync());
  }

  /**
   * A channel on a descriptor or a `FileHandle`, such as one that an ioctl has handed out.
   * Closing either leaves the other open, unless `autoClose` is true.
   */
  static from(
    fdOrFileHandle:
      | number
      | {
          /** The descriptor. */
          readonly fd: number;
        },
    options?: DeviceFromOptions,
  ): DeviceChannel {
    const original = new Original(fdOrFileHandle, checkOptions(options).autoClose);
    const opened = new Call(open(original, options), deadlineOf('from', options, original.path)).runSync();
    original.takeOver();
    return new DeviceChannel(INTERNAL, opened);
  }

  /**
   * Finds devices, sorted by path: by default serial ports, hidraw devices and USB printers. It reads sysfs and
   * opens no device.
   * @throws UnsupportedOperationError without Linux's sysfs.
   */
  static list(options?: DeviceListOptions): Promise<DeviceInfo[]> {
    return listDevices(options);
  }

  /** The descriptor, which only the channel may close unless it is borrowed, or -1 once the channel is closed. */
  get fd(): number {
    if (!this.isOpen()) return -1;
    addon().lendDevice(this.#device.handle);
    return (this.#device.original ?? this.#device).fd;
  }

  /** Whether `close()` has not been called yet. */
  isOpen(): boolean {
    return this.#device.isOpen;
  }

  /**
   * Writes all of `src` and resolves to the count. It is one `write(2)` if the device takes it whole.
   * Leave the bytes unchanged until the call has settled.
   */
  write(src: ByteBuffer | Uint8Array, options?: WaitOptions): Promise<number>;
  /** The same at a position. */
  write(src: ByteBuffer | Uint8Array, options: DeviceTransferOptions): Promise<number>;
  write(src: ByteBuffer | Uint8Array, options?: DeviceTransferOptions): Promise<number> {
    return this.#output.run('write', this.#output.write(src, options), options);
  }

  /** Like {@link write}, with the thread blocked. */
  writeSync(src: ByteBuffer | Uint8Array, options?: SyncOptions): number;
  /** The same at a position. */
  writeSync(src: ByteBuffer | Uint8Array, options: Omit<DeviceTransferOptions, 'signal'>): number;
  writeSync(src: ByteBuffer | Uint8Array, options?: DeviceTransferOptions): number {
    return this.#output.runSync('writeSync', this.#output.write(src, options), options);
  }

  /** Writes what the device takes now, and returns the count. That is 0 while another write is unfinished. */
  tryWrite(src: ByteBuffer | Uint8Array): number {
    this.#output.checkOpen();
    return runSync(this.#output.write(src, undefined, false));
  }

  /** Reads into `dst`. Resolves to the count, at least 1 if `dst` has room, or -1 at the end. */
  read(dst: ByteBuffer | Uint8Array, options?: WaitOptions): Promise<number>;
  /** The same up to a gap of silence, or at a position. */
  read(dst: ByteBuffer | Uint8Array, options: DeviceReadOptions): Promise<number>;
  read(dst: ByteBuffer | Uint8Array, options?: DeviceReadOptions): Promise<number> {
    return this.#input.run('read', this.#input.read(dst, 'some', options), options);
  }

  /** Like {@link read}, with the thread blocked. */
  readSync(dst: ByteBuffer | Uint8Array, options?: SyncOptions): number;
  /** The same up to a gap of silence, or at a position. */
  readSync(dst: ByteBuffer | Uint8Array, options: Omit<DeviceReadOptions, 'signal'>): number;
  readSync(dst: ByteBuffer | Uint8Array, options?: DeviceReadOptions): number {
    return this.#input.runSync('readSync', this.#input.read(dst, 'some', options), options);
  }

  /** Fills `dst` and resolves to the count, or rejects with `EOFError` if the input ends first. */
  readFully(dst: ByteBuffer | Uint8Array, options?: WaitOptions): Promise<number>;
  /** The same at a position. */
  readFully(dst: ByteBuffer | Uint8Array, options: DeviceTransferOptions): Promise<number>;
  readFully(dst: ByteBuffer | Uint8Array, options?: DeviceTransferOptions): Promise<number> {
    return this.#input.run('readFully', this.#input.read(dst, 'all', options), options);
  }

  /** Like {@link readFully}, with the thread blocked. */
  readFullySync(dst: ByteBuffer | Uint8Array, options?: SyncOptions): number;
  /** The same at a position. */
  readFullySync(dst: ByteBuffer | Uint8Array, options: Omit<DeviceTransferOptions, 'signal'>): number;
  readFullySync(dst: ByteBuffer | Uint8Array, options?: DeviceTransferOptions): number {
    return this.#input.runSync('readFullySync', this.#input.read(dst, 'all', options), options);
  }

  /**
   * Resolves to the input up to and including the next `delimiter`, of which a string means its UTF-8.
   * What it has read and not returned, also when it fails, is the next input for every kind of read.
   * @throws EOFError if the input ends first.
   * @throws IOError with the code `ERR_FRAME_TOO_LONG` if no delimiter ends within `maxLength` bytes.
   */
  readUntil(delimiter: string | Uint8Array, options?: DeviceReadUntilOptions): Promise<Buffer> {
    return this.#input.readUntil(delimiter, options);
  }

  /** Like {@link readUntil}, with the thread blocked. */
  readUntilSync(delimiter: string | Uint8Array, options?: Omit<DeviceReadUntilOptions, 'signal'>): Buffer {
    return this.#input.runSync('readUntilSync', this.#input.untilDelimiter(delimiter, options), options);
  }

  /** Reads what the device has now. Returns the count, or -1 at the end; 0 while another read is unfinished. */
  tryRead(dst: ByteBuffer | Uint8Array): number {
    this.#input.checkOpen();
    return runSync(this.#input.read(dst, 'attempt'));
  }

  /** Resolves when no write is unfinished and the device would take a byte, or fail at once. */
  writable(options?: WaitOptions): Promise<void> {
    return this.#output.run('writable', this.#output.untilReady(), options);
  }

  /** Like {@link writable}, with the thread blocked. */
  writableSync(options?: SyncOptions): void {
    this.#output.runSync('writableSync', this.#output.untilReady(), options);
  }

  /** Resolves when no read is unfinished and there is a byte, the end or an error to report. */
  readable(options?: WaitOptions): Promise<void> {
    return this.#input.run('readable', this.#input.untilReady(), options);
  }

  /** Like {@link readable}, with the thread blocked. */
  readableSync(options?: SyncOptions): void {
    this.#input.runSync('readableSync', this.#input.untilReady(), options);
  }

  /** Resolves when the other end has hung up or the device has been unplugged. It reads nothing. */
  disconnected(options?: WaitOptions): Promise<void> {
    return this.#controls.run('disconnected', this.#hangUp.next(false), options);
  }

  /** Like {@link disconnected}, with the thread blocked. */
  disconnectedSync(options?: SyncOptions): void {
    this.#controls.runSync('disconnectedSync', this.#hangUp.next(true), options);
  }

  /** Resolves when the device reports `POLLPRI`, as a sysfs attribute does when it has changed. */
  urgent(options?: WaitOptions): Promise<void> {
    return this.#controls.run('urgent', this.#urgent.next(false), options);
  }

  /** Like {@link urgent}, with the thread blocked. */
  urgentSync(options?: SyncOptions): void {
    this.#controls.runSync('urgentSync', this.#urgent.next(true), options);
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
    return this.#controls.run('ioctl', this.#controls.ioctl(request, argument, options?.pointers), options);
  }

  /** Like {@link ioctl}, with the thread blocked. */
  ioctlSync(request: number, argument?: number | ByteBuffer | Uint8Array, options?: SyncOptions): number;
  /** Like {@link ioctl} with pointers, with the thread blocked. */
  ioctlSync(request: number, struct: ByteBuffer | Uint8Array, options: Omit<IoctlOptions, 'signal'>): number;
  ioctlSync(request: number, argument?: number | ByteBuffer | Uint8Array, options?: IoctlOptions): number {
    const steps = this.#controls.ioctl(request, argument, options?.pointers);
    return this.#controls.runSync('ioctlSync', steps, options);
  }

  /**
   * Changes the line settings that are named, or none if the driver refuses one.
   * A new speed or framing waits until the earlier writes have been sent.
   */
  configure(settings: DeviceLineSettings, options?: WaitOptions): Promise<void> {
    return this.#controls.run('configure', configure(this.#controls, this.#output, settings, false), options);
  }

  /** Like {@link configure}, with the thread blocked. */
  configureSync(settings: DeviceLineSettings, options?: SyncOptions): void {
    const steps = configure(this.#controls, this.#output, settings, true);
    this.#controls.runSync('configureSync', steps, options);
  }

  /** The modem signals of a serial line. */
  getSignals(options?: WaitOptions): Promise<DeviceSignals> {
    return this.#controls.run('getSignals', getSignals(this.#controls), options);
  }

  /** Like {@link getSignals}, with the thread blocked. */
  getSignalsSync(options?: SyncOptions): DeviceSignals {
    return this.#controls.runSync('getSignalsSync', getSignals(this.#controls), options);
  }

  /** Sets the signals that are named, and leaves the others. */
  setSignals(signals: DeviceSignalChanges, options?: WaitOptions): Promise<void> {
    return this.#controls.run('setSignals', setSignals(this.#controls, signals), options);
  }

  /** Like {@link setSignals}, with the thread blocked. */
  setSignalsSync(signals: DeviceSignalChanges, options?: SyncOptions): void {
    this.#controls.runSync('setSignalsSync', setSignals(this.#controls, signals), options);
  }

  /**
   * Drops what a terminal has received and nobody has read, or what it has taken and not yet sent.
   * On other devices it takes only `'input'`, and drops only what the channel has kept.
   */
  discard(queue: 'input' | 'output' | 'both', options?: WaitOptions): Promise<void> {
    return this.#controls.run('discard', discard(this.#controls, this.#input, queue), options);
  }

  /** Like {@link discard}, with the thread blocked. */
  discardSync(queue: 'input' | 'output' | 'both', options?: SyncOptions): void {
    this.#controls.runSync('discardSync', discard(this.#controls, this.#input, queue), options);
  }

  /** Resolves when all earlier writes have left the kernel, as far as the driver tells: sent, or read from a FIFO. */
  drain(options?: WaitOptions): Promise<void> {
    return this.#output.run('drain', this.#output.inTurn(this.#output.drain()), options);
  }

  /** Like {@link drain}, with the thread blocked. */
  drainSync(options?: SyncOptions): void {
    this.#output.runSync('drainSync', this.#output.inTurn(this.#output.drain()), options);
  }

  /**
   * Maps `size` bytes of the device's memory. Any mode but `READ_ONLY` needs the flags `'r+'`.
   * The mapping outlives the channel.
   */
  map(mode: MapMode, position: number, size: number): MappedByteBuffer {
    this.#controls.checkOpen();
    const { fd, path, ops } = this.#device;
    const access = { readable: (ops & OP_READ) !== 0, writable: (ops & OP_WRITE) !== 0 };
    const file = new OpenFile(fd, path, access);
    try {
      return mapWindow(file, mode, position, size);
    } finally {
      file.release();
    }
  }

  /** A `Writable` with back-pressure. It closes the channel when it ends, unless `autoClose` is false. */
  createWriteStream(options?: DeviceStreamOptions): DeviceWriteStream {
    return new WriteStream(this, this.#output, options);
  }

  /** A `Readable` with back-pressure. It closes the channel when it ends, unless `autoClose` is false. */
  createReadStream(options?: DeviceStreamOptions): DeviceReadStream {
    return new ReadStream(this, this.#input, options);
  }

  /**
   * Ends the streams and every unfinished call, waits for unsent output, and releases the device.
   * Output is dropped at the timeout. Without one, it is dropped once it has stood still for 30 seconds, or for 2 if
   * the last write did not get through. `TimeoutError` then says so. The channel is closed either way.
   */
  close(options?: WaitOptions): Promise<void> {
    return this.#closing.close(options);
  }

  /** Like {@link close}, with the thread blocked. */
  closeSync(options?: SyncOptions): void {
    this.#closing.closeSync(options);
  }

  /** Calls {@link closeSync}. */
  [Symbol.dispose](): void {
    this.closeSync();
  }

  /** Calls {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
