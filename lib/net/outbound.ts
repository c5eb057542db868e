import type { Writable } from 'node:stream';
import type { PinnedBytes } from '../channel/pinned-bytes.js';
import { OP_WRITE } from '../channel/selectable.js';
import { ClosedChannelError } from '../errors.js';
import { Direction } from './direction.js';
import { writeDirectly } from './socket-fd.js';

const DIRECT_BYTES = 1 << 20;
const PIECE_BYTES = 64 << 10;
// When the kernel is full, the socket is given this small piece. Its callback tells us when there is room again.
const WAKING_BYTES = 1 << 10;

/**
 * The writes of a channel. They hand their bytes to its stream a piece at a time. A stream may keep a chunk, so each
 * piece is a copy. It cannot give a chunk back or say how much of it was sent, so a piece counts as written once it is
 * handed over.
 */
export class Outbound extends Direction<Writable> {
  #hasLostBytes = false;

  constructor(stream: Writable) {
    super(OP_WRITE, stream);
    while (stream.writableCorked > 0) stream.uncork();
    stream.on('finish', this.advance.bind(this));
    // If bytes were written before the channel was made, an empty write tells us when they have left.
    if (!this.isIdle && stream.writable) stream.write(Buffer.alloc(0), this.#onWritten);
  }

  /** Whether the stream holds nothing. */
  get isIdle(): boolean {
    return this.stream.writableLength === 0;
  }

  /** Hands over one more piece if the last has left. Returns the count once all have, and undefined until then. */
  write(pinned: PinnedBytes, mayWait: boolean): number | undefined {
    if (this.#hasSent(pinned)) return pinned.done;
    this.#checkWritable();
    if (pinned.length === 0) return 0;
    if (!this.isIdle) return undefined;
    // Cold pages of a mapped source are read in on another thread, so that copying them cannot block the event loop.
    const loading = mayWait ? pinned.loadAhead() : undefined;
    if (loading === undefined) this.#send(pinned);
    else loading.listen(this.advance.bind(this));
    if (this.#hasSent(pinned)) return pinned.done;
    this.#checkWritable();
    return undefined;
  }

  /** Ends the output. Returns true once all that was taken has left, and undefined until then. */
  shutdown(): true | undefined {
    this.checkOpen();
    if (this.stream.writableFinished) return true;
    this.throwIfFailed();
    if (!this.stream.writableEnded) this.stream.end();
    return undefined;
  }

  protected canGoOn(): boolean {
    return this.isIdle || this.hasFailed;
  }

  #hasSent(pinned: PinnedBytes): boolean {
    return pinned.remaining === 0 && pinned.done > 0 && this.isIdle && !this.#hasLostBytes;
  }

  #checkWritable(): void {
    this.checkOpen();
    if (this.stream.writableEnded) throw new ClosedChannelError("The channel's output is shut down");
    this.throwIfFailed();
  }

  #send(pinned: PinnedBytes): void {
    const { stream } = this;
    const count = writeDirectly(stream, pinned.next(DIRECT_BYTES));
    if (count !== undefined) pinned.advance(count);
    if (pinned.remaining === 0 || stream.destroyed) return;
    const piece = Buffer.from(pinned.next(count === undefined ? PIECE_BYTES : WAKING_BYTES));
    stream.write(piece, this.#onWritten);
    // A stream that refuses at once has taken nothing.
    if (stream.errored === null) pinned.advance(piece.length);
  }

  readonly #onWritten = (error?: Error | null): void => {
    // A destroyed socket reports a write that it has given up as a success.
    if (error || this.stream.destroyed) this.#hasLostBytes = true;
    if (error) this.fail(error);
    this.advance();
  };
}
