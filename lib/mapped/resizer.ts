import { ftruncate, ftruncateSync } from 'node:fs';
import { checkCount } from '../arguments.js';
import { IllegalStateError, IOError, UnsupportedOperationError } from '../errors.js';
import { CallQueue } from '../wait/call-queue.js';
import { fsCall, succeeded, waitFor, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import { FileSpan } from './file-span.js';
import { Mapping } from './mapping.js';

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
  #outgrown: WeakRef<Mapping>[] = [];
  /** Growths run side by side. A truncation runs alone. */
  readonly #calls = new CallQueue();
  #truncations = 0;

  constructor(span: FileSpan, onMove: (span: FileSpan) => void) {
    this.#span = span;
    this.#onMove = onMove;
  }

  grow(size: number, run: Run): Steps<void> {
    checkCount('size', size);
    this.#span.checkWritable();
    return this.#inTurn(false, run, this.#grow(size, run));
  }

  truncate(size: number, run: Run): Steps<void> {
    checkCount('size', size);
    this.#span.checkWritable();
    this.#checkResizable('be truncated');
    return this.#inTurn(true, run, this.#truncate(size, run));
  }

  /** Takes in what the file has grown by. */
  refresh(): void {
    this.#span.checkFault();
    const { mapping, size: known } = this.#span;
    const size = mapping.fileSize();
    if (size <= known || this.#truncations > 0) return;
    if (mapping.source.mode === 'PRIVATE') {
      throw new UnsupportedOperationError(
        'A PRIVATE mapping cannot follow its file: its changes would be lost',
      );
    }
    this.#extend(this.#mappingFor(size), size);
  }

  close(): void {
    this.#span.mapping.close(CLOSED);
    this.#closeOutgrown(CLOSED);
  }

  *#inTurn(isTruncation: boolean, run: Run, steps: Steps<void>): Steps<void> {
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
    yield* next === this.#span.mapping ? growth : next.orClose(growth);
    this.#extend(next, size);
  }

  *#truncate(size: number, run: Run): Steps<void> {
    const { mapping, size: known } = this.#span;
    // First, so that no access meets the cut while the disk works. It has room to take the size back.
    // Calls in flight that meet the cut report that themselves. Views cannot, so the file must go on answering for them.
    const next = Mapping.of(mapping, mapping.source, 0, known, mapping.hasGivenViews);
    const span = new FileSpan(next, Math.min(size, known));
    this.#closeOutgrown(TRUNCATED);
    this.#moveTo(span, () => {
      mapping.close(TRUNCATED);
    });
    if (size >= next.fileSize()) return;
    next.retain();
    try {
      const { fd } = next;
      const result = yield fsCall(
        run,
        () => {
          ftruncateSync(fd, size);
        },
        (done) => {
          ftruncate(fd, size, done);
        },
      );
      if (result < 0) span.resize(known);
      succeeded(result, 'ftruncate', mapping.source.path);
    } finally {
      next.release();
    }
  }

  /** The current mapping if it has room for `size` bytes, or else a new one. */
  #mappingFor(size: number): Mapping {
    const { mapping } = this.#span;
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
    const span = this.#span;
    const current = span.mapping;
    if (size <= current.size || current.isClosed()) {
      span.resize(Math.max(span.size, size));
      if (next !== current && !this.#outgrown.some((it) => it.deref() === next)) next.close(CLOSED);
      return;
    }
    this.#moveTo(new FileSpan(next, size), () => {
      this.#keepForSlices(current);
    });
  }

  /** `retire` disposes of the mapping that served the file until now. */
  #moveTo(span: FileSpan, retire: () => void): void {
    const earlier = this.#span.mapping;
    this.#onMove((this.#span = span));
    try {
      span.mapping.takeLocksOf(earlier);
    } finally {
      retire();
    }
  }

  #keepForSlices(mapping: Mapping): void {
    mapping.lease.whenUnheld(mapping.close.bind(mapping, CLOSED));
    this.#outgrown = [...this.#outgrown, new WeakRef(mapping)].filter(
      (it) => it.deref()?.isClosed() === false,
    );
  }

  #closeOutgrown(reason: string): void {
    for (const mapping of this.#outgrown.splice(0)) mapping.deref()?.close(reason);
  }
}
