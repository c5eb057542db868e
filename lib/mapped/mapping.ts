import { checkOneOf, MAX_CAPACITY } from '../arguments.js';
import { faultCounter, Lease } from '../memory/lease.js';
import { NativeMemory } from '../memory/native-memory.js';
import { Storage } from '../memory/storage.js';
import { IOError, MappingFaultError, systemError } from '../errors.js';
import type { MemoryHandle } from '../addon/handles.js';
import { addon } from '../addon/addon.js';
import { trace } from '../addon/trace.js';
import { BLOCKING, runSync, succeeded, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import { throwIfAborted } from '../wait/options.js';
import { faultCause, mapCountCause, mapFailureCause } from './diagnosis.js';
import { LockedPages } from './locked-pages.js';
import { ADVICE, MAP_MODES, type Advice, type MapMode } from './map-mode.js';
import { growthError, type OpenFile } from '../channel/open-file.js';

// Loading goes in steps, so that it can be aborted and never holds a pool thread or an exit for long.
const LOAD_STEP = 32 << 20;
const SLOW_RELEASE_BYTES = 16 << 20;

interface Diagnosis {
  position: number;
  cause: string;
}

/** What every mapping of one window or one MappedFile has in common. */
export interface MappingSource {
  readonly path: string | undefined;
  readonly name: string;
  readonly mode: MapMode;
  readonly kind: 'file' | 'block device' | 'device';
  readonly sparse: boolean;
  readonly populate: boolean;
}

export function mappingSourceOf(
  file: OpenFile,
  mode: MapMode,
  sparse: boolean,
  populate: boolean,
): MappingSource {
  const status = file.status();
  const kind = status.isFile() ? 'file' : status.isBlockDevice() ? 'block device' : 'device';
  return { path: file.path, name: file.name, mode, kind, sparse, populate };
}

export function pastTheEnd(source: MappingSource, end: number, size: number): IOError {
  const message = `Cannot map ${source.name} ${source.mode} up to byte ${end}: it has ${size} bytes`;
  return new IOError(message, { code: 'ERR_MAP_PAST_END', path: source.path });
}

/** One `mmap` of `size` bytes from the page-aligned file position `start`. Offsets count from there. */
export class Mapping extends NativeMemory {
  #whole: ArrayBufferLike | undefined;
  #fault: Diagnosis | undefined;
  #locked: LockedPages | undefined;
  #advice: Advice | undefined;
  #settledSize = 0;

  private constructor(
    handle: MemoryHandle,
    readonly source: MappingSource,
    public start: number,
    size: number,
  ) {
    super(handle, size);
  }

  /** Maps an open file, or the file of another mapping, whose advice it takes over. */
  static of(
    origin: OpenFile | Mapping,
    source: MappingSource,
    start: number,
    size: number,
    sameFamily = true,
  ): Mapping {
    // An empty mapping asks nothing of the file, and a file of /proc would pass for empty.
    if (size === 0 && source.kind === 'file')
      Mapping.of(origin, { ...source, mode: 'READ_ONLY' }, 0, 1).close('The file can be mapped');
    const args = [MAP_MODES.indexOf(source.mode), start, size] as const;
    const handle =
      origin instanceof Mapping
        ? addon().mapAgain(origin.handle, ...args, sameFamily)
        : addon().map(origin.shared(), ...args, faultCounter());
    if (typeof handle === 'number')
      throw systemError(handle, 'mmap', source.path, mapFailureCause(handle, size));
    trace('map %s %s: %d bytes from %d', source.name, source.mode, size, start);
    const mapping = new Mapping(handle, source, start, size);
    if (origin instanceof Mapping) {
      mapping.hasGivenViews = origin.hasGivenViews;
      mapping.#repeat(origin.#advice);
    }
    return mapping;
  }

  /** The descriptor of the file, open until this mapping is released. */
  get fd(): number {
    return addon().mappedDescriptor(this.handle);
  }

  /** The size now. All bytes below it are safe to write to, even if another process is still adding them. */
  fileSize(): number {
    const { mode, kind, path } = this.source;
    const size = succeeded(addon().fileSize(this.fd), 'fstat', path);
    if (size !== this.#settledSize && mode === 'READ_WRITE' && kind === 'file') addon().awaitGrowth(this.fd);
    return (this.#settledSize = size);
  }

  override close(reason: string): void {
    if (!this.isClosed()) trace('close the mapping of %s', this.source.name);
    // Views may keep the pages mapped.
    this.#locked?.clear();
    super.close(reason);
  }

  override canFault(): boolean {
    return true;
  }

  protected override privateBytes(): number {
    return this.source.mode === 'PRIVATE' ? Math.min(this.size, MAX_CAPACITY) : 0;
  }

  override fault(): MappingFaultError | undefined {
    const fault = (this.#fault ??= this.#diagnose(false));
    if (fault === undefined) return undefined;
    this.lease.end();
    return this.#errorOf(fault);
  }

  /**
   * Throws after a fault, also in an earlier mapping of the same window or file, whose views may still be in use.
   * Throws too if the file now ends before the range does, which within a page raises no fault.
   */
  checkFault(offset: number, length: number): void {
    if (length > 0 && this.source.kind !== 'device' && !this.isReleased()) {
      const size = this.fileSize();
      const position = this.start + offset;
      if (size < position + length) addon().recordFault(this.handle, Math.max(size, position));
    }
    const fault = this.fault();
    if (fault !== undefined) throw fault;
    const earlier = this.#diagnose(true);
    if (earlier !== undefined) throw this.#errorOf(earlier);
  }

  /**
   * Storage for a window, of which the file has `available` bytes.
   * All windows share one ArrayBuffer, since a large new one costs a full collection.
   */
  window(offset: number, length: number, available: number): Storage {
    this.extent = offset + available;
    this.#whole ??= this.storage(0, this.size).bytes.buffer;
    return new Storage(this.#whole, offset, length, this.lease, offset);
  }

  /** Shows another part of the file at the same addresses, and ends the lease with `reason`. */
  moveTo(start: number, reason: string): void {
    const result = addon().remap(this.handle, start);
    if (result < 0) throw systemError(result, 'mmap', this.source.path, mapFailureCause(result, this.size));
    this.start = start;
    this.#locked = undefined;
    this.lease.end(reason);
    this.lease = new Lease(this);
    this.#repeat(this.#advice);
  }

  /** Advice for the `whole` of a window or a file carries over when it moves or grows. */
  advise(advice: unknown, offset: number, length: number, whole: boolean): void {
    const checked = checkOneOf('advice', advice, ADVICE);
    if (checked === 'dontneed') {
      // A driver may not give its memory a second time.
      if (this.source.kind === 'device' || length === 0) return;
      for (const [start, end] of this.locked().gapsIn(offset, length))
        this.#advise(checked, start, end - start);
    } else if (whole && checked !== 'willneed') {
      this.#advise(checked, 0, this.size);
      this.#advice = checked;
    } else {
      this.#advise(checked, offset, length);
    }
  }

  locked(): LockedPages {
    return (this.#locked ??= new LockedPages(this.handle, this.size, this.source.path));
  }

  /** Locks a range and reads it in. If that fails, what was not locked before is unlocked again. */
  *lockPages(offset: number, length: number, run: Run, owner?: { isOpen(): boolean }): Steps<void> {
    const added = this.locked().lock(offset, length);
    try {
      yield* this.load(offset, length, run, owner);
    } catch (error) {
      if (!this.isClosed()) for (const [start, end] of added) this.locked().unlock(start, end - start);
      throw error;
    }
  }

  /** Takes over the locks of the mapping that a file had before, as far as this one reaches. */
  takeLocksOf(earlier: Mapping): void {
    const { ranges } = earlier.locked();
    // First, since RLIMIT_MEMLOCK would count the same pages twice.
    earlier.locked().clear();
    for (const [start, end] of ranges) {
      if (start < this.extent) runSync(this.lockPages(start, Math.min(end, this.extent) - start, BLOCKING));
    }
  }

  isLoaded(offset: number, length: number): boolean {
    return succeeded(addon().isLoaded(this.handle, offset, length), 'mincore', this.source.path) === 1;
  }

  /** Stops early once `owner`, which may have moved on to another mapping of the file, is closed. */
  *load(offset: number, length: number, run: Run, owner?: { isOpen(): boolean }): Steps<void> {
    const { lease } = this;
    this.retain();
    try {
      for (let done = 0; done < length && (owner?.isOpen() ?? !this.isClosed()); done += LOAD_STEP) {
        throwIfAborted(run.signal);
        yield addon().load(this.handle, offset + done, Math.min(LOAD_STEP, length - done), run.background);
        lease.afterAccess();
      }
    } finally {
      this.release();
    }
  }

  *force(offset: number, length: number, run: Run): Steps<void> {
    this.retain();
    try {
      const result = yield addon().syncMapping(this.handle, offset, length, run.background);
      // After the sync, which succeeds on stand-in memory and on pages that the file no longer has.
      this.checkFault(offset, length);
      checkSynced(result, 'msync', this.source.path);
    } finally {
      this.release();
    }
  }

  /** Makes the file reach `end`, with its blocks reserved from `position` on unless it is sparse. */
  *grow(position: number, end: number, run: Run): Steps<void> {
    this.retain();
    try {
      const size = this.fileSize();
      if (end <= size) return;
      const from = Math.max(position, size);
      const result = yield this.source.sparse || from === end
        ? addon().extend(this.fd, end, run.background)
        : addon().reserve(this.fd, from, end - from, run.background);
      if (result < 0)
        throw growthError(result, this.source.path, `growing the file from ${size} to ${end} bytes`);
    } finally {
      this.release();
    }
  }

  /** Runs `steps` for a mapping that nobody has been given yet, and that is of no use if they fail. */
  *orClose(steps: Steps<void>): Steps<void> {
    try {
      yield* steps;
    } catch (error) {
      this.close('The mapping could not be prepared');
      throw error;
    }
  }

  // Unmapping the last use of a removed or replaced file frees all its pages and blocks.
  protected override isSlowToRelease(): boolean {
    return this.size >= SLOW_RELEASE_BYTES && addon().isSlowToFree(this.fd);
  }

  #diagnose(ofFamily: boolean): Diagnosis | undefined {
    const fault = addon().fault(this.handle, ofFamily);
    if (fault === undefined) return undefined;
    const { kind, position } = fault;
    const cause = faultCause(
      kind,
      this.isReleased() ? undefined : this.fd,
      position,
      this.source.kind === 'device',
    );
    trace('fault in %s at %d: %s', this.source.name, position, cause);
    return { position, cause };
  }

  #errorOf({ position, cause }: Diagnosis): MappingFaultError {
    const { name, path } = this.source;
    return new MappingFaultError(`The mapping of ${name} faulted at file position ${position}: ${cause}`, {
      path,
      position,
    });
  }

  #advise(advice: Advice, offset: number, length: number): void {
    const result = addon().advise(this.handle, offset, length, ADVICE.indexOf(advice));
    if (result < 0) throw systemError(result, 'madvise', this.source.path, mapCountCause(result));
  }

  #repeat(advice: Advice | undefined): void {
    this.#advice = advice;
    // The mapping is made; that the kernel declines a hint is no reason to fail now.
    if (advice !== undefined) addon().advise(this.handle, 0, this.size, ADVICE.indexOf(advice));
  }
}

export function checkSynced(result: number, syscall: string, path: string | undefined): void {
  if (result < 0)
    throw systemError(result, syscall, path, 'writes may have been lost, so every later force fails too');
}
