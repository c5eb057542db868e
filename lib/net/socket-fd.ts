// The things that node:net has no call for. They use a socket's descriptor, which Node does not document:
// where there is none, they do nothing and the stream does all the work.
import { readSync, writeSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Readable, Writable } from 'node:stream';

const IS_DENO = 'deno' in process.versions;
// This is small enough to come from Buffer's pool, since most sockets have nothing left at their end.
const REST_BYTES = 2048;

/** Whether `stream` is a TCP or Unix socket itself, with no TLS or subclass in between. */
export function isPlainSocket(stream: Readable | Writable): stream is Socket {
  return Object.getPrototypeOf(stream) === Socket.prototype;
}

// The descriptor is never kept, since another file may get its number as soon as the socket is destroyed.
function anyDescriptorOf(socket: Socket): number | undefined {
  // Deno's fs calls do not take the descriptor of a socket.
  if (socket.connecting || socket.destroyed || IS_DENO) return undefined;
  const fd = (socket as { _handle?: { fd?: unknown } | null })._handle?.fd;
  return typeof fd === 'number' && fd >= 0 ? fd : undefined;
}

function descriptorOf(stream: Readable | Writable): number | undefined {
  return isPlainSocket(stream) ? anyDescriptorOf(stream) : undefined;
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
    // EFAULT means that `room` is a mapping that has lost a page. The next copy into it reports that.
    const { code } = error as NodeJS.ErrnoException;
    if (code !== 'EAGAIN' && code !== 'EFAULT') stream.destroy(error as Error);
    return 0;
  }
}

/**
 * Node 20 and 22 report a clean end for a socket that has failed right behind some data, by a reset or a timeout,
 * and may not have read all of that data. This asks the kernel: it gives the rest to `keep`, and returns the error.
 */
export function failureBehindEnd(stream: Readable, keep: (chunk: Buffer) => void): Error | undefined {
  // A terminal can be read on after its end, and that input is not ours.
  const fd = stream instanceof Socket && !('isTTY' in stream) ? anyDescriptorOf(stream) : undefined;
  if (fd === undefined) return undefined;
  const room = Buffer.allocUnsafe(REST_BYTES);
  try {
    for (let count; (count = readSync(fd, room, 0, room.length, null)) > 0;) {
      // The rest of a TLS connection is encrypted, so only its error is of use.
      if (isPlainSocket(stream)) keep(Buffer.from(room.subarray(0, count)));
      else if (count === room.length) break;
    }
    return undefined;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EAGAIN' ? undefined : (error as Error);
  }
}
