import { constants } from 'node:fs';
import { inspect } from 'node:util';
import {
  checkBoolean,
  checkCount,
  checkOneOf,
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
import { IllegalArgumentError, UnsupportedOperationError } from '../errors.js';
import { refuseUnknownOptions, warnOfUnknownOptions } from '../option-names.js';
import { addon } from '../addon/addon.js';
import { abortableRun, BLOCKING, inBackground, runAsync, runSync, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import type { AbortOptions } from '../wait/options.js';
import { checkViewClass, viewOfMemory, type ViewClass } from '../buffer/view.js';
import { decodeCopy } from '../text/strings.js';
import { ChangeTracker, type FileChange } from './change-tracker.js';
import { Resizer } from './resizer.js';
import { FileAccessors, spanOf } from './file-accessors.js';
import { FileSpan } from './file-span.js';
import { ADVICE, MAP_MODES, type Advice, type MapMode } from './map-mode.js';
import { MappedByteBuffer } from './mapped-byte-buffer.js';
import { Mapping } from './mapping.js';
import { grownSize, mappingSourceOf, pastTheEnd } from './mapping-source.js';
import { readCopy } from './read-copy.js';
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

/** @internal */
export const MAPPED_FILE_OPTIONS = ['mode', 'size', 'order', 'advice', 'sparse'];

/** Calls `listener` when an open file is closed. @internal */
export let onFileClose: (file: MappedFile, listener: () => void) => void;

/**
 * A whole file of any size in memory, addressed by file position. It keeps showing the file that it opened,
 * even when another is renamed over its path. The ranges of its calls default to all of it.
 */
export class MappedFile extends FileAccessors {
  readonly #resizer: Resizer;
  readonly #changes: ChangeTracker;
  readonly #closeListeners: (() => void)[] = [];

  static {
    onFileClose = (file, listener) => file.#closeListeners.push(listener);
  }

  private constructor(span: FileSpan, littleEndian: boolean, changes: ChangeTracker) {
    if (!(span instanceof FileSpan)) throw new UnsupportedOperationError('Use MappedFile.open, not new');
    super(span, littleEndian);
    this.#changes = changes;
    this.#resizer = new Resizer(span, (next) => {
      this.serveFrom(next);
    });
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
    const known = run.background ? [...MAPPED_FILE_OPTIONS, 'signal'] : MAPPED_FILE_OPTIONS;
    const given = warnOfUnknownOptions(options, known);
    const { mode = 'READ_ONLY', size, order = 'BIG_ENDIAN', advice, sparse = false } = given;
    const writable = checkOneOf('mode', mode, MAP_MODES) === 'READ_WRITE';
    const least = size === undefined ? 0 : checkCount('size', size);
    const littleEndian = isLittleEndian(order);
    if (advice !== undefined) checkOneOf('advice', advice, ADVICE);
    checkBoolean('sparse', sparse);

    const flags = writable
      ? constants.O_RDWR | (size === undefined ? 0 : constants.O_CREAT)
      : constants.O_RDONLY;
    const changes = new ChangeTracker(path);
    const file = yield* openFile(path, flags, undefined, run);
    let mapping: Mapping;
    let mustGrow: boolean;
    try {
      const source = mappingSourceOf(file, mode, sparse, false);
      changes.reset(file);
      if (source.kind === 'device' && size === undefined) {
        throw new IllegalArgumentError(
          `${source.name} is a device with no size of its own: say how much to map in the size option`,
        );
      }
      const present = source.kind === 'device' ? least : file.size();
      mustGrow = least > present;
      if (mustGrow && !(writable && source.kind === 'file')) throw pastTheEnd(source, least, present);
      mapping = Mapping.of(file, source, 0, mustGrow ? grownSize(source, least) : present);
    } finally {
      // The mapping has a descriptor of its own.
      closeQuietly(file);
    }
    if (writable && mapping.source.kind === 'file') {
      yield* mapping.closingOnFailure(
        mustGrow ? mapping.grow(0, least, run) : mapping.settle(mapping.size, run),
      );
      if (mustGrow) changes.reset(mapping);
    }
    const mapped = new MappedFile(new FileSpan(mapping, mapping.size), littleEndian, changes);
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

  /**
   * Any range of the file as a plain `Buffer`, without a copy. It shows the same bytes for as long as anything
   * holds it, also after `close()`. It cannot throw, so ask {@link checkFault} before you trust what went through it.
   * @throws IllegalArgumentError above the runtime's `buffer.constants.MAX_LENGTH`.
   */
  view(position: number, byteLength: number): Buffer;
  /**
   * The same as a typed array, which has the processor's byte order whatever {@link order} says.
   * @throws IllegalArgumentError unless the position and the length are multiples of the element's size.
   */
  view<View extends ArrayBufferView>(position: number, byteLength: number, type: ViewClass<View>): View;
  view(position: number, byteLength: number, type?: unknown): ArrayBufferView {
    if (arguments.length > 3) throw noOverload(arguments.length);
    spanOf(this).beforeAccess(position, byteLength);
    const checked = checkViewClass(type, arguments.length > 2);
    spanOf(this).settle();
    return viewOfMemory(this.#mapping(), position, byteLength, checked, position);
  }

  /**
   * A copy of any range, in a `Buffer` that shares its memory with no other. Pages that are not in memory are read
   * off the event loop. A call that was made before `close()` gets its answer.
   * @throws MappingFaultError if the file has lost any of the range.
   */
  read(position: number, length: number, options?: AbortOptions): Promise<Buffer> {
    return runAsync(() => {
      const run = inBackground(options);
      refuseUnknownOptions(options, ['signal']);
      return this.#read(position, length, run);
    });
  }

  /** {@link read}, blocking. */
  readSync(position: number, length: number): Buffer {
    if (arguments.length > 2) throw noOverload(arguments.length);
    return runSync(this.#read(position, length, BLOCKING));
  }

  /**
   * Decodes `byteLength` bytes. Unlike `toString()` on a view, it is safe while the file changes.
   * @param encoding As for `ByteBuffer.getString`; UTF-8 by default.
   */
  getString(position: number, byteLength: number, encoding = 'utf8'): string {
    const span = spanOf(this);
    span.beforeAccess(position, byteLength);
    return decodeCopy(byteLength, encoding, (copy) => {
      span.copyOut(position, copy, 0, byteLength);
      span.lease.afterAccess();
    });
  }

  /** The position of the first match that lies wholly within `from` and `to`, or -1. */
  indexOf(byteOrBytes: number | Uint8Array, ...range: [from?: number, to?: number]): number {
    return this.#find(byteOrBytes, range, false);
  }

  /** The position of the last match that lies wholly within `from` and `to`, or -1. It searches from `to` down. */
  lastIndexOf(byteOrBytes: number | Uint8Array, ...range: [from?: number, to?: number]): number {
    return this.#find(byteOrBytes, range, true);
  }

  /**
   * Makes a `READ_WRITE` file at least `size` bytes long, with the new blocks reserved unless it is sparse.
   * @throws IOError, such as `ENOSPC`, leaving the file as it was.
   */
  grow(size: number, options?: AbortOptions): Promise<void> {
    return runAsync(() => this.#resize('grow', size, abortableRun(options)));
  }

  /** {@link grow}, blocking. */
  growSync(size: number): void {
    runSync(this.#resize('grow', size, BLOCKING));
  }

  /**
   * Cuts a `READ_WRITE` file to `size` if it is longer, and ends the slices taken before. A view of the part that
   * is cut off faults, and calls in flight may fail if one needs that part, without harm to the file. Other processes
   * that map the file meet the cut as a fault.
   */
  truncate(size: number, options?: AbortOptions): Promise<void> {
    return runAsync(() => this.#resize('truncate', size, abortableRun(options)));
  }

  /** {@link truncate}, blocking. */
  truncateSync(size: number): void {
    runSync(this.#resize('truncate', size, BLOCKING));
  }

  /**
   * Takes in what another process has appended, and returns the new size. It never waits. But if a `READ_WRITE` file
   * has grown, the next write, slice or view waits for an append that is under way.
   * @throws MappingFaultError if the file has shrunk.
   */
  refresh(): number {
    // The file is noted before it is measured, so that `change()` reports whatever happens in between.
    const wasModified = this.#changes.reset(this.#mapping());
    this.#resizer.refresh(wasModified);
    return this.size();
  }

  /**
   * What has happened to the file since it was opened, refreshed or resized here, or undefined for nothing.
   * `'replaced'` and `'removed'` speak of its path. `'modified'` goes by the modification time.
   */
  change(options?: AbortOptions): Promise<FileChange | undefined> {
    return runAsync(() => this.#change(abortableRun(options)));
  }

  /** {@link change}, blocking. */
  changeSync(): FileChange | undefined {
    return runSync(this.#change(BLOCKING));
  }

  /** Reads a range into memory off the event loop, so that touching it afterwards does not wait for the disk. */
  load(...range: WaitingRangeArguments): Promise<void> {
    return this.#inBackground('load', range);
  }

  /** {@link load}, blocking. */
  loadSync(...range: RangeArguments): void {
    runSync(this.#mapping().load(...rangeOf(range, this.size()), BLOCKING));
  }

  /** Whether all of a range is in memory at this moment. */
  isLoaded(...range: RangeArguments): boolean {
    return this.#mapping().isLoaded(...rangeOf(range, this.size()));
  }

  /**
   * Reads a range in off the event loop, and keeps it in memory until `unlockPages` or `close`.
   * @throws IOError, naming RLIMIT_MEMLOCK, if the process may not lock that much.
   */
  lockPages(...range: WaitingRangeArguments): Promise<void> {
    return this.#inBackground('lockPages', range);
  }

  /** {@link lockPages}, blocking. */
  lockPagesSync(...range: RangeArguments): void {
    runSync(this.#mapping().lockPages(...rangeOf(range, this.size()), BLOCKING));
  }

  /** Lets the system take back the pages that a range touches, however often they were locked. */
  unlockPages(...range: RangeArguments): void {
    this.#mapping()
      .locked()
      .unlock(...rangeOf(range, this.size()));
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
    return this.#inBackground('force', range);
  }

  /** {@link force}, blocking. */
  forceSync(...range: RangeArguments): void {
    runSync(this.#mapping().force(...rangeOf(range, this.size()), BLOCKING));
  }

  /**
   * Vouches for what was read or written through views, which cannot throw for themselves.
   * @throws MappingFaultError if the file has faulted or shrunk.
   */
  checkFault(): void {
    this.#mapping().checkFault(0, this.size(), true);
  }

  /** Unmaps the file and ends its slices and indexes. Work in flight finishes first. Closing twice is fine. */
  close(): void {
    this.#resizer.close();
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
    return spanOf(this).usableMapping();
  }

  #inBackground(call: 'force' | 'load' | 'lockPages', args: readonly unknown[]): Promise<void> {
    return runAsync(() => {
      const checked = waitingRangeOf(args, this.size());
      return this.#mapping()[call](...checked);
    });
  }

  #read(position: number, length: number, run: Run): Steps<Buffer> {
    spanOf(this).beforeAccess(position, length);
    return readCopy(this.#mapping(), position, length, run);
  }

  #find(byteOrBytes: unknown, range: readonly unknown[], last: boolean): number {
    if (range.length > 2) throw noOverload(range.length + 1);
    const span = spanOf(this);
    const needle = isBytes(byteOrBytes) ? byteOrBytes : Uint8Array.of(checkByte(byteOrBytes));
    const from = span.beforeAccess(range.length > 0 ? range[0] : 0, 0);
    const to = range.length > 1 ? checkRange(range[1], 0, span.size) : span.size;
    span.beforeAccess(from, to - from);
    const found = addon().find(span.mapping.handle, from, to - from, needle, last) ?? -1;
    afterArrayAccess(needle);
    return span.afterAccess(found);
  }

  *#resize(call: 'grow' | 'truncate', size: number, run: Run): Steps<void> {
    const before = this.size();
    yield* this.#resizer[call](size, run);
    if (this.isOpen() && this.size() !== before) this.#changes.reset(spanOf(this).mapping);
  }

  #change(run: Run): Steps<FileChange | undefined> {
    const span = spanOf(this);
    // A file that has faulted still says what happened to it.
    if (!this.isOpen()) throw span.lease.error();
    return this.#changes.change(span, run);
  }
}
