import { performance } from 'node:perf_hooks';
import { addon } from '../addon/addon.js';
import { trace } from '../addon/trace.js';
import { checkOptions, checkPath, type Path } from '../arguments.js';
import type { ByteBuffer } from '../buffer/byte-buffer.js';
import type { ByteChannel } from '../channel/channels.js';
import { OpenFile } from '../channel/open-file.js';
import { OP_READ, OP_WRITE, readinessOf } from '../channel/selectable.js';
import {
  closedError,
  IllegalStateError,
  NonReadableChannelError,
  NonWritableChannelError,
  TimeoutError,
  withBytesTransferred,
} from '../errors.js';
import type { MapMode } from '../mapped/map-mode.js';
import { mapWindow } from '../mapped/map-window.js';
import type { MappedByteBuffer } from '../mapped/mapped-byte-buffer.js';
import { Call, type PendingCall } from '../wait/call.js';
import type { Deadline } from '../wait/deadline.js';
import { isAnyDeferred } from '../wait/loop-turns.js';
import { abortError, type WaitOptions } from '../wait/options.js';
import { rejectingIfThrown, runSync } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import { flushAndClose } from './closing.js';
import { Controls } from './controls.js';
import { DeviceEvent } from './device-event.js';
import type { Direction } from './direction.js';
import { Input } from './input.js';
import type { IoctlOptions } from './ioctl-buffers.js';
import type { DeviceLineSettings } from './line-settings.js';
import { configure, discard, getSignals, setSignals } from './line.js';
import type { DeviceSignalChanges, DeviceSignals } from './line.js';
import { listDevices, type DeviceInfo, type DeviceListOptions } from './list.js';
import { open, type OpenedDevice } from './opening.js';
import { checkDelimiter, deadlineOf, maxLengthOf, type DeviceFlags, type DeviceStrategy } from './options.js';
import type { DeviceFromOptions, DeviceOpenOptions, DeviceReadOptions } from './options.js';
import type { DeviceReadUntilOptions, DeviceTransferOptions } from './options.js';
import { Original } from './original.js';
import { Output } from './output.js';
import { DeviceReadiness } from './readiness.js';
import { endStream, ReadStream, WriteStream, type StreamHost } from './streams.js';
import type { DeviceReadStream, DeviceStreamOptions, DeviceWriteStream } from './streams.js';

type SyncOptions = Pick<WaitOptions, 'timeout'>;

const INTERNAL = Symbol('DeviceChannel');

