import type { Writable } from 'node:stream';
import type { PinnedBytes } from '../channel/pinned-bytes.js';
import { writeDirectly } from './socket-fd.js';

const DIRECT_BYTES = 1 << 20;
const PIECE_BYTES = 64 << 10;
// When the kernel is full, the socket is given this small piece. Its callback tells us when there is room again.
const WAKING_BYTES = 1 << 10;

/**
 * Hands bytes to a stream, a piece at a time. A stream may keep a chunk, so each piece is a copy. It cannot give a
 * chunk back or say how much of it was sent, so a piece counts as written once it is handed over.
 */
export class Outbound {
  readonly #stream: Writable;
  readonly #onWritten: (error?: Error | null) => void;
  #hasLost = false;

  /** @param onWritten Called later for each piece, when the stream has sent it or failed to. */
  constructor(stream: Writable, onWritten: (error?: Error | null) => void) {
    this.#stream = stream;
    this.#onWritten = (error) => {
      // A destroyed socket reports a write that it has given up as a success.
      if (error || stream.destroyed) this.#hasLost = true;
      onWritten(error);
    };
  }

  /** Whether the stream holds nothing. */
  get isIdle(): boolean {
    return this.#stream.writableLength === 0;
  }

  /** Whether the stream has sent all that it was given. */
  get hasSentAll(): boolean {
    return this.isIdle && !this.#hasLost;
  }

  /** Takes the next bytes of `pinned`. Unless all have then left, `onWritten` follows. The stream must be idle. */
  send(pinned: PinnedBytes): void {
    const stream = this.#stream;
    const count = writeDirectly(stream, pinned.next(DIRECT_BYTES));
    if (count !== undefined) pinned.advance(count);
    if (pinned.remaining === 0 || stream.destroyed) return;
    const piece = Buffer.from(pinned.next(count === undefined ? PIECE_BYTES : WAKING_BYTES));
    stream.write(piece, this.#onWritten);
    // A stream that refuses at once has taken nothing.
    if (stream.errored === null) pinned.advance(piece.length);
  }
}
