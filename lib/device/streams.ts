// Node streams over a device.
import { Readable, Writable } from 'node:stream';
import { checkBoolean, checkOptions, checkPositive, MAX_CAPACITY } from '../arguments.js';
import { NioError, withBytesTransferred } from '../errors.js';
import { signalOf, timeoutOf, type AbortOptions, type WaitOptions } from '../wait/options.js';
import { BRIEF, NONE, type Patience } from './closing.js';
import type { Device } from './device.js';

/** The options of `createReadStream` and `createWriteStream`. Aborting `signal` destroys the stream. */
export interface DeviceStreamOptions extends AbortOptions {
  /** Whether the channel is closed when the stream ends or is destroyed. True by default, as in `fs`. */
  autoClose?: boolean | undefined;
  /**
   * The bytes that the stream buffers before it pushes back, and the size of a read. 64 KiB by default.
   * With `objectMode` it counts chunks, and is 16 by default.
   */
  highWaterMark?: number | undefined;
  /** Makes each `read(2)` of a read stream one chunk, which is never joined to another. A write stream needs no such option. */
  objectMode?: boolean | undefined;
  /** The milliseconds that each read or write may take, and that output may stand still at the end. */
  timeout?: number | undefined;
}

/** A stream from a device. */
export interface DeviceReadStream extends Readable {
  /** The bytes that the device has given. */
  readonly bytesRead: number;
}

/** A stream to a device. Each chunk is one `write` call. It finishes when closing would lose nothing. */
export interface DeviceWriteStream extends Writable {
  /** The bytes that the device has taken; final once the stream has emitted `close`. */
  readonly bytesWritten: number;
}

// More than the largest packet of a network device, headers included. A shorter read would cut a packet off.
const PACKET_BYTES = 128 << 10;

type Stream = Readable | Writable;
type Callback = (error?: Error | null) => void;

/** What both streams do: make one call at a time, count its bytes, and end it when they are destroyed. */
class Link {
  bytes = 0;
  readonly streamOptions: { highWaterMark: number; objectMode: boolean; signal: AbortSignal | undefined };
  readonly #device: Device;
  readonly #autoClose: boolean;
  readonly #destroyed = new AbortController();
  readonly #callOptions: WaitOptions;
  #lastCall: Promise<unknown> | undefined;

  constructor(device: Device, options: DeviceStreamOptions | undefined, isRead: boolean) {
    const { autoClose = true, objectMode: wanted = false } = checkOptions(options);
    const objectMode = checkBoolean('objectMode', wanted) && isRead;
    const { highWaterMark = objectMode ? 16 : 64 << 10 } = checkOptions(options);
    checkPositive('highWaterMark', highWaterMark, MAX_CAPACITY);
    this.streamOptions = { highWaterMark, objectMode, signal: signalOf(options) };
    this.#device = device;
    this.#autoClose = checkBoolean('autoClose', autoClose);
    this.#callOptions = { signal: this.#destroyed.signal, timeout: timeoutOf(options) };
  }

  /** Has `stream` destroyed when the device is closed. */
  attach(stream: Stream): void {
    if (!stream.destroyed) this.#device.streams.add(stream);
  }

  read(room: Buffer, done: (count: number) => void, failed: (error: Error) => void): void {
    const { reading } = this.#device;
    const steps = reading.transfer(room, 'some', this.#callOptions);
    this.#follow(this.#device.run('read', reading, steps, this.#callOptions), done, failed);
  }

  write(chunk: Buffer, callback: Callback): void {
    const { writing } = this.#device;
    const call = this.#device.run('write', writing, writing.transfer(chunk, 'all'), this.#callOptions);
    this.#follow(
      call,
      () => {
        callback();
      },
      callback,
    );
  }

  flush(callback: Callback): void {
    const { writing } = this.#device;
    const { signal, timeout = Infinity } = this.#callOptions;
    const call = this.#device.run('drain', writing, writing.inTurn(writing.output.flush(timeout)), {
      signal,
    });
    this.#follow(
      call.then(() => 0),
      () => {
        callback();
      },
      callback,
    );
  }

  /** `patience` is for a stream that has not ended well. */
  destroy(stream: Stream, error: Error | null, patience: Patience | undefined, callback: Callback): void {
    const device = this.#device;
    device.streams.delete(stream);
    // Closing first lets the device see that its output has stalled. A close under way reports to its own caller.
    const closed = this.#autoClose ? device.close(undefined, patience) : undefined;
    this.#destroyed.abort();
    Promise.all([closed, this.#lastCall]).then(
      () => {
        process.nextTick(callback, error);
      },
      (closeError: unknown) => {
        process.nextTick(callback, error ?? closeError);
      },
    );
  }

  /** The `bytesTransferred` of a failure counts from the start of the stream. */
  #follow(call: Promise<number>, done: (count: number) => void, failed: (error: Error) => void): void {
    this.#lastCall = call.then(
      (count) => {
        this.bytes += Math.max(count, 0);
        // Outside the promise, so that what a listener throws is an uncaught exception as with any stream.
        process.nextTick(done, count);
      },
      (error: unknown) => {
        if (error instanceof NioError) this.bytes += error.bytesTransferred ?? 0;
        process.nextTick(failed, withBytesTransferred(error, this.bytes));
      },
    );
  }
}

/** @internal */
export class ReadStream extends Readable implements DeviceReadStream {
  readonly #link: Link;
  #spare: Buffer | undefined;

  constructor(device: Device, options: DeviceStreamOptions | undefined) {
    const link = new Link(device, options, true);
    super(link.streamOptions);
    this.#link = link;
    link.attach(this);
  }

  get bytesRead(): number {
    return this.#link.bytes;
  }

  override _read(): void {
    const { objectMode, highWaterMark } = this.#link.streamOptions;
    const room = (this.#spare ??= Buffer.allocUnsafeSlow(objectMode ? PACKET_BYTES : highWaterMark));
    this.#link.read(
      room,
      (count) => {
        // A partial chunk is a copy, so that a trickle of bytes does not pin a whole buffer each.
        if (count === room.length) this.#spare = undefined;
        this.push(count < 0 ? null : count === room.length ? room : Buffer.from(room.subarray(0, count)));
      },
      (error) => this.destroy(error),
    );
  }

  override _destroy(error: Error | null, callback: Callback): void {
    const cutShort = this.#link.streamOptions.signal?.aborted ? NONE : BRIEF;
    this.#link.destroy(this, error, error === null ? undefined : cutShort, callback);
  }
}

/** @internal */
export class WriteStream extends Writable implements DeviceWriteStream {
  readonly #link: Link;

  constructor(device: Device, options: DeviceStreamOptions | undefined) {
    const link = new Link(device, options, false);
    super(link.streamOptions);
    this.#link = link;
    link.attach(this);
  }

  get bytesWritten(): number {
    return this.#link.bytes;
  }

  override _write(chunk: Buffer, _encoding: string, callback: Callback): void {
    this.#link.write(chunk, callback);
  }

  override _final(callback: Callback): void {
    this.#link.flush(callback);
  }

  override _destroy(error: Error | null, callback: Callback): void {
    const cutShort = error?.name === 'AbortError' ? NONE : BRIEF;
    this.#link.destroy(this, error, this.writableFinished ? undefined : cutShort, callback);
  }
}