// The states of a channel:
//
//          close()                                    output sent or dropped
//   open ──────────► ending its calls ──► flushing ───────────────────────────► releasing ──► closed
//     │                                      ▲
//     └──────────────────────────────────────┘
//       collection, or the end of a worker or the process: the addon goes on alone from here
//
// Only an open channel takes calls. No failure of a call changes the state, and no failure stops a close.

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
  readonly #readiness: DeviceReadiness;
  readonly #input: Input;
  readonly #output: Output;
  readonly #controls: Controls;
  readonly #hangUp: DeviceEvent;
  readonly #urgent: DeviceEvent;
  /** The calls that wait on the event loop, except for those that `#controls` has. */
  readonly #pending = new Set<PendingCall>();
  readonly #host: StreamHost = { channel: this, streams: new Set(), run: this.#run.bind(this) };
  #closing: Call<void> | undefined;
  #closed: Promise<void> | undefined;

  private constructor(key: symbol, device: OpenedDevice) {
    if (key !== INTERNAL) throw new IllegalStateError('Use DeviceChannel.open or DeviceChannel.openSync');
    const { handle, path } = device;
    this.strategy = device.strategy;
    this.#device = device;
    this.#readiness = new DeviceReadiness(device);
    this.#input = new Input(device, this.#readiness, OP_READ);
    this.#output = new Output(device, this.#readiness, OP_WRITE);
    this.#controls = new Controls(device);
    this.#hangUp = new DeviceEvent(path, (thread) => addon().startAwaitHangUp(thread, handle));
    this.#urgent = new DeviceEvent(path, (thread) => addon().startAwaitUrgent(thread, handle));
    readinessOf.set(this, this.#readiness);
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
    if (!deadline.signal?.aborted) return channel;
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
    if (!this.#input.isBusy) this.#input.stopRecording();
    return (this.#device.original ?? this.#device).fd;
  }

  /** Whether `close()` has not been called yet. */
  isOpen(): boolean {
    return this.#closing === undefined;
  }

  /**
   * Writes all of `src` and resolves to the count. It is one `write(2)` if the device takes it whole.
   * Leave the bytes unchanged until the call has settled.
   */
  write(src: ByteBuffer | Uint8Array, options?: WaitOptions): Promise<number>;
  /** The same at a position. */
  write(src: ByteBuffer | Uint8Array, options: DeviceTransferOptions): Promise<number>;
  write(src: ByteBuffer | Uint8Array, options?: DeviceTransferOptions): Promise<number> {
    return this.#run('write', this.#output, this.#output.write(src, options), options);
  }

  /** Like {@link write}, with the thread blocked. */
  writeSync(src: ByteBuffer | Uint8Array, options?: SyncOptions): number;
  /** The same at a position. */
  writeSync(src: ByteBuffer | Uint8Array, options: Omit<DeviceTransferOptions, 'signal'>): number;
  writeSync(src: ByteBuffer | Uint8Array, options?: DeviceTransferOptions): number {
    return this.#runSync('writeSync', this.#output, this.#output.write(src, options), options);
  }

  /** Writes what the device takes now, and returns the count. That is 0 while another write is unfinished. */
  tryWrite(src: ByteBuffer | Uint8Array): number {
    this.#checkOpen(this.#output);
    return runSync(this.#output.write(src, undefined, false));
  }

  /** Reads into `dst`. Resolves to the count, at least 1 if `dst` has room, or -1 at the end. */
  read(dst: ByteBuffer | Uint8Array, options?: WaitOptions): Promise<number>;
  /** The same up to a gap of silence, or at a position. */
  read(dst: ByteBuffer | Uint8Array, options: DeviceReadOptions): Promise<number>;
  read(dst: ByteBuffer | Uint8Array, options?: DeviceReadOptions): Promise<number> {
    return this.#run('read', this.#input, this.#input.read(dst, 'some', options), options);
  }

  /** Like {@link read}, with the thread blocked. */
  readSync(dst: ByteBuffer | Uint8Array, options?: SyncOptions): number;
  /** The same up to a gap of silence, or at a position. */
  readSync(dst: ByteBuffer | Uint8Array, options: Omit<DeviceReadOptions, 'signal'>): number;
  readSync(dst: ByteBuffer | Uint8Array, options?: DeviceReadOptions): number {
    return this.#runSync('readSync', this.#input, this.#input.read(dst, 'some', options), options);
  }

  /** Fills `dst` and resolves to the count, or rejects with `EOFError` if the input ends first. */
  readFully(dst: ByteBuffer | Uint8Array, options?: WaitOptions): Promise<number>;
  /** The same at a position. */
  readFully(dst: ByteBuffer | Uint8Array, options: DeviceTransferOptions): Promise<number>;
  readFully(dst: ByteBuffer | Uint8Array, options?: DeviceTransferOptions): Promise<number> {
    return this.#run('readFully', this.#input, this.#input.read(dst, 'all', options), options);
  }

  /** Like {@link readFully}, with the thread blocked. */
  readFullySync(dst: ByteBuffer | Uint8Array, options?: SyncOptions): number;
  /** The same at a position. */
  readFullySync(dst: ByteBuffer | Uint8Array, options: Omit<DeviceTransferOptions, 'signal'>): number;
  readFullySync(dst: ByteBuffer | Uint8Array, options?: DeviceTransferOptions): number {
    return this.#runSync('readFullySync', this.#input, this.#input.read(dst, 'all', options), options);
  }

  /**
   * Resolves to the input up to and including the next `delimiter`, of which a string means its UTF-8.
   * What it has read and not returned, also when it fails, is the next input for every kind of read.
   * @throws EOFError if the input ends first.
   * @throws IOError with the code `ERR_FRAME_TOO_LONG` if no delimiter ends within `maxLength` bytes.
   */
  readUntil(delimiter: string | Uint8Array, options?: DeviceReadUntilOptions): Promise<Buffer> {
    return rejectingIfThrown(() => {
      this.#checkOpen(this.#input);
      const deadline = deadlineOf('readUntil', options, this.#device.path);
      // Most lines are in the kept input already, and a `Call` would cost more than taking one.
      const mayTake = !deadline.signal?.aborted && !isAnyDeferred();
      const line = mayTake && this.#input.takeUntil(checkDelimiter(delimiter), maxLengthOf(options));
      return line
        ? Promise.resolve(line)
        : start(this.#input.readUntil(delimiter, options), deadline, this.#pending);
    });
  }

  /** Like {@link readUntil}, with the thread blocked. */
  readUntilSync(delimiter: string | Uint8Array, options?: Omit<DeviceReadUntilOptions, 'signal'>): Buffer {
    return this.#runSync('readUntilSync', this.#input, this.#input.readUntil(delimiter, options), options);
  }

  /** Reads what the device has now. Returns the count, or -1 at the end; 0 while another read is unfinished. */
  tryRead(dst: ByteBuffer | Uint8Array): number {
    this.#checkOpen(this.#input);
    return runSync(this.#input.read(dst, 'attempt'));
  }

  /** Resolves when no write is unfinished and the device would take a byte, or fail at once. */
  writable(options?: WaitOptions): Promise<void> {
    return this.#run('writable', this.#output, this.#output.untilReady(), options);
  }

  /** Like {@link writable}, with the thread blocked. */
  writableSync(options?: SyncOptions): void {
    this.#runSync('writableSync', this.#output, this.#output.untilReady(), options);
  }

  /** Resolves when no read is unfinished and there is a byte, the end or an error to report. */
  readable(options?: WaitOptions): Promise<void> {
    return this.#run('readable', this.#input, this.#input.untilReady(), options);
  }

  /** Like {@link readable}, with the thread blocked. */
  readableSync(options?: SyncOptions): void {
    this.#runSync('readableSync', this.#input, this.#input.untilReady(), options);
  }

  /** Resolves when the other end has hung up or the device has been unplugged. It reads nothing. */
  disconnected(options?: WaitOptions): Promise<void> {
    return this.#run('disconnected', undefined, this.#hangUp.next(false), options);
  }

  /** Like {@link disconnected}, with the thread blocked. */
  disconnectedSync(options?: SyncOptions): void {
    this.#runSync('disconnectedSync', undefined, this.#hangUp.next(true), options);
  }

  /** Resolves when the device reports `POLLPRI`, as a sysfs attribute does when it has changed. */
  urgent(options?: WaitOptions): Promise<void> {
    return this.#run('urgent', undefined, this.#urgent.next(false), options);
  }

  /** Like {@link urgent}, with the thread blocked. */
  urgentSync(options?: SyncOptions): void {
    this.#runSync('urgentSync', undefined, this.#urgent.next(true), options);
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
    return this.#control('ioctl', this.#controls.ioctl(request, argument, options?.pointers), options);
  }

  /** Like {@link ioctl}, with the thread blocked. */
  ioctlSync(request: number, argument?: number | ByteBuffer | Uint8Array, options?: SyncOptions): number;
  /** Like {@link ioctl} with pointers, with the thread blocked. */
  ioctlSync(request: number, struct: ByteBuffer | Uint8Array, options: Omit<IoctlOptions, 'signal'>): number;
  ioctlSync(request: number, argument?: number | ByteBuffer | Uint8Array, options?: IoctlOptions): number {
    const steps = this.#controls.ioctl(request, argument, options?.pointers);
    return this.#runSync('ioctlSync', undefined, steps, options);
  }

  /**
   * Changes the line settings that are named, or none if the driver refuses one.
   * A new speed or framing waits until the earlier writes have been sent.
   */
  configure(settings: DeviceLineSettings, options?: WaitOptions): Promise<void> {
    return this.#control('configure', configure(this.#controls, this.#output, settings, false), options);
  }

  /** Like {@link configure}, with the thread blocked. */
  configureSync(settings: DeviceLineSettings, options?: SyncOptions): void {
    this.#runSync(
      'configureSync',
      undefined,
      configure(this.#controls, this.#output, settings, true),
      options,
    );
  }

  /** The modem signals of a serial line. */
  getSignals(options?: WaitOptions): Promise<DeviceSignals> {
    return this.#control('getSignals', getSignals(this.#controls), options);
  }

  /** Like {@link getSignals}, with the thread blocked. */
  getSignalsSync(options?: SyncOptions): DeviceSignals {
    return this.#runSync('getSignalsSync', undefined, getSignals(this.#controls), options);
  }

  /** Sets the signals that are named, and leaves the others. */
  setSignals(signals: DeviceSignalChanges, options?: WaitOptions): Promise<void> {
    return this.#control('setSignals', setSignals(this.#controls, signals), options);
  }

  /** Like {@link setSignals}, with the thread blocked. */
  setSignalsSync(signals: DeviceSignalChanges, options?: SyncOptions): void {
    this.#runSync('setSignalsSync', undefined, setSignals(this.#controls, signals), options);
  }

  /**
   * Drops what a terminal has received and nobody has read, or what it has taken and not yet sent.
   * On other devices it takes only `'input'`, and drops only what the channel has kept.
   */
  discard(queue: 'input' | 'output' | 'both', options?: WaitOptions): Promise<void> {
    return this.#control('discard', discard(this.#controls, this.#input, queue), options);
  }

  /** Like {@link discard}, with the thread blocked. */
  discardSync(queue: 'input' | 'output' | 'both', options?: SyncOptions): void {
    this.#runSync('discardSync', undefined, discard(this.#controls, this.#input, queue), options);
  }

  /** Resolves when all earlier writes have left the kernel, as far as the driver tells: sent, or read from a FIFO. */
  drain(options?: WaitOptions): Promise<void> {
    return this.#run('drain', this.#output, this.#output.inTurn(this.#output.drain()), options);
  }

  /** Like {@link drain}, with the thread blocked. */
  drainSync(options?: SyncOptions): void {
    this.#runSync('drainSync', this.#output, this.#output.inTurn(this.#output.drain()), options);
  }

  /**
   * Maps `size` bytes of the device's memory. Any mode but `READ_ONLY` needs the flags `'r+'`.
   * The mapping outlives the channel.
   */
  map(mode: MapMode, position: number, size: number): MappedByteBuffer {
    this.#checkOpen();
    const { fd, path, ops } = this.#device;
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
    this.#checkOpen(this.#output);
    return new WriteStream(this.#host, this.#output, options);
  }

  /** A `Readable` with back-pressure. It closes the channel when it ends, unless `autoClose` is false. */
  createReadStream(options?: DeviceStreamOptions): DeviceReadStream {
    this.#checkOpen(this.#input);
    return new ReadStream(this.#host, this.#input, options);
  }

  /**
   * Ends the streams and every unfinished call, waits for unsent output, and releases the device.
   * Output is dropped at the timeout. Without one, it is dropped once it has stood still for 30 seconds, or for 2 if
   * the last write did not get through. `TimeoutError` then says so. The channel is closed either way.
   */
  async close(options?: WaitOptions): Promise<void> {
    const deadline = deadlineOf('close', options, this.#device.path);
    const earlier = this.#closing;
    if (earlier === undefined) {
      this.#closing = new Call(this.#close(options), deadline);
      this.#closed = this.#closing.run(undefined, true);
      await this.#closed.finally(() => this.#device.original?.closed);
      return;
    }
    // A failure is for the first caller, and for a later one who has cut the close short.
    let reason: Error | undefined;
    deadline.start((error) => {
      earlier.stop((reason = error));
    });
    const [outcome] = await Promise.allSettled([this.#closed]);
    deadline.clear();
    if (outcome.status === 'rejected' && reason !== undefined) throw outcome.reason;
  }

  /** Like {@link close}, with the thread blocked. */
  closeSync(options?: SyncOptions): void {
    const deadline = deadlineOf('closeSync', options, this.#device.path);
    const earlier = this.#closing;
    if (earlier === undefined) {
      (this.#closing = new Call(this.#close(options), deadline)).runSync();
      return;
    }
    const end = performance.now() + (deadline.timeout ?? Infinity);
    while (!earlier.block(10)) if (performance.now() >= end) earlier.stop(deadline.timeoutError());
  }

  /** Calls {@link closeSync}. */
  [Symbol.dispose](): void {
    this.closeSync();
  }

  /** Calls {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  *#close(options: SyncOptions | undefined): Steps<void> {
    const { handle, path } = this.#device;
    const output = this.#output;
    trace('close %s', path);
    const cutsWriteShort = output.isBusy || output.thread.isHeld;
    const calls = [...this.#pending, ...this.#controls.pending];
    for (const call of calls) call.stop(withBytesTransferred(closedError(path), 0));
    for (const stream of this.#host.streams) endStream(stream);
    yield* this.#readiness.close();
    for (const call of calls) if (!call.block(0)) yield call;
    for (const part of [this.#input, this.#controls, this.#hangUp, this.#urgent]) part.close();

    const hasTimeout = options?.timeout !== undefined;
    if (cutsWriteShort) addon().giveUpOutput(handle);
    // A driver that ignores interruptions is not waited for.
    const patience = hasTimeout ? Infinity : output.thread.isHeld ? 0 : addon().patienceOf(handle);
    try {
      yield* flushAndClose(output, patience);
    } catch (error) {
      // The write that was cut short has told of the loss already.
      if (hasTimeout || !cutsWriteShort || !(error instanceof TimeoutError)) throw error;
    }
  }

  /** Throws unless the channel is open, and open for `direction`. */
  #checkOpen(direction?: Direction): void {
    const { path, ops } = this.#device;
    if (!this.isOpen()) throw withBytesTransferred(closedError(path), 0);
    if (direction === undefined || (direction.op & ops) !== 0) return;
    throw direction === this.#input
      ? new NonReadableChannelError(`'${path}' was not opened for reading`)
      : new NonWritableChannelError(`'${path}' was not opened for writing`);
  }

  /** Runs the call `name` on the event loop. */
  #run<Result>(
    name: string,
    direction: Direction | undefined,
    steps: Steps<Result>,
    options?: WaitOptions,
    pending = this.#pending,
  ): Promise<Result> {
    return rejectingIfThrown(() => {
      this.#checkOpen(direction);
      return start(steps, deadlineOf(name, options, this.#device.path), pending);
    });
  }

  /** Runs a call that takes its turn among the ioctls on the event loop. */
  #control<Result>(name: string, steps: Steps<Result>, options?: WaitOptions): Promise<Result> {
    return this.#run(name, undefined, steps, options, this.#controls.pending);
  }

  /** Runs the call `name` with the thread blocked. */
  #runSync<Result>(
    name: string,
    direction: Direction | undefined,
    steps: Steps<Result>,
    options?: SyncOptions,
  ): Result {
    this.#checkOpen(direction);
    direction?.checkIdle(name);
    return new Call(steps, deadlineOf(name, options, this.#device.path)).runSync();
  }
}

function start<Result>(
  steps: Steps<Result>,
  deadline: Deadline,
  pending?: Set<PendingCall>,
): Promise<Result> {
  if (deadline.signal?.aborted) throw withBytesTransferred(abortError(deadline.signal), 0);
  return new Call(steps, deadline).run(pending, true);
}
