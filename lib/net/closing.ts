// How the stream under a closed channel ends, so that the peer gets what was written.
import { Socket } from 'node:net';
import type { Readable, Writable } from 'node:stream';
import type { Outbound } from './outbound.js';
import { isPlainSocket } from './socket-fd.js';

/** How long bytes that were taken before `close()` may take to leave, and how long a peer may be silent. */
const LINGER_MILLISECONDS = 10_000;
/** The longest wait for the end of a peer that goes on talking. */
const LONGEST_WAIT_MILLISECONDS = 60_000;

/** Ends a stream so that its peer sees an error, where the transport has a way to say so. */
export function breakOff(stream: Writable): void {
  const isTcp = isPlainSocket(stream) && stream.remoteFamily !== undefined;
  if (isTcp && !stream.destroyed) stream.resetAndDestroy();
  else stream.destroy();
}

/** Ends the streams of a channel that has been closed. `input` is the same Duplex as the output, or a stream of its own. */
export function closeStreams(input: Readable, { stream, isIdle, hasFailed }: Outbound): void {
  const isDuplex = input === (stream as unknown);
  if (!isDuplex) input.destroy();
  const wasShutDown = isDuplex && stream.writableEnded;
  const release = wasShutDown ? awaitPeersEnd : (): void => void stream.destroy();
  // The kernel sends what a plain socket holds after a close. Any other stream has to be ended first.
  const isDone = isPlainSocket(stream) && !wasShutDown ? isIdle : stream.writableFinished;
  if (hasFailed) stream.destroy();
  else if (isDone) release(stream);
  else finishWriting(stream, release);
}

/** Runs `work` later, unless `stream` closes first. Returns the function that cancels it. */
function unlessClosed(stream: Writable, milliseconds: number, work: () => void): () => void {
  // No call waits for this, so it must not keep the process alive. The timers are the global ones, which a test can fake.
  const timer = globalThis.setTimeout(work, milliseconds);
  // Under jsdom a timer is a number.
  if (typeof timer === 'object') timer.unref();
  const cancel = (): void => {
    globalThis.clearTimeout(timer);
    stream.off('close', cancel);
  };
  stream.on('close', cancel);
  return cancel;
}

/** Ends `stream`, and calls `then` when what it holds has left. If that takes too long, it is broken off. */
function finishWriting(stream: Writable, then: (stream: Writable) => void): void {
  const cancel = unlessClosed(stream, LINGER_MILLISECONDS, () => {
    breakOff(stream);
  });
  stream.once('finish', () => {
    cancel();
    then(stream);
  });
  stream.end();
}

/**
 * Keeps a socket whose output has ended open until its input ends too. The kernel answers bytes that reach a closed
 * socket with a reset, and then drops all that it has not sent yet. The input must be flowing, and is dropped.
 */
function awaitPeersEnd(stream: Writable): void {
  const destroy = (): void => void stream.destroy();
  if (!(stream instanceof Socket) || !stream.readable) {
    destroy();
    return;
  }
  unlessClosed(stream, LONGEST_WAIT_MILLISECONDS, destroy);
  let cancel = unlessClosed(stream, LINGER_MILLISECONDS, destroy);
  stream.once('end', destroy).on('data', () => {
    cancel();
    cancel = unlessClosed(stream, LINGER_MILLISECONDS, destroy);
  });
}
