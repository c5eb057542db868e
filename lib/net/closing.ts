// How the stream under a closed channel ends, so that the peer gets what was written.
import { Socket } from 'node:net';
import type { Writable } from 'node:stream';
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

/** Runs `work` later, unless `stream` closes first. Returns the function that cancels it. */
function unlessClosed(stream: Writable, milliseconds: number, work: () => void): () => void {
  // The global timers, so that a test's fake timers can end these long waits.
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
export function finishWriting(stream: Writable, then: (stream: Writable) => void): void {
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
export function awaitPeersEnd(stream: Writable): void {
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
