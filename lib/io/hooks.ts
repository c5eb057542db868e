// Chooses the hook that serves a read or a write. A subclass may replace just one of the two hooks, and must
// still see every byte, so the other form is then built on the one that it replaced.
import { isCount, show } from '../arguments.js';
import { IOError, UnsupportedOperationError, withBytesTransferred } from '../errors.js';
import type { RangeMover } from './ranges.js';

/** A stream or a RandomAccessFile. Its hooks are protected, so this type cannot list them. */
export interface Hooked {
  /** The prototype of InputStream, OutputStream or RandomAccessFile's base. Any other hook is a subclass's. */
  readonly builtInPrototype: object;
}

interface Hooks {
  readonly builtInPrototype: Hooks;
  _readByte(): number;
  _readBytes(bytes: Uint8Array, offset: number, length: number): number;
  _writeByte(byte: number): void;
  _writeBytes(bytes: Uint8Array, offset: number, length: number): void;
}

/** The advice that ends every message about a subclass. */
export const USE_HOOKS = {
  read: 'Implement _readByte() or _readBytes(bytes, offset, length)',
  write: 'Implement _writeByte(byte) or _writeBytes(bytes, offset, length)',
};

// A filter that drops bytes may return 0 many times. A source that always did would keep its caller busy for ever.
const MAX_EMPTY_READS = 100_000;

export function missingHooks(stream: object, name: 'read' | 'write'): UnsupportedOperationError {
  const message = `${stream.constructor.name} must override ${name}`;
  return new UnsupportedOperationError(message, { cause: USE_HOOKS[name] });
}

export function badResult(stream: object, method: string, result: unknown, expected: string): IOError {
  const advice = method === 'read' ? `. ${USE_HOOKS.read} in its place` : '';
  const subject = `${stream.constructor.name}.${method}`;
  return new IOError(`${subject} returned ${show(result)} instead of ${expected}${advice}`);
}

/** Checks what a subclass's `method` returned for one byte. */
export function checkedByte(stream: object, method: string, byte: unknown): number {
  if (typeof byte === 'number' && ((byte & 0xff) === byte || byte === -1)) return byte;
  throw badResult(stream, method, byte, 'a byte from 0 to 255, or -1');
}

/** Checks the count that a subclass's `method` returns, and asks again after a 0. */
export function checkingCount<Stream extends object>(
  method: string,
  read: RangeMover<Stream, unknown>,
): RangeMover<Stream, number> {
  return (stream, bytes, offset, length) => {
    let count: unknown = 0;
    for (let tries = 0; count === 0 && tries < MAX_EMPTY_READS; tries++) {
      count = read(stream, bytes, offset, length);
    }
    if (count === -1 || (isCount(count, length) && count > 0)) return count;
    throw badResult(stream, method, count, `a count from 1 to ${length}, or -1`);
  };
}

/** The array form of a one-byte read. */
export function readingEachByte<Stream>(read: (stream: Stream) => number): RangeMover<Stream, number> {
  return (stream, bytes, offset, length) => {
    let count = 0;
    try {
      for (let byte; count < length && (byte = read(stream)) >= 0; count++) bytes[offset + count] = byte;
    } catch (error) {
      throw withBytesTransferred(error, count);
    }
    return count === 0 ? -1 : count;
  };
}

/** The array form of a one-byte write. */
export function writingEachByte<Stream>(
  write: (stream: Stream, byte: number) => void,
): RangeMover<Stream, void> {
  return (stream, bytes, offset, length) => {
    let count = 0;
    try {
      for (; count < length; count++) write(stream, bytes[offset + count]);
    } catch (error) {
      throw withBytesTransferred(error, count);
    }
  };
}

/** Reads one byte with an array form. */
export function readOneByte<Stream>(stream: Stream, read: RangeMover<Stream, number>): number {
  const one = new Uint8Array(1);
  return read(stream, one, 0, 1) < 0 ? -1 : one[0];
}

const callReadByte = (stream: Hooked): number =>
  checkedByte(stream, '_readByte', (stream as Hooks)._readByte());
export const callReadBytes = checkingCount('_readBytes', (stream: Hooked, bytes, offset, length) =>
  (stream as Hooks)._readBytes(bytes, offset, length),
);
export const loopReadByte = readingEachByte(callReadByte);
export const loopWriteByte = writingEachByte((stream: Hooked, byte) => {
  (stream as Hooks)._writeByte(byte);
});

export function readByteByHook(hooked: Hooked): number {
  const stream = hooked as Hooks;
  const builtIn = stream.builtInPrototype;
  if (stream._readByte !== builtIn._readByte) return callReadByte(stream);
  return stream._readBytes === builtIn._readBytes ? stream._readByte() : readOneByte(stream, callReadBytes);
}

export function readRangeByHook(hooked: Hooked, bytes: Uint8Array, offset: number, length: number): number {
  const stream = hooked as Hooks;
  const builtIn = stream.builtInPrototype;
  if (stream._readBytes !== builtIn._readBytes) return callReadBytes(stream, bytes, offset, length);
  if (stream._readByte !== builtIn._readByte) return loopReadByte(stream, bytes, offset, length);
  return stream._readBytes(bytes, offset, length);
}

export function writeByteByHook(hooked: Hooked, byte: number): void {
  const stream = hooked as Hooks;
  const builtIn = stream.builtInPrototype;
  if (stream._writeBytes === builtIn._writeBytes || stream._writeByte !== builtIn._writeByte) {
    stream._writeByte(byte);
  } else {
    stream._writeBytes(Uint8Array.of(byte), 0, 1);
  }
}

export function writeRangeByHook(hooked: Hooked, bytes: Uint8Array, offset: number, length: number): void {
  const stream = hooked as Hooks;
  const builtIn = stream.builtInPrototype;
  if (stream._writeByte === builtIn._writeByte || stream._writeBytes !== builtIn._writeBytes) {
    stream._writeBytes(bytes, offset, length);
  } else {
    loopWriteByte(stream, bytes, offset, length);
  }
}
