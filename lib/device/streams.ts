// Node streams over a device.
import { addAbortSignal, Readable, Writable } from 'node:stream';
import { addon } from '../addon/addon.js';
import { checkBoolean, checkPositive, MAX_CAPACITY } from '../arguments.js';
import { ClosedChannelError, NioError, TimeoutError, withBytesTransferred } from '../errors.js';
import { warnOfUnknownOptions } from '../option-names.js';
import { signalOf, timeoutOf, type AbortOptions } from '../wait/options.js';
import type { Steps } from '../wait/wait.js';
import type { Closing } from './closing.js';
import type { Direction } from './direction.js';
import type { Input } from './input.js';
import type { Output } from './output.js';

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
const OPTIONS = ['autoClose', 'highWaterMark', 'objectMode', 'timeout', 'signal'];

type Callback<Result = never> = (error?: Error | null, result?: Result) => void;
type Channel = Pick<Closing, 'close'>;

/** What both streams do: make one call at a time, and end it when they are destroyed. */
class Link {
  /** The bytes that the device has given or taken. */
  bytes = 0;
  readonly streamOptions: { highWaterMark: number; objectMode: boolean };
  readonly timeout: number | undefined;
  readonly signal: AbortSignal | undefined;
  readonly autoClose: boolean;
  readonly #destroyed = new AbortController();
  #lastCall: Promise<unknown> | undefined;

  constructor(
    private readonly channel: Channel,
    private readonly direction: Direction,
    options: DeviceStreamOptions | undefined,
  ) {
    direction.checkOpen();
    this.signal = signalOf(options);
    this.timeout = timeoutOf(options);
    const given = warnOfUnknownOptions(options, OPTIONS);
    const { autoClose = true, objectMode: wanted = false } = given;
    const objectMode = checkBoolean('objectMode', wanted) && direction.syscall === 'read';
    const { highWaterMark = objectMode ? 16 : 64 << 10 } = given;
    checkPositive('highWaterMark', highWaterMark, MAX_CAPACITY);
    this.streamOptions = { highWaterMark, objectMode };
    this.autoClose = checkBoolean('autoClose', autoClose);
  }

  /** The last step in making a stream, since a signal that is aborted already destroys it at once. */
  attach(stream: Readable | Writable, endAtClose: () => void): void {
    this.direction.streams.set(this, endAtClose);
    if (this.signal !== undefined) addAbortSignal(this.signal, stream);
  }

  /** The `bytesTransferred` of a failure counts from the start of the stream. */
  call<Result>(name: string, steps: Steps<Result>, callback: Callback<Result>): void {
    // At the end, the timeout is for output that stands still, which the steps see to.
    const options = { signal: this.#destroyed.signal, timeout: name === 'drain' ? undefined : this.timeout };
    this.#lastCall = this.direction.run(name, steps, options).then(
      (result) => {
        if (typeof result === 'number') this.bytes += result;
        // The callback runs outside the promise, so that what a listener throws is an uncaught exception.
        process.nextTick(callback, null, result);
      },
      (error: unknown) => {
        if (error instanceof NioError) this.bytes += error.bytesTransferred ?? 0;
        process.nextTick(callback, withBytesTransferred(error, this.bytes));
      },
    );
  }

  /** After a failure, unsent output gets only brief patience. After an abort it gets none. */
  destroy(error: Error | null, hasFailed: boolean, isAborted: boolean, callback: Callback): void {
    const { device, streams } = this.direction;
    streams.delete(this);
    const givesUp = hasFailed && this.autoClose && device.isOpen;
    if (givesUp) addon().giveUpOutput(device.handle);
    const timeout = givesUp && isAborted ? 0 : undefined;
    // Closing first lets the channel see that its output has stalled. A close under way reports to its own caller.
    const closed = this.autoClose && this.channel.close({ timeout });
    this.#destroyed.abort();
    void Promise.allSettled([closed, this.#lastCall]).then(([close]) => {
      const failure: unknown = close.status === 'rejected' ? close.reason : null;
      process.nextTick(callback, error ?? (givesUp && failure instanceof TimeoutError ? null : failure));
    });
  }
}

