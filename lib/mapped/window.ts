// Where a window lies within its mapping, and how it slides.
import { checkCount } from '../arguments.js';
import type { BufferState } from '../buffer/state.js';
import { BLOCKING, runSync } from '../wait/run.js';
import { Mapping } from './mapping.js';
import { hasHugePages, pastTheEnd, type MappingSource } from './mapping-source.js';

const REMAPPED = 'The window that this buffer was taken from has been remapped';

/** Whether a window that reaches past the end makes the file longer. */
export function growsItsFile({ kind, mode }: MappingSource): boolean {
  return kind === 'file' && mode !== 'READ_ONLY';
}

/** The page-aligned file position and the size to map for a window, and the window's offset in that. */
export function placeWindow(
  source: MappingSource,
  position: number,
  size: number,
): { start: number; offset: number; span: number } {
  const { pageSize } = source;
  // Nothing is mapped for an empty window, so it needs no alignment.
  if (size === 0) return { start: position, offset: 0, span: 0 };
  const offset = position % pageSize;
  // A spare page lets the window slide in place to any offset. But a driver would refuse to map that page, and
  // hugetlbfs would add it to the file.
  const lead = source.hasRegisters || hasHugePages(source) ? offset : pageSize - 1;
  return { start: position - offset, offset, span: lead + size };
}

/** Slides the window that `state` owns to `position`. Any failure but a fault leaves it where it was. */
export function slideWindow(state: BufferState, mapping: Mapping, position: number): void {
  const { source } = mapping;
  const { capacity } = state;
  checkCount('position', position, Number.MAX_SAFE_INTEGER - capacity);
  // A lost write must not be forgotten by moving on.
  state.lease.afterAccess();
  const canGrow = growsItsFile(source);
  let available = capacity;
  if (!canGrow && source.kind !== 'device') {
    const size = mapping.fileSize();
    if (position > size) throw pastTheEnd(source, position, size);
    available = Math.min(capacity, size - position);
  }

  const { start, offset, span } = placeWindow(source, position, capacity);
  // Raw views and calls in flight hold addresses, which must go on showing the old bytes.
  // Older kernels cannot move huge pages.
  const next =
    mapping.isInUse() || span !== mapping.size || hasHugePages(source)
      ? Mapping.of(mapping, source, start, span)
      : mapping;
  if (next === mapping) {
    if (canGrow) runSync(mapping.grow(position, position + capacity, BLOCKING));
    mapping.moveTo(start, REMAPPED);
  } else {
    if (canGrow) runSync(next.closingOnFailure(next.grow(position, position + capacity, BLOCKING)));
    mapping.close(REMAPPED);
  }
  state.moveTo(next.window(offset, capacity), available);
  if (source.populate) runSync(next.load(offset, available, BLOCKING));
}
