// What node:net has no call for. These use a socket's descriptor, which Node does not document:
// where there is none, they do nothing and the stream does all the work.
import { readSync, writeSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Readable, Writable } from 'node:stream';

/** Whether `stream` is a TCP or Unix socket itself, with no TLS or subclass in between. */
export function isPlainSocket(stream: Readable | Writable): stream is Socket {
  return Object.getPrototypeOf(stream) === Socket.prototype;
}

// Asked each time, since the number goes to another file as soon as the socket is destroyed.
function descriptorOf(stream: Readable | Writable): number | undefined {
  if (!isPlainSocket(stream) || stream.connecting || stream.destroyed) return undefined;
  const fd = (stream as { _handle?: { fd?: unknown } | null })._handle?.fd;
  return typeof fd === 'number' && fd >= 0 ? fd : undefined;
}

/**
 * Gives the kernel as much of `bytes` as it has room for, without a copy, and returns the count; undefined if
 * the stream has no descriptor. A failure destroys the stream, which must hold no earlier bytes.
 */
export function writeDirectly(stream: Writable, bytes: Uint8Array): number | undefined {
  const fd = descriptorOf(stream);
  if (fd === undefined) return undefined;
  try {
    return writeSync(fd, bytes, 0, bytes.length, null);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') stream.destroy(error as Error);
    return 0;
  }
}

/**
 * Takes what the kernel holds into `room`, without a copy, and returns the count. The end of input is left for
 * the stream to find. A failure destroys the stream.
 */
export function readDirectly(stream: Readable, room: Uint8Array): number {
  const fd = stream.readableLength === 0 ? descriptorOf(stream) : undefined;
  try {
    return fd === undefined ? 0 : readSync(fd, room, 0, room.length, null);
  } catch (error) {
    // EFAULT is the fault of a mapping, which the copy from the stream will meet and report.
    const { code } = error as NodeJS.ErrnoException;
    if (code !== 'EAGAIN' && code !== 'EFAULT') stream.destroy(error as Error);
    return 0;
  }
}

/** Node 20 and 22 report a reset that arrives together with data as a clean end. The kernel still knows. */
export function hiddenReset(stream: Readable): Error | undefined {
  const fd = descriptorOf(stream);
  try {
    if (fd !== undefined) readSync(fd, Buffer.alloc(1), 0, 1, null);
    return undefined;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ECONNRESET' ? (error as Error) : undefined;
  }
}