/** @internal Its consumer gets every byte that it reads, or else an open channel gets them back. */
export class ReadStream extends Readable implements DeviceReadStream {
  readonly #link: Link;
  readonly #input: Input;
  /** Comes after the chunks that are buffered. */
  #failure: Error | undefined;
  /** Whether what was buffered has gone back to the channel. */
  #hasGivenBack = false;

  constructor(channel: Channel, input: Input, options: DeviceStreamOptions | undefined) {
    const link = new Link(channel, input, options);
    super(link.streamOptions);
    this.#link = link;
    this.#input = input;
    link.attach(this, () => {
      // A consumer gets what is buffered, and then the end, since the stream's next read finds the channel closed.
      if (this.listenerCount('data') + this.listenerCount('readable') > 0) this.read(0);
      else this.destroy();
    });
  }

  get bytesRead(): number {
    return this.#link.bytes;
  }

  override read(size?: number): unknown {
    if (this.#hasGivenBack) return null;
    if (this.#failure === undefined) return super.read(size);
    const chunk: unknown = super.read(size && Math.min(size, this.readableLength));
    if (this.readableLength === 0) this.destroy(this.#failure);
    return chunk;
  }

  override _read(): void {
    const { objectMode, highWaterMark } = this.#link.streamOptions;
    const size = objectMode ? PACKET_BYTES : highWaterMark;
    const { kept } = this.#input;
    const steps = this.#input.fill(size, () => kept.length > 0);
    this.#link.call('read', steps, (error, hasInput) => {
      // The bytes are the channel's until now, so a stream that was destroyed meanwhile loses none.
      if (this.destroyed) return;
      const count = error ? 0 : Math.min(kept.available, size);
      this.#link.bytes += count;
      if (count > 0) this.push(kept.take(count));
      else if (hasInput) this._read();
      else if (!error || error instanceof ClosedChannelError) this.push(null);
      else this.#failure = error;
      if (!error) return;
      // A consumer that is paused, or waits for more than is buffered, would not look again by itself.
      this.read(0);
      if (this.readableLength > 0) this.emit('readable');
    });
  }

  override _destroy(error: Error | null, callback: Callback): void {
    // A closed channel could give the bytes to nobody, so they then stay for `read()`.
    if (this.#input.device.isOpen && !this.#link.autoClose) this.#giveBack();
    // The error cannot tell of an abort, since Node also makes an AbortError when a `for await` loop is left.
    this.#link.destroy(error, error !== null, this.#link.signal?.aborted === true, callback);
  }

  #giveBack(): void {
    const buffered = Reflect.get(this, 'readableBuffer') as Iterable<Buffer | string | null>;
    const encoding = this.readableEncoding ?? undefined;
    const pieces = [...buffered].flatMap((chunk) =>
      typeof chunk === 'string' ? Buffer.from(chunk, encoding) : (chunk ?? []),
    );
    this.#input.unread(pieces, this.readableObjectMode);
    this.#hasGivenBack = true;
  }
}

/** @internal */
export class WriteStream extends Writable implements DeviceWriteStream {
  readonly #link: Link;
  readonly #output: Output;

  constructor(channel: Channel, output: Output, options: DeviceStreamOptions | undefined) {
    const link = new Link(channel, output, options);
    super(link.streamOptions);
    this.#link = link;
    this.#output = output;
    link.attach(this, () => this.destroy());
  }

  get bytesWritten(): number {
    return this.#link.bytes;
  }

  override _write(chunk: Buffer, _encoding: string, callback: Callback<number>): void {
    this.#link.call('write', this.#output.write(chunk), callback);
  }

  override _final(callback: Callback<void>): void {
    const flush = this.#output.flush(this.#link.timeout ?? Infinity);
    this.#link.call('drain', this.#output.inTurn(flush), callback);
  }

  override _destroy(error: NodeJS.ErrnoException | null, callback: Callback): void {
    // Node also makes an AbortError of its own when no signal has aborted, as for a disposal. That one has no cause.
    const isAborted =
      error?.name === 'AbortError' && (error.code !== 'ABORT_ERR' || error.cause !== undefined);
    this.#link.destroy(error, !this.writableFinished, isAborted, callback);
  }
}
