import { Duplex, type Readable } from 'node:stream';
import { isBytes, show } from '../arguments.js';
import type { PinnedBytes } from '../channel/pinned-bytes.js';
import { OP_READ } from '../channel/selectable.js';
import { EOFError, IOError } from '../errors.js';
import { partOf } from '../memory/storage.js';
import { Direction } from './direction.js';
import { failureBehindEnd, readDirectly } from './socket-fd.js';

// The stream is paused while this much waits to be read.
const HIGH_WATER_BYTES = 128 << 10;
// The most that Node takes from a socket at a time.
const FULL_CHUNK_BYTES = 64 << 10;
const DIRECT_BYTES = 1 << 20;

/** The reads of a channel, and the bytes that its stream has delivered and nobody has read yet. */
export class Inbound extends Direction<Readable> {
  /** Whether the stream has ended in good order. */
  #hasEnded: boolean;
  #chunks: Uint8Array[] = [];
  /** The first unread byte is at `#offset` of the chunk at `#first`. */
  #first = 0;
  #offset = 0;
  #length = 0;
  #isStreamPaused = false;
  #isDiscarding = false;
  /** Whether the last read from the kernel filled its buffer, so that more is likely to be waiting. */
  #isBacklogged = false;

  constructor(stream: Readable) {
    super(OP_READ, stream);
    this.#hasEnded = stream.readableEnded;
    if (stream instanceof Duplex) stream.allowHalfOpen = true;
    // A 'readable' listener that was left behind would keep the stream from flowing.
    stream.removeAllListeners('readable').on('data', this.#onData);
    // This listener has to run before Node's own, which may destroy the socket.
    stream.prependListener('end', () => {
      const failure = failureBehindEnd(stream, (chunk) => {
        if (!this.#isDiscarding) this.#add(chunk);
      });
      if (failure === undefined) this.#hasEnded = true;
      else stream.destroy(failure);
      this.advance();
    });
    stream.resume();
  }

  /** Reads what has arrived. Returns the count, -1 at the end, or undefined if nothing has arrived. */
  read(pinned: PinnedBytes): number | undefined {
    this.checkOpen();
    if (pinned.remaining === 0) return 0;
    this.noticeFailure();
    const before = pinned.done;
    this.#moveTo(pinned);
    if (pinned.done > before) return pinned.done;
    if (this.#hasEnded) return -1;
    this.throwIfFailed();
    return undefined;
  }

  /** Returns the count once `pinned` is full, and undefined until then. */
  readFully(pinned: PinnedBytes): number | undefined {
    do {
      const count = this.read(pinned);
      if (count === undefined) return undefined;
      if (count < 0) throw new EOFError(`The input ended after ${pinned.done} of ${pinned.length} bytes`);
    } while (pinned.remaining > 0);
    return pinned.done;
  }

  /** Ends the input: what has arrived and what will is dropped, and reads give -1. */
  discard(): void {
    this.stream.off('data', this.#onData).resume();
    this.#isDiscarding = this.#hasEnded = true;
    this.#isBacklogged = false;
    this.#chunks = [];
    this.#first = this.#offset = this.#length = 0;
    this.advance();
  }

  protected canGoOn(): boolean {
    return this.#length > 0 || this.#hasEnded || this.hasFailed;
  }

  /** First takes over what the stream had received but not yet delivered. */
  protected override fail(cause: unknown): void {
    if (!this.hasFailed && !this.#isDiscarding) {
      this.stream.off('data', this.#onData).pause();
      for (let chunk: unknown; isBytes((chunk = this.stream.read()));) this.#add(chunk);
    }
    super.fail(cause);
  }

  /** Moves as many bytes as fit into `pinned`. */
  #moveTo(pinned: PinnedBytes): void {
    while (pinned.remaining > 0 && this.#length > 0) {
      const chunk = this.#chunks[this.#first];
      const room = pinned.next(chunk.length - this.#offset);
      room.set(room.length === chunk.length ? chunk : partOf(chunk, this.#offset, room.length));
      pinned.advance(room.length);
      this.#consume(room.length);
    }
    if (this.#isBacklogged && pinned.remaining >= FULL_CHUNK_BYTES) {
      // The kernel cannot take bytes back, so a mapping that has faulted must throw before it is given any.
      pinned.throwIfFaulted();
      const room = pinned.next(DIRECT_BYTES);
      const count = readDirectly(this.stream, room);
      this.#isBacklogged = count === room.length;
      pinned.advance(count);
    }
    if (this.#isStreamPaused && this.#length < HIGH_WATER_BYTES) {
      this.#isStreamPaused = false;
      this.stream.resume();
    }
  }

  readonly #onData = (chunk: unknown): void => {
    if (!isBytes(chunk)) {
      this.stream.off('data', this.#onData);
      this.stream.destroy(new IOError(`The stream gave ${show(chunk)} where a channel needs bytes`));
      return;
    }
    this.#add(chunk);
    this.#isBacklogged = chunk.length === FULL_CHUNK_BYTES;
    this.advance();
    if (this.#length >= HIGH_WATER_BYTES) {
      this.#isStreamPaused = true;
      this.stream.pause();
    }
  };

  #add(chunk: Uint8Array): void {
    if (chunk.length > 0) this.#chunks.push(chunk);
    this.#length += chunk.length;
  }

  #consume(count: number): void {
    this.#length -= count;
    this.#offset += count;
    if (this.#offset < this.#chunks[this.#first].length) return;
    this.#offset = 0;
    if (2 * ++this.#first < this.#chunks.length) return;
    this.#chunks = this.#chunks.slice(this.#first);
    this.#first = 0;
  }
}
