// The addon's calls for files.
import type { FileHandle, Outcome } from './handles.js';

declare const kind: unique symbol;

/** The locks that one channel holds. */
export interface LockHandle {
  readonly [kind]: 'locks';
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

/** The headers in native/core/file, and platform/file.h, describe these. A position of -1 stands for the file offset. */
export interface FileCalls {
  borrowFile(fd: number): FileHandle;
  /** Returns the file's own descriptor. */
  keepFile(file: FileHandle): number;
  releaseFile(file: FileHandle): void;
  fileTraits(file: FileHandle): FileTraits;
  isSlowToFree(fd: number): boolean;
  syncFile(file: FileHandle, metadata: boolean, background: boolean): Outcome;
  openLocks(file: FileHandle, channelFd: number, borrowed: boolean): LockHandle;
  closeLocks(locks: LockHandle): void;
  tryLock(locks: LockHandle, position: number, length: number, shared: boolean): number;
  unlock(locks: LockHandle, position: number): number;
  /** A name for the range and the kind of a lock that is in the way. */
  lockObstacle(locks: LockHandle, position: number, length: number, shared: boolean): string | undefined;
  fileSize(fd: number): number;
  awaitGrowth(fd: number, background: boolean): Outcome;
  fileFlags(fd: number): number;
  seek(fd: number, position: number): number;
  readNow(fd: number, position: number, dst: Uint8Array, start: number, length: number): number;
  readIfCached(fd: number, position: number, dst: Uint8Array): number;
  writeNow(fd: number, position: number, src: Uint8Array, start: number, length: number): number;
  reserve(fd: number, position: number, length: number, background: boolean): Outcome;
  extend(fd: number, size: number, background: boolean): Outcome;
  copyFileRange(
    source: number,
    from: number,
    target: number,
    to: number,
    count: number,
    background: boolean,
  ): Outcome;
  sendFile(source: number, from: number, target: number, count: number, background: boolean): Outcome;
}
