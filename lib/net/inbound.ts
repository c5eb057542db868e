import type { Readable } from 'node:stream';
import { isBytes, show } from '../arguments.js';
import type { PinnedBytes } from '../channel/pinned-bytes.js';
import { partOf } from '../memory/storage.js';
import { IOError } from '../errors.js';
import { failureBehindEnd, readDirectly } from './socket-fd.js';

// The stream is paused while this much waits to be read.
const HIGH_WATER_BYTES = 128 << 10;
// The most that Node takes from a socket at a time.
const FULL_CHUNK_BYTES = 64 << 10;
const DIRECT_BYTES = 1 << 20;

/** The bytes that a stream has delivered and nobody has read yet. */
export class Inbound {
  /** Whether the stream has ended in good order. */
  hasEnded: boolean;
  readonly #stream: Readable;
  readonly #onChange: () => void;
  #chunks: Uint8Array[] = [];
  /** The first unread byte is at `#offset` of the chunk at `#first`. */
  #first = 0;
  #offset = 0;
  #length = 0;
  #isPaused = false;
  #isDiscarding = false;
  /** Whether the last read from the kernel filled its buffer, so that more is likely to be waiting. */
  #isBacklogged = false;

  constructor(stream: Readable, onChange: () => void) {
    this.#stream = stream;
    this.#onChange = onChange;
    this.hasEnded = stream.readableEnded;
    // A 'readable' listener that was left behind would keep the stream from flowing.
    stream.removeAllListeners('readable').on('data', this.#onData);
    // This listener has to run before Node's own, which may destroy the socket.
    stream.prependListener('end', () => {
      const failure = failureBehindEnd(stream, (chunk) => {
        if (!this.#isDiscarding) this.#add(chunk);
      });
      if (failure === undefined) this.hasEnded = true;
      else stream.destroy(failure);
      onChange();
    });
    stream.resume();
  }

  get isEmpty(): boolean {
    return this.#length === 0;
  }

  /** Moves as many bytes as fit into `pinned`. */
  moveTo(pinned: PinnedBytes): void {
    while (pinned.remaining > 0 && !this.isEmpty) {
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
      const count = readDirectly(this.#stream, room);
      this.#isBacklogged = count === room.length;
      pinned.advance(count);
    }
    if (this.#isPaused && this.#length < HIGH_WATER_BYTES) {
      this.#isPaused = false;
      this.#stream.resume();
    }
  }

  /** Takes over what a failed stream had received but not yet delivered. */
  salvage(): void {
    if (this.#isDiscarding) return;
    this.#stream.off('data', this.#onData).pause();
    for (let chunk: unknown; isBytes((chunk = this.#stream.read()));) this.#add(chunk);
  }

  /** Drops what has arrived, and all that will. */
  discard(): void {
    this.#stream.off('data', this.#onData).resume();
    this.#isDiscarding = true;
    this.#isBacklogged = false;
    this.#chunks = [];
    this.#first = this.#offset = this.#length = 0;
  }

  readonly #onData = (chunk: unknown): void => {
    if (!isBytes(chunk)) {
      this.#stream.off('data', this.#onData);
      this.#stream.destroy(new IOError(`The stream gave ${show(chunk)} where a channel needs bytes`));
      return;
    }
    this.#add(chunk);
    this.#isBacklogged = chunk.length === FULL_CHUNK_BYTES;
    this.#onChange();
    if (this.#length >= HIGH_WATER_BYTES) {
      this.#isPaused = true;
      this.#stream.pause();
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
