// The addon's calls for files.
import type { FileHandle, MemoryHandle, Outcome } from './handles.js';

declare const kind: unique symbol;

/** The locks that one channel holds. */
export interface LockHandle {
  readonly [kind]: 'locks';
}

/** A lock as the kernel sees it. A `length` of 0 reaches to the end of the file, however it grows. */
export interface KernelLock {
  position: number;
  length: number;
  shared: boolean;
}

/** What a mapping must know of its file. */
export interface FileTraits {
  /** The unit in which it is mapped, which on hugetlbfs is not the system's page. */
  readonly pageSize: number;
  /** It is open for reading on overlayfs, where a write can move it to another layer that older mappings do not show. */
  readonly isLayered: boolean;
  /** It is a character device or a file of sysfs, where an access may be a command to hardware. */
  readonly hasRegisters: boolean;
}

type ArrayPart = [array: Uint8Array, start: number, length: number];

/** A file, or a mapping of it. A call keeps the descriptor open if it is the addon's own. */
type AnyFile = FileHandle | MemoryHandle;

/** The headers in native/core/file, and platform/file.h, describe these. As in Node, null is the file offset. */
export interface FileCalls {
  borrowFile(fd: number): FileHandle;
  /** Returns the file's own descriptor. */
  keepFile(file: FileHandle): number;
  releaseFile(file: FileHandle): void;
  fileTraits(file: FileHandle): FileTraits;
  isSlowToFree(fd: number): boolean;
  fileSize(fd: number): number;
  fileFlags(fd: number): number;
  seek(fd: number, position: number): number;
  tell(fd: number): number;
  readOrWrite(fd: number, writing: boolean, position: number | null, ...bytes: ArrayPart): number;
  readIfCached(fd: number, position: number, ...dst: ArrayPart): number;
  syncFile(file: FileHandle, metadata: boolean, background: boolean): Outcome;
  truncate(file: AnyFile, size: number, background: boolean): Outcome;
  reserve(file: AnyFile, position: number, length: number, background: boolean): Outcome;
  awaitGrowth(file: AnyFile, background: boolean): Outcome;
  copyFileRange(
    source: number,
    from: number,
    target: number,
    to: number | null,
    count: number,
    background: boolean,
  ): Outcome;
  sendFile(source: number, from: number, target: number, count: number, background: boolean): Outcome;
  openLocks(file: FileHandle, channelFd: number, borrowed: boolean): LockHandle;
  closeLocks(locks: LockHandle): void;
  /** Returns the earlier claim that the range overlaps, if it is refused. */
  claimLock(locks: LockHandle, position: number, length: number, shared: boolean): KernelLock | undefined;
  tryLock(locks: LockHandle, position: number): number;
  dropLock(locks: LockHandle, position: number): number;
  lockObstacle(locks: LockHandle, position: number): KernelLock | undefined;
  /** A lock of this thread that is in the way. */
  ownLockObstacle(locks: LockHandle, position: number): KernelLock | undefined;
}
