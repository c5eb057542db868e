import type { Readable, Writable } from 'node:stream';
import { IOError } from '../errors.js';
import { streamError } from './errors.js';

/** Catches a stream's failure, so that it is never an uncaught event, and keeps it for the calls that follow. */
export class Health {
  hasFailed = false;
  readonly #stream: Readable | Writable;
  readonly #onFailure: () => void;
  #cause: unknown;

  constructor(stream: Readable | Writable, onFailure: () => void) {
    this.#stream = stream;
    this.#onFailure = onFailure;
    const fail = (cause?: unknown): void => {
      this.fail(cause);
    };
    stream.on('error', fail).on('close', () => {
      fail();
    });
    // A stream that was destroyed before now will send no more events.
    if (stream.destroyed) queueMicrotask(fail);
  }

  fail(cause: unknown): void {
    if (this.hasFailed) return;
    this.hasFailed = true;
    this.#cause = this.#stream.errored ?? cause;
    this.#onFailure();
  }

  /** Notices a failure whose event is still to come. */
  update(): void {
    if (this.#stream.errored || this.#stream.destroyed) this.fail(undefined);
  }

  /** Throws if the stream has failed or was destroyed. Each call gets a new error, to record its own progress on. */
  throwIfFailed(): void {
    this.update();
    if (!this.hasFailed) return;
    if (this.#cause !== undefined) throw streamError(this.#cause);
    throw new IOError('The stream under the channel was destroyed', { code: 'ERR_STREAM_PREMATURE_CLOSE' });
  }
}
