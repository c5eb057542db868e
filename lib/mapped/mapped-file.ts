import { constants } from 'node:fs';
import { inspect } from 'node:util';
import {
  checkBoolean,
  checkCount,
  checkOneOf,
  checkOptions,
  checkRange,
  isBytes,
  MAX_CAPACITY,
  noOverload,
  type Path,
} from '../arguments.js';
import { isLittleEndian, type ByteOrder } from '../buffer/byte-order.js';
import { afterArrayAccess } from '../memory/storage.js';
import { checkByte } from '../buffer/values.js';
import { closeQuietly, openFile } from '../channel/open.js';
import { IOError, UnsupportedOperationError } from '../errors.js';
import { addon } from '../addon/addon.js';
import { BLOCKING, inBackground, runAsync, runSync, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { AbortOptions } from '../wait/options.js';
import { FileAccessors, spanOf } from './file-accessors.js';
import { FileSpan } from './file-span.js';
import { ADVICE, MAP_MODES, type Advice, type MapMode } from './map-mode.js';
import { MappedByteBuffer } from './mapped-byte-buffer.js';
import { Mapping, pastTheEnd, mappingSourceOf } from './mapping.js';
import {
  rangeOf,
  waitingRangeOf,
  type RangeArguments,
  type WaitingRangeArguments,
} from './range-arguments.js';

/** Options of {@link MappedFile.open}. */
export interface MappedFileOptions {
  /** `READ_ONLY` by default. */
  mode?: MapMode | undefined;
  /**
   * The size that the file must have at least. `READ_WRITE` creates or grows the file to it, and the other
   * modes refuse a shorter one. For a character device, the size to map.
   */
  size?: number | undefined;
  /** Big-endian by default. */
  order?: ByteOrder | undefined;
  /** Advice for the whole file, which also holds for what it grows by. */
  advice?: Advice | undefined;
  /** Grow without reserving blocks. A full disk is then a `MappingFaultError` on a later write. */
  sparse?: boolean | undefined;
}

// A file that has grown once will grow again, so it gets address space to double in, within these bounds.
const MIN_HEADROOM = 2 ** 20;
const MAX_HEADROOM = 2 ** 36;

const CLOSED = 'The mapped file is closed';

/** Calls `listener` when an open file is closed. @internal */
export let onFileClose: (file: MappedFile, listener: () => void) => void;

/**
 * A whole file of any size in memory, addressed by file position. It keeps showing the file that it opened,
 * even when another is renamed over its path. The ranges of its calls default to all of it.
 */
export class MappedFile extends FileAccessors {
  // Mappings that the file has outgrown, and that slices may still show.
  readonly #outgrown: Mapping[] = [];

  readonly #closeListeners: (() => void)[] = [];

  static {
    onFileClose = (file, listener) => file.#closeListeners.push(listener);
  }

  private constructor(span: FileSpan, littleEndian: boolean) {
    if (!(span instanceof FileSpan)) throw new UnsupportedOperationError('Use MappedFile.open, not new');
    super(span, littleEndian);
  }

  /**
   * Opens and maps a file. This takes the same time whatever its size, unless blocks are reserved.
   * @throws IOError if it cannot be opened, mapped or grown.
   */
  static open(path: Path, options?: MappedFileOptions & AbortOptions): Promise<MappedFile> {
    return runAsync(() => MappedFile.#open(path, options, inBackground(options)));
  }

  /** {@link open}, blocking. */
  static openSync(path: Path, options?: MappedFileOptions): MappedFile {
    return runSync(MappedFile.#open(path, options, BLOCKING));
  }

  static *#open(path: Path, options: MappedFileOptions | undefined, run: Run): Steps<MappedFile> {
    const { mode = 'READ_ONLY', size, order = 'BIG_ENDIAN', advice, sparse = false } = checkOptions(options);
    const writable = checkOneOf('mode', mode, MAP_MODES) === 'READ_WRITE';
    const least = size === undefined ? 0 : checkCount('size', size);
    const littleEndian = isLittleEndian(order);
    if (advice !== undefined) checkOneOf('advice', advice, ADVICE);
    checkBoolean('sparse', sparse);

    const flags = writable
      ? constants.O_RDWR | (size === undefined ? 0 : constants.O_CREAT)
      : constants.O_RDONLY;
    const file = yield* openFile(path, flags, undefined, run);
    let mapping: Mapping;
    try {
      const source = mappingSourceOf(file, mode, sparse, false);
      const present = source.kind === 'device' ? least : file.size();
      if (least > present && !(writable && source.kind === 'file')) throw pastTheEnd(source, least, present);
      mapping = Mapping.of(file, source, 0, Math.max(least, present));
    } finally {
      // The mapping has a descriptor of its own.
      closeQuietly(file);
    }
    if (writable && mapping.source.kind === 'file') yield* mapping.growOrClose(0, least, run);
    const mapped = new MappedFile(new FileSpan(mapping, mapping.size), littleEndian);
    return advice === undefined ? mapped : mapped.advise(advice);
  }

  /** The number of bytes mapped: the file's size when it was opened, grown or refreshed. */
  size(): number {
    return spanOf(this).size;
  }

  /** Whether `close()` has not been called yet. */
  isOpen(): boolean {
    return !spanOf(this).mapping.isClosed();
  }

  /** Whether writes are refused. */
  isReadOnly(): boolean {
    return spanOf(this).readOnly;
  }

  /**
   * A buffer over up to 2^31 − 1 bytes anywhere in the file, without a copy and in the file's byte order.
   * It stays valid when the file grows and ends when the file is closed; closing it leaves the file open.
   */
  slice(position: number, length: number): MappedByteBuffer {
    const span = spanOf(this);
    span.beforeAccess(position, length);
    const state = span.slice(position, checkCount('length', length, MAX_CAPACITY));
    return new MappedByteBuffer(state).order(this.order());
  }

  /** The position of the first match that lies wholly within `from` and `to`, or -1. */
  indexOf(byteOrBytes: number | Uint8Array, ...range: [from?: number, to?: number]): number {
    if (range.length > 2) throw noOverload(range.length + 1);
    const span = spanOf(this);
    const needle = isBytes(byteOrBytes) ? byteOrBytes : Uint8Array.of(checkByte(byteOrBytes));
    const from = span.beforeAccess(range.length > 0 ? range[0] : 0, 0);
    const to = range.length > 1 ? checkRange(range[1], 0, span.size) : span.size;
    const found = addon().find(span.mapping.handle, span.beforeAccess(from, to - from), to - from, needle);
    afterArrayAccess(needle);
    return span.afterAccess(found);
  }

  /**
   * Makes a `READ_WRITE` file at least `size` bytes long, with the new blocks reserved unless it is sparse.
   * @throws IOError, such as `ENOSPC`, leaving the file as it was.
   */
  grow(size: number, options?: AbortOptions): Promise<void> {
    return runAsync(() => this.#grow(size, inBackground(options)));
  }

  /** {@link grow}, blocking. */
  growSync(size: number): void {
    runSync(this.#grow(size, BLOCKING));
  }

  /**
   * Takes in what another process has appended, and returns the new size.
   * @throws MappingFaultError if the file has shrunk.
   */
  refresh(): number {
    this.checkFault();
    const { mapping } = spanOf(this);
    const size = mapping.fileSize();
    if (size > this.size()) {
      if (mapping.source.mode === 'PRIVATE') {
        throw new UnsupportedOperationError(
          'A PRIVATE mapping cannot follow its file: its changes would be lost',
        );
      }
      this.#extend(this.#mappingFor(size), size);
    }
    return this.size();
  }

  /** Reads a range into memory off the event loop, so that touching it afterwards does not wait for the disk. */
  load(...range: WaitingRangeArguments): Promise<void> {
    return runAsync(() => {
      const [position, length, options] = waitingRangeOf(range, this.size());
      return this.#mapping().load(position, length, inBackground(options), this);
    });
  }

  /** {@link load}, blocking. */
  loadSync(...range: RangeArguments): void {
    runSync(this.#mapping().load(...rangeOf(range, this.size()), BLOCKING));
  }

  /** Whether all of a range is in memory at this moment. */
  isLoaded(...range: RangeArguments): boolean {
    return this.#mapping().isLoaded(...rangeOf(range, this.size()));
  }

  /** Tells the kernel how a range will be used. */
  advise(advice: Advice, ...range: RangeArguments): this {
    const [position, length] = rangeOf(range, this.size());
    this.#mapping().advise(advice, position, length, length === this.size());
    return this;
  }

  /**
   * Writes the changed pages of a range to the disk, those changed through slices too.
   * @throws MappingFaultError if a write was lost or the file no longer covers the range.
   * @throws IOError if the disk fails; every later `force` then fails too.
   */
  force(...range: WaitingRangeArguments): Promise<void> {
    return runAsync(() => {
      const [position, length, options] = waitingRangeOf(range, this.size());
      return this.#force(position, length, inBackground(options));
    });
  }

  /** {@link force}, blocking. */
  forceSync(...range: RangeArguments): void {
    runSync(this.#force(...rangeOf(range, this.size()), BLOCKING));
  }

  /**
   * Vouches for what was read or written through `asBuffer()` views, which cannot throw for themselves.
   * @throws MappingFaultError if the file has faulted or shrunk.
   */
  checkFault(): void {
    this.#mapping().checkFault(0, this.size());
    this.#verifyOutgrown();
  }

  /** Unmaps the file and ends its slices and indexes. Work in flight finishes first. Closing twice is fine. */
  close(): void {
    for (const mapping of [spanOf(this).mapping, ...this.#outgrown]) mapping.close(CLOSED);
    for (const listener of this.#closeListeners.splice(0)) listener();
  }

  /** The same as {@link close}. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal */
  [inspect.custom](): string {
    const { name, mode } = spanOf(this).mapping.source;
    return `MappedFile[${name} ${mode} size=${this.size()}${this.isOpen() ? '' : ' closed'}]`;
  }

  #mapping(): Mapping {
    const { lease, mapping } = spanOf(this);
    lease.beforeAccess();
    lease.afterAccess();
    return mapping;
  }

  #verifyOutgrown(): void {
    for (const mapping of this.#outgrown) mapping.lease.afterAccess();
  }

  *#force(position: number, length: number, run: Run): Steps<void> {
    this.#verifyOutgrown();
    yield* this.#mapping().force(position, length, run);
  }

  *#grow(size: number, run: Run): Steps<void> {
    checkCount('size', size);
    const { mapping } = spanOf(this);
    spanOf(this).checkWritable();
    // Growing a truncated file again would turn what it has lost into zeros.
    this.checkFault();
    if (size <= this.size()) return;
    const { mode, kind, name } = mapping.source;
    if (mode !== 'READ_WRITE' || kind !== 'file') {
      throw new UnsupportedOperationError(
        `Only a regular file mapped READ_WRITE can grow, which ${name} is not`,
      );
    }
    // Mapped before the file grows, so that a refusal changes nothing.
    const next = this.#mappingFor(size);
    yield* next === mapping ? next.grow(0, size, run) : next.growOrClose(0, size, run);
    this.#extend(next, size);
  }

  /** The current mapping if it has room for `size` bytes, or else a new one. */
  #mappingFor(size: number): Mapping {
    const { mapping } = spanOf(this);
    if (size <= mapping.size) return mapping;
    const headroom = Math.min(Math.max(size, MIN_HEADROOM), MAX_HEADROOM, Number.MAX_SAFE_INTEGER - size);
    try {
      return Mapping.of(mapping, mapping.source, 0, size + headroom);
    } catch (error) {
      if (!(error instanceof IOError) || error.code !== 'ENOMEM') throw error;
      return Mapping.of(mapping, mapping.source, 0, size);
    }
  }

  /** Serves `size` bytes, from `next` unless the file was closed or grew further in the meantime. */
  #extend(next: Mapping, size: number): void {
    const span = spanOf(this);
    const current = span.mapping;
    if (size <= current.size || current.isClosed()) {
      span.size = Math.max(span.size, size);
      if (next !== current && !this.#outgrown.includes(next)) next.close(CLOSED);
      return;
    }
    // A fault of the old mapping must not be forgotten with it.
    if (span.sliced || current.fault() !== undefined) this.#outgrown.push(current);
    else current.close(CLOSED);
    this.serveFrom(new FileSpan(next, size));
  }
}
