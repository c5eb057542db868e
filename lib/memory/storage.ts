import { isMainThread } from 'node:worker_threads';
import { faultsSoFar, HEAP_LEASE, type Lease } from './lease.js';
import { RegisterView } from './register-view.js';

const ON_HEAP = { lease: HEAP_LEASE, start: 0 };

/** A run of bytes that buffers share, on the heap or in native memory. */
export class Storage {
  readonly view: DataView;
  readonly bytes: Buffer;
  /** Whether it is native memory that this package has made itself, and not a caller's array. */
  readonly isDirect: boolean;

  /**
   * @param base Where the first byte lies in `lease.memory`, if there is any.
   * @param array What `array()` returns, for storage made from a typed array.
   */
  constructor(
    buffer: ArrayBufferLike,
    byteOffset: number,
    byteLength: number,
    readonly lease: Lease,
    readonly base = 0,
    readonly array?: ArrayBufferView,
  ) {
    this.isDirect = lease.memory !== undefined && array === undefined;
    this.view =
      this.isDirect && lease.memory?.hasRegisters
        ? new RegisterView(lease.memory.handle, base)
        : new DataView(buffer, byteOffset, byteLength);
    this.bytes = Buffer.from(buffer, byteOffset, byteLength);
  }

  /** Call this before a pass over a range, as `Mapping.readAhead`. */
  readAhead(offset: number, length: number): void {
    this.lease.memory?.readAhead?.(this.base + offset, length);
  }

  /** Storage over the caller's array. Over a raw view it shares that memory's fate. */
  static wrap(array: ArrayBufferView): Storage {
    // A detached buffer admits no view, not even an empty one.
    const buffer = array.buffer.byteLength === 0 ? new ArrayBuffer(0) : array.buffer;
    const { lease, start } = rawViewOrigins.get(buffer) ?? ON_HEAP;
    return new Storage(buffer, array.byteOffset, array.byteLength, lease, start + array.byteOffset, array);
  }
}

/** The native memory behind the ArrayBuffer of a raw view: one that `view()` or `asBuffer()` gave to a caller. */
export interface RawViewOrigin {
  lease: Lease;
  /** Where the first byte lies in `lease.memory`. */
  start: number;
  /** Only for `asBuffer()`, which `close()` empties. It gives the same bytes in an ArrayBuffer that stays during a call. */
  ownBytes: (() => Uint8Array) | undefined;
  /** One object for all raw views of a memory, so that the ballast of `RawViews` lives as long as any of them. */
  shared: { ballast?: ArrayBuffer | undefined };
}

/** Whether raw views made here are reported as freed when this thread ends, wherever they are then. Deno's are not. */
export const IN_WORKER = !isMainThread && !('deno' in process.versions);

/** Lets the API recognise a raw view that comes back to it as a plain array. */
export const rawViewOrigins = new WeakMap<ArrayBufferLike, RawViewOrigin>();

/** Throws if the caller's `array` is a raw view of a mapping that has faulted. Call it after the access. */
export function afterArrayAccess(array: ArrayBufferView): void {
  if (faultsSoFar() !== 0) rawViewOrigins.get(array.buffer)?.lease.afterAccess();
}

const touched = new Uint8Array(1);

/**
 * Touches the last byte of a range that is about to be copied, which is the first to go in a truncation.
 * Verifying after this keeps stand-in bytes from overwriting good ones.
 */
export function touchEnd(bytes: Uint8Array, start: number, length: number): void {
  if (length > 0) touched[0] = bytes[start + length - 1];
}

/** Throws if the caller's `bytes` are a raw view of a mapping that has lost the range. */
export function beforeCopyFrom(bytes: Uint8Array, start: number, length: number): void {
  touchEnd(bytes, start, length);
  afterArrayAccess(bytes);
}

/**
 * A copy of a caller's bytes to decode. V8 measures a text in one pass and writes it in a second, and crashes if
 * another thread, another process or a read in flight has changed the bytes in between.
 */
export function unchanging(bytes: Uint8Array): Buffer {
  const copy = Buffer.allocUnsafe(bytes.length);
  if (bytes.length > 0) copy.set(bytes);
  afterArrayAccess(bytes);
  return copy;
}

/** Part of `bytes` as a plain `Uint8Array`, which is cheaper to make than a `Buffer`. */
export function partOf(bytes: ArrayBufferView, start: number, length: number): Uint8Array {
  return new Uint8Array(bytes.buffer, bytes.byteOffset + start, length);
}
