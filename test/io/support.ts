import { readdirSync, readlinkSync } from 'node:fs';
import { IOError } from 'nio-native';
import { InputStream, OutputStream } from 'nio-native/io';

export const latin1 = (text: string) => Buffer.from(text, 'latin1');

/** Bytes that do not repeat soon. */
export function pattern(length: number) {
  return Buffer.from(
    Uint8Array.from({ length }, (_, index) => (Math.imul(index + 1, 2654435761) >>> 24) ^ (index >> 9)),
  );
}

/** How many descriptors of this process name `path`. */
export function descriptorsOf(path: string) {
  return readdirSync('/proc/self/fd').filter((fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`) === path;
    } catch {
      return false;
    }
  }).length;
}

export function thrownBy(work: () => unknown) {
  try {
    work();
  } catch (error) {
    return error as IOError & { suppressed?: unknown[]; offset?: number };
  }
  throw new Error('Nothing was thrown');
}

/** Gives at most `most` bytes at a time, notes what it is asked for, and fails once at byte `failAt`. */
export class Trickle extends InputStream {
  position = 0;
  requests: number[] = [];
  closes = 0;

  constructor(
    readonly data: Uint8Array,
    readonly most = 1,
    public failAt = Infinity,
  ) {
    super();
  }

  override read(bytes: Uint8Array, offset: number, length: number) {
    this.requests.push(length);
    if (this.position === this.failAt) {
      this.failAt = Infinity;
      throw new IOError('The source failed');
    }
    const count = Math.min(length, this.most, this.data.length - this.position, this.failAt - this.position);
    bytes.set(this.data.subarray(this.position, this.position + count), offset);
    this.position += count;
    return count === 0 ? -1 : count;
  }

  override close() {
    this.closes++;
  }
}

/** Takes one byte at a time until it has `room`, and notes flushes and closes. */
export class Sink extends OutputStream {
  taken: number[] = [];
  events: string[] = [];

  constructor(public room = Infinity) {
    super();
  }

  override write(byte: number) {
    if (this.taken.length >= this.room) throw new IOError('The sink is full');
    this.taken.push(byte);
  }

  override flush() {
    this.events.push('flush');
  }

  override close() {
    this.events.push('close');
  }

  bytes() {
    return Buffer.from(this.taken);
  }
}
