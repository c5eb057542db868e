import { checkBoolean, checkCount, checkOneOf, MAX_CAPACITY } from '../arguments.js';
import { BufferState } from '../buffer/state.js';
import { IllegalArgumentError } from '../errors.js';
import { warnOfUnknownOptions } from '../option-names.js';
import { BLOCKING, runSync } from '../wait/run.js';
import { MAP_MODES, type MapMode } from './map-mode.js';
import { MappedByteBuffer } from './mapped-byte-buffer.js';
import { Mapping } from './mapping.js';
import { mappingSourceOf, pastTheEnd } from './mapping-source.js';
import type { OpenFile } from '../channel/open-file.js';
import { growsItsFile, placeWindow } from './window.js';

/** Options of `map`. */
export interface MapOptions {
  /** Grow the file without reserving its blocks. A full disk is then a `MappingFaultError` on a later write. */
  sparse?: boolean | undefined;
  /** Read the pages in before returning, here and in `remap`. This blocks; `load()` does not. */
  populate?: boolean | undefined;
}

/** Checks the arguments of `map`, and maps. */
export function mapWindow(
  file: OpenFile,
  mode: MapMode,
  position: number,
  size: number,
  options?: MapOptions,
): MappedByteBuffer {
  checkOneOf('mode', mode, MAP_MODES);
  if (checkCount('size', size) > MAX_CAPACITY) {
    throw new IllegalArgumentError(
      `A buffer holds at most ${MAX_CAPACITY} bytes, not ${size}: MappedFile has no such limit`,
    );
  }
  checkCount('position', position, Number.MAX_SAFE_INTEGER - size);
  const { sparse = false, populate = false } = warnOfUnknownOptions(options, ['sparse', 'populate']);
  const source = mappingSourceOf(
    file,
    mode,
    checkBoolean('sparse', sparse),
    checkBoolean('populate', populate),
  );
  if (mode !== 'READ_ONLY') file.checkWritable();
  file.checkReadable();
  const canGrow = growsItsFile(source);
  if (!canGrow && source.kind !== 'device' && position + size > file.size())
    throw pastTheEnd(source, position + size, file.size());

  const { start, offset, span } = placeWindow(source, position, size);
  // Mapped before the file grows, so that a refusal changes nothing.
  const mapping = Mapping.of(file, source, start, span);
  const storage = mapping.window(offset, size);
  if (canGrow) runSync(mapping.closingOnFailure(mapping.grow(position, position + size, BLOCKING)));
  if (populate) runSync(mapping.closingOnFailure(mapping.load(offset, size, BLOCKING)));
  const state = new BufferState(storage, 0, size, 1, mode === 'READ_ONLY');
  state.owner = true;
  return new MappedByteBuffer(state);
}
