import { checkCount, illegalArgument, isCount, show } from '../arguments.js';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { PinnedBytes } from '../channel/pinned-bytes.js';
import type { Channel, ReadableByteChannel, WritableByteChannel } from '../channel/channels.js';
import type { FileChannel } from '../file/file-channel.js';
import { closedError, IOError, withBytesTransferred } from '../errors.js';
import { warnOfUnknownOptions } from '../option-names.js';
import { signalOf, throwIfAborted, type AbortOptions } from '../wait/options.js';
import { bytesTransferredBy } from './errors.js';
import { checkInput, InputStream } from './input-stream.js';
import { checkOutput, OutputStream } from './output-stream.js';
import { firstPiece, writeInPieces } from './ranges.js';
import { CHUNK_BYTES } from './read-loops.js';

/** A channel that can be read without a promise, such as a `FileChannel` or a `DeviceChannel`. */
export interface SyncReadableChannel {
  /** Reads at least one byte into `dst` and advances it. Returns the count, or -1 at the end. */
  readSync(dst: ByteBuffer): number;
  /** Closes the channel. */
  closeSync(): void;
}

/** A channel that can be written without a promise, such as a `FileChannel` or a `DeviceChannel`. */
export interface SyncWritableChannel {
  /** Writes at least one byte of `src` and advances it. Returns the count. */
  writeSync(src: ByteBuffer): number;
  /** Closes the channel. */
  closeSync(): void;
}

type Positioned = Pick<FileChannel, 'size' | 'position'>;

function checkSyncChannel<Kind>(channel: Kind, method: keyof Kind & string): Kind {
  const calls = Object(channel) as Record<string, unknown>;
  if (typeof calls[method] === 'function' && typeof calls.closeSync === 'function') return channel;
  const expected = `one with ${method} and closeSync, such as a FileChannel, since streams are synchronous`;
  throw illegalArgument('The channel', expected, channel);
}

// A channel that moves nothing would keep the stream's caller busy for ever, and a wrong count would invent or drop bytes.
function checkMoved(method: string, count: unknown, length: number): number {
  if (isCount(count, length) && count > 0) return count;
  throw new IOError(`The channel's ${method} returned ${show(count)} instead of a count from 1 to ${length}`);
}

class ChannelInputStream extends InputStream {
  readonly #channel: SyncReadableChannel;

  constructor(channel: SyncReadableChannel) {
    super();
    this.#channel = channel;
  }

  override available(): number {
    const file = this.#asFile();
    // A FIFO has size 0 and no position.
    const size = file?.size() ?? 0;
    return file === undefined || size === 0 ? 0 : Math.max(size - file.position(), 0);
  }

  override skip(count: number): number {
    const skipped = Math.min(checkCount('count', count), this.available());
    if (skipped === 0) return super.skip(count);
    const file = this.#asFile();
    file?.position(file.position() + skipped);
    return skipped;
  }

  override close(): void {
    this.#channel.closeSync();
  }

  override nextReadMayWait(): boolean {
    return (this.#asFile()?.size() ?? 0) === 0;
  }

  #asFile(): Positioned | undefined {
    const { size, position } = this.#channel as Partial<Positioned>;
    return size && position ? (this.#channel as SyncReadableChannel & Positioned) : undefined;
  }

  protected override _readBytes(bytes: Uint8Array, offset: number, length: number): number {
    const count = this.#channel.readSync(ByteBuffer.wrap(firstPiece(bytes, offset, length)));
    return count === -1 ? count : checkMoved('readSync', count, length);
  }
}

class ChannelOutputStream extends OutputStream {
  readonly #channel: SyncWritableChannel;

  constructor(channel: SyncWritableChannel) {
    super();
    this.#channel = channel;
  }

  override close(): void {
    this.#channel.closeSync();
  }

