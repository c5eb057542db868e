import { addon } from '../addon/addon.js';
import type { FileTraits } from '../addon/file-calls.js';
import type { OpenFile } from '../channel/open-file.js';
import { IOError } from '../errors.js';
import type { Advice, MapMode } from './map-mode.js';

/** What a truncation needs of an earlier mapping. */
export interface MappingInUse {
  hasCalls(): boolean;
  expectCut(size: number): void;
}

/** What every mapping of one window or one MappedFile has in common. */
export interface MappingSource extends FileTraits {
  readonly path: string | undefined;
  readonly name: string;
  readonly mode: MapMode;
  readonly kind: 'file' | 'block device' | 'device';
  readonly sparse: boolean;
  readonly populate: boolean;
  /** The advice for the whole, which each new mapping gets too. */
  advice?: Advice;
  /** Whether any part was ever advised 'random'. */
  wasAdvisedRandom?: true;
  /** The size of its MappedFile, once that has changed. An index over a view learns of a truncation from it. */
  servedSize?: number;
  /** The mappings that were released, and that a call in flight uses all the same, since it was given a view. */
  usedThroughViews?: Set<MappingInUse>;
  /** Whether its MappedFile has been closed. */
  isClosed?: true;
}

export function mappingSourceOf(
  file: OpenFile,
  mode: MapMode,
  sparse: boolean,
  populate: boolean,
): MappingSource {
  const status = file.status();
  const kind = status.isFile() ? 'file' : status.isBlockDevice() ? 'block device' : 'device';
  const { path, name } = file;
  return { path, name, mode, kind, sparse, populate, ...addon().fileTraits(file.handle()) };
}

/** Whether the file is on hugetlbfs, where mapping past its end would take huge pages and make it longer. */
export function hasHugePages(source: MappingSource): boolean {
  return source.pageSize !== addon().pageSize;
}

/** The size that a file gets when it grows to `size`. hugetlbfs has whole pages only. */
export function grownSize(source: MappingSource, size: number): number {
  return hasHugePages(source) ? Math.ceil(size / source.pageSize) * source.pageSize : size;
}

export function pastTheEnd(source: MappingSource, end: number, size: number): IOError {
  const message = `Cannot map ${source.name} ${source.mode} up to byte ${end}: it has ${size} bytes`;
  return new IOError(message, { code: 'ERR_MAP_PAST_END', path: source.path });
}
