import { addon } from '../addon/addon.js';
import { checkCount, illegalArgument } from '../arguments.js';
import { IllegalStateError, IOError, UnsupportedOperationError } from '../errors.js';
import { CallQueue } from '../wait/call-queue.js';
import { runAsync, succeeded, waitFor, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import { FileSpan } from './file-span.js';
import { Mapping } from './mapping.js';
import { grownSize, hasHugePages, type MappingInUse } from './mapping-source.js';

// A file that has grown once will grow again, so it gets address space to double in, within these bounds.
const MIN_HEADROOM = 2 ** 20;
const MAX_HEADROOM = 2 ** 36;

const CLOSED = 'The mapped file is closed';
const TRUNCATED = 'The file that this buffer was taken from has been truncated';

/**
 * Moves a MappedFile from one mapping to the next as its size changes. A mapping that it has outgrown stays for
 * its slices, until they have all been closed or collected.
 */
export class Resizer {
  #span: FileSpan;
  readonly #onMove: (span: FileSpan) => void;
  /** The mappings that served the file before, and may not have been released yet. */
  #earlier: WeakRef<Mapping>[] = [];
  /** Growths run side by side. A truncation runs alone. */
  readonly #calls = new CallQueue();
  #truncations = 0;
  #isOnUpperLayer = false;

  constructor(span: FileSpan, onMove: (span: FileSpan) => void) {
    this.#span = span;
    this.#onMove = onMove;
  }

  grow(size: number, run: Run): Steps<void> {
    checkCount('size', size);
    this.#span.refuseIfReadOnly();
    return this.#queued(false, run, this.#grow(grownSize(this.#span.mapping.source, size), run));
  }

  truncate(size: number, run: Run): Steps<void> {
    checkCount('size', size);
    this.#span.refuseIfReadOnly();
    this.#checkResizable('be truncated');
    return this.#queued(true, run, this.#truncate(size, run));
  }

  /** Takes in what the file has grown by. `wasModified` says that its time has changed since the last look. */
  refresh(wasModified: boolean): void {
    this.#span.checkFault();
    const { mapping, size: known } = this.#span;
    const { mode, kind, isLayered } = mapping.source;
    const size = kind === 'device' ? known : mapping.fileSize();
    if (this.#truncations > 0) return;
    if (size > known && mode === 'PRIVATE') {
      throw new UnsupportedOperationError(
        'A PRIVATE mapping cannot follow its file: its changes would be lost',
      );
    }
    if (isLayered && mode === 'READ_ONLY' && !this.#isOnUpperLayer && (wasModified || size > known)) {
      this.#followToUpperLayer(Math.max(size, known));
      // overlayfs can change a file's time without copying its bytes, so only growth proves that it has.
      this.#isOnUpperLayer = size > known;
    } else if (size > known) {
      this.#extend(this.#mappingFor(size), size);
      if (kind === 'file') this.#span.isReadyForWrites = false;
    }
  }

  close(): void {
    this.#span.mapping.source.isClosed = true;
    this.#span.mapping.close(CLOSED);
    this.#closeEarlier(CLOSED);
  }

  *#queued(isTruncation: boolean, run: Run, steps: Steps<void>): Steps<void> {
    const turn = this.#calls.join();
    this.#truncations += Number(isTruncation);
    try {
      if (turn.mustWait && this.#truncations > 0) {
        if (!run.background)
          throw new IllegalStateError(
            'A Sync call cannot resize the file while an earlier resizing is unfinished',
          );
        yield waitFor(turn, run.signal);
      }
      // Resizing a file that someone else has cut would turn what it has lost into zeros, or hide the loss.
      this.#span.checkFault();
      yield* steps;
    } finally {
      this.#truncations -= Number(isTruncation);
      this.#calls.leave(turn);
    }
  }

  #checkResizable(verb: string): void {
    const { mode, kind, name } = this.#span.mapping.source;
    if (mode === 'READ_WRITE' && kind === 'file') return;
    throw new UnsupportedOperationError(
      `Only a regular file mapped READ_WRITE can ${verb}, which ${name} is not`,
    );
  }

  *#grow(size: number, run: Run): Steps<void> {
    if (size <= this.#span.size) return;
    this.#checkResizable('grow');
    // Mapped before the file grows, so that a refusal changes nothing.
    const next = this.#mappingFor(size);
    const growth = next.grow(0, size, run);
    yield* next === this.#span.mapping ? growth : next.closingOnFailure(growth);
    this.#extend(next, size);
  }

  *#truncate(size: number, run: Run): Steps<void> {
    const { mapping, size: known } = this.#span;
    const { pageSize } = mapping.source;
    if (size < known && size !== grownSize(mapping.source, size))
      throw illegalArgument('size', `a multiple of the huge page, ${pageSize} bytes, on hugetlbfs`, size);
    // The file moves to a new mapping first, so that no access meets the cut while the disk works. That mapping
    // has the old size, in case the cut fails.
    const next = Mapping.of(mapping, mapping.source, 0, known);
    const span = new FileSpan(next, Math.min(size, known));
    this.#moveTo(span);
    for (const earlier of this.#closeEarlier(TRUNCATED)) earlier.expectCut(size);
    if (size >= next.fileSize()) return;
    const locked = next.locked();
    locked.loading++;
    try {
      const result = yield addon().truncate(next.handle, size, run.background);
      if (result < 0) mapping.source.servedSize = span.size = known;
      succeeded(result, 'ftruncate', mapping.source.path);
      yield* locked.afterCut(size, run);
    } finally {
      locked.loading--;
    }
  }

  /** The current mapping if it has room for `size` bytes, or else a new one. */
  #mappingFor(size: number): Mapping {
    const { mapping } = this.#span;
    if (size <= mapping.size) return mapping;
    if (hasHugePages(mapping.source)) return Mapping.of(mapping, mapping.source, 0, size);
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
    const span = this.#span;
    const current = span.mapping;
    if (size <= current.size || current.isClosed()) {
      current.source.servedSize = span.size = Math.max(span.size, size);
      if (next !== current && !this.#earlier.some((it) => it.deref() === next)) next.close(CLOSED);
      return;
    }
    this.#moveKeepingSlices(next, size);
  }

  /** overlayfs has copied the file in order to change it, and the mapping still shows the original. */
  #followToUpperLayer(size: number): void {
    const { mapping } = this.#span;
    const next = Mapping.of(mapping, mapping.source, 0, size);
    const locked = mapping.locked();
    const { locks } = locked;
    this.#moveKeepingSlices(next, size);
    // The locks are on the original's pages too. A fault in reading the new ones shows at the next access.
    locked.clear();
    for (const { start, end } of locks) {
      const steps = next.lockPages(start, Math.min(end, size) - start, { background: true });
      runAsync(() => steps).catch(() => undefined);
    }
  }

  #moveKeepingSlices(next: Mapping, size: number): void {
    const { mapping } = this.#span;
    this.#moveTo(new FileSpan(next, size));
    mapping.lease.whenUnheld(mapping.close.bind(mapping, CLOSED));
  }

  #moveTo(span: FileSpan): void {
    const { mapping } = this.#span;
    span.mapping.takeOverFrom(mapping);
    span.isReadyForWrites = this.#span.isReadyForWrites;
    mapping.source.servedSize = span.size;
    this.#earlier = [...this.#earlier, new WeakRef(mapping)].filter(
      (it) => it.deref()?.isReleased() === false,
    );
    this.#onMove((this.#span = span));
  }

  /** Ends the earlier mappings, and returns those that calls in flight still use. */
  #closeEarlier(reason: string): MappingInUse[] {
    const mappings = this.#earlier.flatMap((it) => it.deref() ?? []);
    for (const mapping of mappings) mapping.close(reason);
    const { usedThroughViews = [] } = this.#span.mapping.source;
    return [...mappings, ...usedThroughViews].filter((mapping) => mapping.hasCalls());
  }
}
