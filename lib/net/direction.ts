import type { Readable, Writable } from 'node:stream';
import { IOError } from '../errors.js';
import { streamError } from './errors.js';
import { SocketCalls } from './socket-calls.js';

/** The calls on one stream. Its failure is never an uncaught event, but is kept for the calls that follow. */
export abstract class Direction<Stream extends Readable | Writable> extends SocketCalls {
  hasFailed = false;
  #cause: unknown;

  constructor(
    op: number,
    readonly stream: Stream,
  ) {
    super(op);
    stream.on('error', this.fail.bind(this)).on('close', this.fail.bind(this, undefined));
    // A stream that was destroyed before now will send no more events.
    if (stream.destroyed) queueMicrotask(this.fail.bind(this, undefined));
  }

  protected fail(cause: unknown): void {
    if (this.hasFailed) return;
    this.hasFailed = true;
    this.#cause = this.stream.errored ?? cause;
    this.advance();
  }

  /** Notices a failure whose event is still to come. */
  protected noticeFailure(): void {
    if (this.stream.errored || this.stream.destroyed) this.fail(undefined);
  }

  /** Throws if the stream has failed or was destroyed. Each call gets a new error, to record its own progress on. */
  protected throwIfFailed(): void {
    this.noticeFailure();
    if (!this.hasFailed) return;
    if (this.#cause !== undefined) throw streamError(this.#cause);
    throw new IOError('The stream under the channel was destroyed', { code: 'ERR_STREAM_PREMATURE_CLOSE' });
  }
}
