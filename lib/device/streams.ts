// Node streams over a device.
import { Readable, Writable } from 'node:stream';
import { checkBoolean, checkOptions, checkPositive, MAX_CAPACITY } from '../arguments.js';
import { NioError, withBytesTransferred } from '../errors.js';
import { signalOf, timeoutOf, type AbortOptions, type WaitOptions } from '../wait/options.js';

/** The options of `createReadStream` and `createWriteStream`. Aborting `signal` destroys the stream. */
export interface DeviceStreamOptions extends AbortOptions {
  /** Whether the channel is closed when the stream ends or is destroyed. True by default, as in `fs`. */
  autoClose?: boolean | undefined;
  /** The bytes that the stream buffers before it pushes back, and the size of a read. 64 KiB by default. */
  highWaterMark?: number | undefined;
  /** The milliseconds that each read or write may take. */
  timeout?: number | undefined;
}

/** A stream from a device. */
export interface DeviceReadStream extends Readable {
  /** The bytes that the device has given. */
  readonly bytesRead: number;
}

/** A stream to a device. Each chunk is one `write` call. */
export interface DeviceWriteStream extends Writable {
  /** The bytes that the device has taken; final once the stream has emitted `close`. */
  readonly bytesWritten: number;
}

interface StreamedChannel {
  read(dst: Uint8Array, options: WaitOptions): Promise<number>;
  write(src: Uint8Array, options: WaitOptions): Promise<number>;
  close(): Promise<void>;
}

type Callback = (error?: Error | null) => void;

/** What both streams do: make one call at a time, count its bytes, and end it when they are destroyed. */
class Link {
  bytes = 0;
  readonly streamOptions: { highWaterMark: number; signal: AbortSignal | undefined };
  readonly #channel: StreamedChannel;
  readonly #autoClose: boolean;
  readonly #destroyed = new AbortController();
  readonly #callOptions: WaitOptions;
  #lastCall: Promise<unknown> | undefined;

  constructor(channel: StreamedChannel, options: DeviceStreamOptions | undefined) {
    const { autoClose = true, highWaterMark = 64 << 10 } = checkOptions(options);
    checkPositive('highWaterMark', highWaterMark, MAX_CAPACITY);
    this.streamOptions = { highWaterMark, signal: signalOf(options) };
    this.#channel = channel;
    this.#autoClose = checkBoolean('autoClose', autoClose);
    this.#callOptions = { signal: this.#destroyed.signal, timeout: timeoutOf(options) };
  }

  /** The `bytesTransferred` of a failure counts from the start of the stream. */
  call(
    method: 'read' | 'write',
    bytes: Uint8Array,
    done: (count: number) => void,
    failed: (error: Error) => void,
  ): void {
    this.#lastCall = this.#channel[method](bytes, this.#callOptions).then(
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

  destroy(error: Error | null, callback: Callback): void {
    this.#destroyed.abort();
    this.#release().then(
      () => {
        process.nextTick(callback, error);
      },
      (closeError: unknown) => {
        process.nextTick(callback, error ?? closeError);
      },
    );
  }

  async #release(): Promise<void> {
    // Closing first lets the channel see that its output has stalled.
    await Promise.all([this.#autoClose && this.#channel.close(), this.#lastCall]);
  }
}

/** @internal */
export class ReadStream extends Readable implements DeviceReadStream {
  readonly #link: Link;
  #spare: Buffer | undefined;

  constructor(channel: StreamedChannel, options: DeviceStreamOptions | undefined) {
    const link = new Link(channel, options);
    super(link.streamOptions);
    this.#link = link;
  }

  get bytesRead(): number {
    return this.#link.bytes;
  }

  override _read(): void {
    const room = (this.#spare ??= Buffer.allocUnsafeSlow(this.#link.streamOptions.highWaterMark));
    this.#link.call(
      'read',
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
    this.#link.destroy(error, callback);
  }
}

/** @internal */
export class WriteStream extends Writable implements DeviceWriteStream {
  readonly #link: Link;

  constructor(channel: StreamedChannel, options: DeviceStreamOptions | undefined) {
    const link = new Link(channel, options);
    super(link.streamOptions);
    this.#link = link;
  }

  get bytesWritten(): number {
    return this.#link.bytes;
  }

  override _write(chunk: Buffer, _encoding: string, callback: Callback): void {
    this.#link.call(
      'write',
      chunk,
      () => {
        callback();
      },
      callback,
    );
  }

  override _destroy(error: Error | null, callback: Callback): void {
    this.#link.destroy(error, callback);
  }
}
