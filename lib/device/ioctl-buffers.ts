import type { ControlBuffers } from '../addon/device-calls.js';
import { checkCount, illegalArgument, isBytes, MAX_CAPACITY } from '../arguments.js';
import { ByteBuffer } from '../buffer/byte-buffer.js';
import { PinnedBytes, type Bytes } from '../channel/pinned-bytes.js';
import { IllegalArgumentError } from '../errors.js';
import { warnOfUnknownOptions } from '../option-names.js';
import type { WaitOptions } from '../wait/options.js';
import type { Request } from './ioctl-request.js';
import { copyBack, Staging } from './staging.js';

/** A pointer inside an ioctl's struct. The driver finds the address of `buffer` there, and the caller never sees it. */
export interface IoctlPointer {
  /** Where the pointer stands, in bytes from the start of the struct that holds it. */
  offset: number;
  /** What it points to. The driver sees, and may change, the remaining bytes. */
  buffer: ByteBuffer | Uint8Array;
  /** The pointers inside `buffer`. */
  pointers?: readonly IoctlPointer[] | undefined;
}

/** The options of `ioctl`. */
export interface IoctlOptions extends WaitOptions {
  /** The pointers inside the argument. */
  pointers?: readonly IoctlPointer[] | undefined;
}

const POINTER_BYTES = process.arch === 'arm' || process.arch === 'ia32' ? 4 : 8;
// Enough for the longest SPI message. It also ends a list that contains itself.
const MAX_POINTERS = 1024;

interface Part {
  readonly index: number;
  readonly pinned: PinnedBytes;
  readonly isWritable: boolean;
  /** Where it lies among all the bytes. */
  readonly start: number;
  /** The offsets of the pointers in it. */
  readonly offsets: number[];
}

export function isBuffer(value: unknown): value is Bytes {
  return value instanceof ByteBuffer || isBytes(value);
}

/** An ioctl's argument and all that it points to, copied when the call is made. It must always be released. */
export class IoctlBuffers {
  // A buffer that is named twice is one piece of memory to the driver too.
  readonly #parts = new Map<Bytes, Part>();
  readonly #links: [holder: number, offset: number, target: number][] = [];
  readonly #staging = new Staging();
  #length = 0;
  #before = Buffer.alloc(0);

  /** Checks and copies the buffers, and returns them as the addon takes them. */
  stage(request: Request, struct: Bytes, pointers: unknown): ControlBuffers {
    const root = this.#add(struct, request.fills);
    if (root.pinned.length < request.size) throw request.tooSmall(`one of ${root.pinned.length}`);
    this.#link(root, pointers);
    const parts = [...this.#parts.values()];
    this.#before = Buffer.allocUnsafe(this.#length);
    for (const part of parts) copyPart(part, this.#before);
    const layout = Uint32Array.from([
      parts.length,
      ...parts.map(({ pinned }) => pinned.length),
      ...this.#links.flat(),
    ]);
    return [...this.#staging.copyOf(this.#before), new Uint8Array(layout.buffer)];
  }

  /** Hands back what the driver has written. */
  copyBack(): void {
    const after = copyBack(this.#staging.room(this.#length), Buffer.allocUnsafe(this.#length));
    for (const { pinned, isWritable, start } of this.#parts.values()) {
      const end = start + pinned.length;
      // A buffer that the driver left unchanged is skipped: copying it could undo the answer in one that overlaps it.
      if (!isWritable || after.compare(this.#before, start, end, start, end) === 0) continue;
      pinned.next().set(after.subarray(start, end));
      pinned.throwIfFaulted();
    }
  }

  release(): void {
    this.#staging.release();
    for (const { pinned } of this.#parts.values()) pinned.release();
  }

  #add(bytes: Bytes, mustBeWritable = false): Part {
    const known = this.#parts.get(bytes);
    if (known !== undefined) return known;
    // Drivers also fill buffers that their request numbers call input.
    const isWritable = mustBeWritable || !(bytes instanceof ByteBuffer && bytes.isReadOnly());
    const pinned = isWritable ? PinnedBytes.destination(bytes) : PinnedBytes.source(bytes);
    const part = { index: this.#parts.size, pinned, isWritable, start: this.#length, offsets: [] };
    this.#parts.set(bytes, part);
    this.#length = checkCount(
      "The size of an ioctl's buffers",
      this.#length + pinned.length,
      MAX_CAPACITY >> 1,
    );
    return part;
  }

  #link(holder: Part, pointers: unknown = []): void {
    if (!Array.isArray(pointers)) throw illegalArgument('pointers', 'an array', pointers);
    for (const pointer of pointers as unknown[]) {
      if (this.#links.length === MAX_POINTERS)
        throw new IllegalArgumentError(`An ioctl takes at most ${MAX_POINTERS} pointers`);
      const { offset, buffer, pointers: inner } = (pointer ?? {}) as Partial<IoctlPointer>;
      if (!isBuffer(buffer))
        throw illegalArgument("A pointer's buffer", 'a ByteBuffer or a Uint8Array', buffer);
      warnOfUnknownOptions(pointer as IoctlPointer, ['offset', 'buffer', 'pointers']);
      const target = this.#add(buffer);
      this.#links.push([holder.index, claimOffset(holder, offset), target.index]);
      this.#link(target, inner);
    }
  }
}

function copyPart({ pinned, start }: Part, all: Buffer): void {
  const bytes = pinned.next();
  // A read-only mapping gives only a verified copy of its start.
  checkCount('The size of a read-only mapping in an ioctl', pinned.length, bytes.length);
  all.set(bytes, start);
  pinned.throwIfFaulted();
}

function claimOffset({ pinned, offsets }: Part, given: unknown): number {
  const offset = checkCount("A pointer's offset", given);
  const pointer = `The pointer of ${POINTER_BYTES} bytes at offset ${offset}`;
  if (offset + POINTER_BYTES > pinned.length)
    throw new IllegalArgumentError(`${pointer} does not fit in a struct of ${pinned.length} bytes`);
  const other = offsets.find((taken) => Math.abs(taken - offset) < POINTER_BYTES);
  if (other !== undefined) throw new IllegalArgumentError(`${pointer} overlaps the one at offset ${other}`);
  offsets.push(offset);
  return offset;
}