  override checkTargetIsOpen(): void {
    if ((this.#channel as Partial<Channel>).isOpen?.() === false) throw closedError();
  }

  protected override _writeBytes(bytes: Uint8Array, offset: number, length: number): void {
    writeInPieces(bytes, offset, length, (piece) =>
      checkMoved('writeSync', this.#channel.writeSync(ByteBuffer.wrap(piece)), piece.length),
    );
  }
}

/** The promise of synchronous work, which runs now. */
function promised<Result>(work: () => Result, options?: AbortOptions): Promise<Result> {
  return new Promise((resolve) => {
    throwIfAborted(signalOf(options));
    warnOfUnknownOptions(options, ['signal']);
    resolve(work());
  });
}

// The stream may be the caller's own class, which could keep an array. So it is given copies, never native memory.
class StreamChannel<Stream extends InputStream | OutputStream> implements Channel {
  #open = true;

  constructor(protected readonly stream: Stream) {}

  isOpen(): boolean {
    return this.#open;
  }

  close(): Promise<void> {
    return promised(() => {
      this.closeSync();
    });
  }

  closeSync(): void {
    if (!this.#open) return;
    this.#open = false;
    this.stream.close();
  }

  [Symbol.dispose](): void {
    this.closeSync();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  protected using(pinned: PinnedBytes, work: (pinned: PinnedBytes) => number): number {
    try {
      if (!this.#open) throw closedError();
      return work(pinned);
    } catch (error) {
      throw withBytesTransferred(error, pinned.done);
    } finally {
      pinned.release();
    }
  }
}

class InputStreamChannel extends StreamChannel<InputStream> implements ReadableByteChannel {
  #copy = Buffer.alloc(0);

  read(dst: ByteBuffer, options?: AbortOptions): Promise<number> {
    return promised(() => this.readSync(dst), options);
  }

  readSync(dst: ByteBuffer): number {
    return this.using(PinnedBytes.destination(dst), (pinned) => {
      const size = Math.min(pinned.length, CHUNK_BYTES);
      const copy = this.#copy.length < size ? (this.#copy = Buffer.alloc(size)) : this.#copy;
      const deliver = (count: number): void => {
        pinned.next(count).set(copy.subarray(0, count));
        pinned.advance(count);
      };
      do {
        let count: number;
        try {
          count = this.stream.read(copy, 0, Math.min(copy.length, pinned.remaining));
        } catch (error) {
          deliver(bytesTransferredBy(error));
          throw error;
        }
        if (count < 0) return pinned.done || -1;
        deliver(count);
      } while (pinned.remaining > 0 && this.stream.available() > 0);
      return pinned.done;
    });
  }
}

class OutputStreamChannel extends StreamChannel<OutputStream> implements WritableByteChannel {
  write(src: ByteBuffer, options?: AbortOptions): Promise<number> {
    return promised(() => this.writeSync(src), options);
  }

  writeSync(src: ByteBuffer): number {
    return this.using(PinnedBytes.source(src), (pinned) => {
      if (pinned.remaining === 0) this.stream.checkTargetIsOpen();
      while (pinned.remaining > 0) {
        const copy = Buffer.from(pinned.next(CHUNK_BYTES));
        try {
          this.stream.write(copy);
        } catch (error) {
          pinned.advance(bytesTransferredBy(error));
          throw error;
        }
        pinned.advance(copy.length);
      }
      return pinned.done;
    });
  }
}

/** A channel that reads `input` and closes it. A read blocks for as long as the stream does. */
function newChannel(
  input: InputStream,
): ReadableByteChannel & SyncReadableChannel & Disposable & AsyncDisposable;
/** A channel that writes `output` and closes it. A write blocks for as long as the stream does. */
function newChannel(
  output: OutputStream,
): WritableByteChannel & SyncWritableChannel & Disposable & AsyncDisposable;
function newChannel(stream: unknown): Channel {
  if (stream instanceof InputStream) return new InputStreamChannel(checkInput(stream));
  if (stream instanceof OutputStream) return new OutputStreamChannel(checkOutput(stream));
  throw illegalArgument('stream', 'an InputStream or an OutputStream', stream);
}

/** Joins streams and channels. Closing what it returns closes what it was given. */
export const Channels = Object.freeze({
  /** An unbuffered stream that reads from the channel's position. */
  newInputStream: (channel: SyncReadableChannel): InputStream =>
    new ChannelInputStream(checkSyncChannel(channel, 'readSync')),
  /** An unbuffered stream that writes at the channel's position. */
  newOutputStream: (channel: SyncWritableChannel): OutputStream =>
    new ChannelOutputStream(checkSyncChannel(channel, 'writeSync')),
  /** A channel over a stream. Its calls block for as long as the stream does. */
  newChannel,
});
