import { Duplex, type Readable, type Writable } from 'node:stream';
import type { PinnedBytes } from '../channel/pinned-bytes.js';
import { OP_READ, OP_WRITE, type Readiness } from '../channel/selectable.js';
import { ClosedChannelError, closedError, EOFError } from '../errors.js';
import { awaitPeersEnd, finishWriting } from './closing.js';
import { RetriedCalls } from './retried-calls.js';
import { isPlainSocket } from './socket-fd.js';
import { Health } from './health.js';
import { Inbound } from './inbound.js';
import { Outbound } from './outbound.js';
import { Watchers } from '../channel/watchers.js';

/**
 * The state of the streams under a SocketChannel. Its calls never wait. They return undefined when they cannot
 * finish yet, and the two queues then try them again at the stream's next event.
 */
export class Connection implements Readiness {
  readonly validOps = OP_READ | OP_WRITE;
  readonly reads = new RetriedCalls(() => {
    this.#notifyIfReady(OP_READ);
  });
  readonly writes = new RetriedCalls(() => {
    this.#notifyIfReady(OP_WRITE);
  });
  isOpen = true;
  readonly #input: Readable;
  readonly #output: Writable;
  readonly #watchers = new Watchers();
  readonly #inbound: Inbound;
  readonly #outbound: Outbound;
  readonly #inputHealth: Health;
  readonly #outputHealth: Health;

  /** `input` and `output` are either the same Duplex, or two streams that end and fail separately. */
  constructor(input: Readable, output: Writable) {
    const moveReads = (): void => {
      this.reads.advance();
    };
    const moveWrites = (): void => {
      this.writes.advance();
    };
    this.#input = input;
    this.#output = output;
    if (input instanceof Duplex) input.allowHalfOpen = true;
    while (output.writableCorked > 0) output.uncork();
    this.#inbound = new Inbound(input, moveReads);
    this.#outbound = new Outbound(output, (error) => {
      if (error) this.#outputHealth.fail(error);
      moveWrites();
    });
    this.#inputHealth = new Health(input, () => {
      this.#inbound.salvage();
      moveReads();
    });
    this.#outputHealth = new Health(output, moveWrites);
    output.on('finish', moveWrites);
    // Bytes that were written before the channel was made: an empty write tells us when they have left.
    if (!this.#outbound.isIdle && output.writable) output.write(Buffer.alloc(0), moveWrites);
  }

  readyOps(ops: number): number {
    const inbound = this.#inbound;
    const canRead =
      this.reads.isEmpty && (!inbound.isEmpty || inbound.hasEnded || this.#inputHealth.hasFailed);
    const canWrite = this.writes.isEmpty && (this.#outbound.isIdle || this.#outputHealth.hasFailed);
    return ops & ((canRead ? OP_READ : 0) | (canWrite ? OP_WRITE : 0));
  }

  watch(ops: number, listener: () => void): () => void {
    return this.#watchers.add(ops, listener);
  }

  checkOpen(): void {
    if (!this.isOpen) throw closedError();
  }

  /** Reads what has arrived. Returns the count, or -1 at the end. */
  read(pinned: PinnedBytes): number | undefined {
    this.checkOpen();
    if (pinned.remaining === 0) return 0;
    this.#inputHealth.update();
    const before = pinned.done;
    this.#inbound.moveTo(pinned);
    if (pinned.done > before) return pinned.done;
    if (this.#inbound.hasEnded) return -1;
    this.#inputHealth.throwIfFailed();
    return undefined;
  }

  readFully(pinned: PinnedBytes): number | undefined {
    do {
      const count = this.read(pinned);
      if (count === undefined) return undefined;
      if (count < 0) throw new EOFError(`The input ended after ${pinned.done} of ${pinned.length} bytes`);
    } while (pinned.remaining > 0);
    return pinned.done;
  }

  /** Hands over one more piece if the last has left. Returns the count once all of them have. */
  write(pinned: PinnedBytes): number | undefined {
    if (pinned.remaining === 0 && pinned.done > 0 && this.#outbound.hasSentAll) return pinned.done;
    this.#checkWritable();
    if (pinned.length === 0) return 0;
    if (!this.#outbound.isIdle) return undefined;
    this.#outbound.send(pinned);
    if (pinned.remaining === 0 && this.#outbound.hasSentAll) return pinned.done;
    this.#checkWritable();
    return undefined;
  }

  /** Ends the output. Returns true once all that was taken has left. */
  shutdownOutput(): true | undefined {
    this.checkOpen();
    if (this.#output.writableFinished) return true;
    this.#outputHealth.throwIfFailed();
    if (!this.#output.writableEnded) this.#output.end();
    return undefined;
  }

  /** Ends the input: what has arrived and what will is dropped, and reads give -1. */
  shutdownInput(): void {
    this.checkOpen();
    this.#inbound.discard();
    this.#inbound.hasEnded = true;
    this.reads.attemptAll();
  }

  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.#inbound.discard();
    this.reads.attemptAll();
    this.writes.attemptAll();
    this.#watchers.notify();
    const stream = this.#output;
    if (this.#input !== (stream as unknown)) this.#input.destroy();
    const wasShutDown = stream.writableEnded && this.#input === (stream as unknown);
    const release = wasShutDown ? awaitPeersEnd : (): void => void stream.destroy();
    // The kernel sends what a plain socket holds after a close. Any other stream has to be ended first.
    const isDone = isPlainSocket(stream) && !wasShutDown ? this.#outbound.isIdle : stream.writableFinished;
    if (this.#outputHealth.hasFailed) stream.destroy();
    else if (isDone) release(stream);
    else finishWriting(stream, release);
  }

  #checkWritable(): void {
    this.checkOpen();
    if (this.#output.writableEnded) throw new ClosedChannelError("The channel's output is shut down");
    this.#outputHealth.throwIfFailed();
  }

  #notifyIfReady(op: number): void {
    if (this.readyOps(op) !== 0) this.#watchers.notify(op);
  }
}
