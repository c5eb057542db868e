import { constants } from 'node:os';
import { checkOneOf, MAX_CAPACITY } from '../arguments.js';
import { faultCounter, Lease } from '../memory/lease.js';
import { NativeMemory } from '../memory/native-memory.js';
import { rawViewOrigins, Storage } from '../memory/storage.js';
import { MappingFaultError, systemError } from '../errors.js';
import type { MemoryHandle } from '../addon/handles.js';
import type { Fault } from '../addon/memory-calls.js';
import { addon } from '../addon/addon.js';
import { trace } from '../addon/trace.js';
import { succeeded, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import { throwIfAborted } from '../wait/options.js';
import { faultCause, mapCountCause, mapFailureCause } from './diagnosis.js';
import { LockedPages } from './locked-pages.js';
import { ADVICE, type Advice } from './map-mode.js';
import { grownSize, hasHugePages, type MappingSource } from './mapping-source.js';
import { growthError, type OpenFile } from '../channel/open-file.js';

// Loading and copying go in steps, so that they can be aborted and never hold a pool thread or an exit for long.
const STEP_BYTES = 32 << 20;
// A read that is worth reading ahead for. A shorter one is a few pages, and would notice the native call.
const LONG_READ_BYTES = 1 << 16;

interface Diagnosis {
  position: number;
  cause: string;
}

/** One `mmap` of `size` bytes from the page-aligned file position `start`. Offsets count from there. */
export class Mapping extends NativeMemory {
  override readonly canFault = true;
  override readonly hasRegisters: boolean;
  #whole: ArrayBufferLike | undefined;
  #fault: Diagnosis | undefined;
  #locked: LockedPages | undefined;
  /** The size at which the file was last known to have finished growing. */
  #settledSize = 0;
  /** The size to which its MappedFile has been truncated, while calls in flight still use this mapping. */
  #cutAt = Infinity;
  /** The mapping whose view {@link under} has made this for. */
  #viewed: Mapping | undefined;

  private constructor(
    handle: MemoryHandle,
    readonly source: MappingSource,
    public start: number,
    size: number,
    /** False if {@link under} made this for a view whose file was closed already. */
    readonly hasDescriptor = true,
  ) {
    super(handle, size);
    this.hasRegisters = source.hasRegisters;
  }

  /** Maps an open file, or the file of another mapping. */
  static of(origin: OpenFile | Mapping, source: MappingSource, start: number, size: number): Mapping {
    // A file of /proc reports the size 0, and an empty mapping makes no system call. So one byte is tried first.
    if (size === 0 && source.kind === 'file' && !hasHugePages(source))
      Mapping.of(origin, { ...source, mode: 'READ_ONLY' }, 0, 1).close('The file can be mapped');
    const args = [source.mode, start, size] as const;
    const handle =
      origin instanceof Mapping
        ? addon().mapAgain(origin.handle, ...args)
        : addon().map(origin.shared(), faultCounter(), ...args);
    if (typeof handle === 'number')
      throw systemError(handle, 'mmap', source.path, mapFailureCause(handle, size, source));
    trace('map %s %s: %d bytes from %d', source.name, source.mode, size, start);
    const mapping = new Mapping(handle, source, start, size);
    mapping.#repeatAdvice();
    return mapping;
  }

  /**
   * The mapping that a caller's `bytes` are a raw view of, if any, and where they start in it. For a `view()` it is
   * a new hold on the same pages and faults, which lasts as the view does when the file is closed.
   */
  static under(bytes: Uint8Array): { mapping: Mapping; offset: number } | undefined {
    const origin = rawViewOrigins.get(bytes.buffer);
    const viewed = origin?.lease.memory;
    if (origin === undefined || !(viewed instanceof Mapping)) return undefined;
    const offset = origin.start + bytes.byteOffset;
    if (origin.ownBytes !== undefined) return { mapping: viewed, offset };
    const handle = addon().shareMapping(viewed.handle, bytes.buffer);
    const mapping = new Mapping(handle, viewed.source, viewed.start, viewed.size, !viewed.isReleased());
    mapping.#viewed = viewed;
    return { mapping, offset };
  }

  /** The descriptor of the file, open until this mapping is released. */
  get fd(): number {
    return addon().mappedDescriptor(this.handle);
  }

  /** Whether reading {@link fd} gives the bytes that the mapping shows. */
  get isReadable(): boolean {
    return this.hasDescriptor && this.source.mode !== 'PRIVATE' && !this.source.hasRegisters;
  }

  /** The size now. This never waits, so new bytes are safe to write to only after {@link settle}. */
  fileSize(): number {
    const size = addon().fileSize(this.fd);
    if (size === -constants.errno.ESTALE) throw this.lostAt(0);
    return succeeded(size, 'fstat', this.source.path);
  }

  override close(reason: string): void {
    if (!this.isClosed()) trace('close the mapping of %s', this.source.name);
    // Views may keep the pages mapped, and so locked. But a file that has moved to another mapping keeps its locks.
    if (!this.isOutgrown) this.#locked?.clear();
    super.close(reason);
  }

  // A search of a view counts as a call in flight on the view's file, so that `truncate` tells it of the cut.
  override retain(): void {
    super.retain();
    this.#viewed?.retain();
    if (this.isReleased()) (this.source.usedThroughViews ??= new Set()).add(this);
  }

  override release(): void {
    super.release();
    this.#viewed?.release();
    if (this.retained === 0) this.source.usedThroughViews?.delete(this);
    if (this.#cutAt !== Infinity && !this.hasCalls()) this.#forgetCut();
  }

  /** Whether a call in flight uses this mapping, or a view of it. Its locked pages retain it too, but are no call. */
  hasCalls(): boolean {
    return this.retained > (this.#locked?.isHeldBy(this) ? 1 : 0);
  }

  /** Whether the kernel has been told not to read ahead, so that a long pass must call {@link readAhead} first. */
  needsReadAhead(length: number): boolean {
    return length >= LONG_READ_BYTES && this.source.wasAdvisedRandom === true && !this.isReleased();
  }

  /** Call this before a pass over a range. It costs next to nothing unless that would wait for the disk page by page. */
  readAhead(offset: number, length: number): void {
    if (this.needsReadAhead(length)) addon().readAhead(this.handle, offset, length);
  }

  protected override privateBytes(): number {
    return this.source.mode === 'PRIVATE' ? Math.min(this.size, MAX_CAPACITY) : 0;
  }

  /** The fault that has made this mapping unusable, if any. */
  fault(): MappingFaultError | undefined {
    const fault = addon().fault(this.handle);
    if (fault === undefined) return undefined;
    this.lease.end();
    return this.#errorOf((this.#fault ??= this.#diagnose(fault)));
  }

  /**
   * Throws after a fault, also in an earlier mapping of the same window or file, whose views may still be in use.
   * Throws too if the file now ends before the range does, which within a page raises no fault. It never waits.
   * @param forViews Whether to report a fault in the part that the file has cut off itself, which harms only views.
   */
  checkFault(offset: number, length: number, forViews = false): void {
    this.checkUncut(offset, length);
    const position = this.start + offset;
    if (length > 0 && this.source.kind !== 'device' && this.#hasFile()) {
      const size = this.fileSize();
      if (size < position + length) addon().recordFault(this.handle, Math.max(size, position));
    }
    const fault = this.fault();
    if (fault !== undefined) throw fault;
    const earlier = addon().familyFault(this.handle);
    if (earlier !== undefined && (forViews || earlier.kind !== 'cutOff'))
      throw this.#errorOf(this.#diagnose(earlier));
  }

  /**
   * Throws if the file's own `truncate` has cut into a range. A call in flight asks this after each step, since the
   * file may have grown again, and then shows zeros with no fault.
   */
  checkUncut(offset: number, length: number): void {
    const viewed = this.#viewed;
    const cutAt = viewed ? Math.min(viewed.#cutAt, this.source.servedSize ?? Infinity) : this.#cutAt;
    if (offset + length <= cutAt || length === 0) return;
    const cause = `the file was truncated to ${cutAt} bytes`;
    throw this.#errorOf({ position: Math.max(cutAt, offset), cause });
  }

  /** Records that the file could not give the bytes at `offset`, and returns the error to throw. */
  lostAt(offset: number): MappingFaultError {
    const position = this.start + offset;
    addon().recordFault(this.handle, position);
    return this.fault() ?? this.#errorOf(this.#diagnose({ kind: 'missingPage', position }));
  }

  /** Its file is about to cut itself to `size`. The calls that still retain this closed mapping then fail alone. */
  expectCut(size: number): void {
    this.#cutAt = Math.min(this.#cutAt, size);
    addon().expectCut(this.handle, this.#cutAt, this.viewedEnd > this.#cutAt);
  }

  /** Storage for a window. All windows share one ArrayBuffer, since a large new one costs a full collection. */
  window(offset: number, length: number): Storage {
    this.#whole ??= this.storage(0, this.size).bytes.buffer;
    return new Storage(this.#whole, offset, length, this.lease, offset);
  }

  /** Shows another part of the file at the same addresses, and ends the lease with `reason`. */
  moveTo(start: number, reason: string): void {
    const result = addon().remap(this.handle, start);
    if (result < 0)
      throw systemError(result, 'mmap', this.source.path, mapFailureCause(result, this.size, this.source));
    this.start = start;
    this.lease.end(reason);
    this.lease = new Lease(this);
    this.#repeatAdvice();
  }

  /** Advice for the `whole` of a window or a file carries over when it moves or grows. */
  advise(advice: unknown, offset: number, length: number, whole: boolean): void {
    const checked = checkOneOf('advice', advice, ADVICE);
    if (checked === 'dontneed') {
      // A driver may not give its memory a second time.
      if (this.source.hasRegisters || length === 0) return;
      for (const { start, end } of this.locked().gapsIn(offset, length))
        this.#advise(checked, start, Math.min(end, this.size) - start);
    } else if (whole && checked !== 'willneed') {
      this.#advise(checked, 0, this.size);
      this.source.advice = checked;
    } else {
      this.#advise(checked, offset, length);
    }
  }

  /** The locked pages, which all mappings of one MappedFile share. */
  locked(): LockedPages {
    return (this.#locked ??= new LockedPages(this.source));
  }

  /** Locks a range and reads it in. If that fails, what was not locked before is unlocked again. */
  *lockPages(offset: number, length: number, run: Run): Steps<void> {
    const locked = this.locked();
    const added = locked.lock(this, offset, length);
    locked.loading++;
    try {
      yield* this.load(offset, length, run);
    } catch (error) {
      for (const { start, end } of added) locked.unlock(start, end - start);
      throw error;
    } finally {
      locked.loading--;
    }
  }

  /** Whether all of a range is locked and has been read in, so that touching it cannot wait for the disk. */
  isPinned(offset: number, length: number): boolean {
    return (this.#viewed ?? this).#locked?.covers(offset, length) ?? false;
  }

  /** Takes the place of the mapping that a file had before. Its pages stay locked through that one. */
  takeOverFrom(earlier: Mapping): void {
    this.#locked = earlier.locked();
    earlier.isOutgrown = true;
  }

  isLoaded(offset: number, length: number): boolean {
    return succeeded(addon().isLoaded(this.handle, offset, length), 'mincore', this.source.path) === 1;
  }

  /** Stops early once its window or its file is closed. A file may have moved on to another mapping by then. */
  *load(offset: number, length: number, run: Run): Steps<void> {
    const { lease } = this;
    for (const [done, count] of this.steps(length, run)) {
      if (this.isOutgrown ? this.source.isClosed : this.isClosed()) return;
      yield addon().load(this.handle, offset + done, count, run.background);
      lease.afterAccess();
    }
  }

  /** Splits a long call into steps, and keeps the mapping in place until the loop over them is left. */
  *steps(length: number, run: Run): Generator<[done: number, count: number]> {
    this.retain();
    try {
      for (let done = 0; done < length; done += STEP_BYTES) {
        throwIfAborted(run.signal);
        yield [done, Math.min(STEP_BYTES, length - done)];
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

  /** Waits until the `size` bytes that the file has are safe to write to, since another process may still be adding them. */
  *settle(size: number, run: Run): Steps<void> {
    if (size !== this.#settledSize) yield addon().awaitGrowth(this.handle, run.background);
    this.#settledSize = size;
  }

  /** Makes the file reach `least`, safe to write to, with its blocks reserved from `position` on unless it is sparse. */
  *grow(position: number, least: number, run: Run): Steps<void> {
    const size = this.fileSize();
    const end = grownSize(this.source, least);
    if (end <= size) {
      yield* this.settle(size, run);
      return;
    }
    // A file grows by having at least its last byte reserved.
    const from = this.source.sparse ? end - 1 : Math.min(Math.max(position, size), end - 1);
    const result = yield addon().reserve(this.handle, from, end - from, run.background);
    if (result < 0)
      throw growthError(result, this.source.path, `growing the file from ${size} to ${end} bytes`);
  }

  /** Runs `steps` for a mapping that nobody has been given yet, and that is of no use if they fail. */
  *closingOnFailure(steps: Steps<void>): Steps<void> {
    try {
      yield* steps;
    } catch (error) {
      this.close('The mapping could not be prepared');
      throw error;
    }
  }

  /** Lets views work again once the file has grown back. A fault under them is then an accident like any other. */
  #forgetCut(): void {
    this.#cutAt = Infinity;
    // After a fault the views may show zeros anyway, which must not spoil the file when they are touched.
    if (addon().fault(this.handle) === undefined)
      addon().expectCut(this.handle, Number.MAX_SAFE_INTEGER, false);
  }

  #hasFile(): boolean {
    return this.hasDescriptor && !this.isReleased();
  }

  #diagnose(fault: Fault): Diagnosis {
    const { position } = fault;
    const cause = faultCause(fault, this.#hasFile() ? this.fd : undefined, this.hasRegisters);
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
    const result = addon().advise(this.handle, offset, length, advice);
    if (result < 0) throw systemError(result, 'madvise', this.source.path, mapCountCause(result));
    if (advice === 'random') this.source.wasAdvisedRandom = true;
  }

  #repeatAdvice(): void {
    const { advice } = this.source;
    // The mapping is made; that the kernel declines a hint is no reason to fail now.
    if (advice !== undefined) addon().advise(this.handle, 0, this.size, advice);
  }
}

export function checkSynced(result: number, syscall: string, path: string | undefined): void {
  if (result < 0)
    throw systemError(result, syscall, path, 'writes may have been lost, so every later force fails too');
}
