// The addon's calls for files.
import type { FileHandle, Outcome } from './handles.js';

/** The numbers match native/core/file/file.h. */
export const LockKind = { unlocked: 0, shared: 1, exclusive: 2 } as const;

/** native/core/file/file.h describes these. A position of -1 stands for the file offset. */
export interface FileCalls {
  shareFile(fd: number): FileHandle | number;
  releaseFile(file: FileHandle): void;
  sharedDescriptor(file: FileHandle): number;
  syncFile(file: FileHandle, metadata: boolean, background: boolean): Outcome;
  setLock(file: FileHandle, kind: number, position: number, length: number): number;
  fileSize(fd: number): number;
  fileFlags(fd: number): number;
  seek(fd: number, position: number): number;
  readNow(fd: number, position: number, dst: Uint8Array, start: number, length: number): number;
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
