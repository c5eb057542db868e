// The addon's calls for devices. A negative number is a failed call's errno, and `ops` are OP_READ and OP_WRITE.
import type { MemoryHandle } from './handles.js';

declare const kind: unique symbol;

/** A device's descriptor. If it is still open when the handle is collected, it is closed then. */
export interface DeviceHandle {
  readonly [kind]: 'device';
}

/** A thread that runs one job at a time. */
export interface ThreadHandle {
  readonly [kind]: 'thread';
}

/** A descriptor's place in the event loop. */
export interface WatcherHandle {
  readonly [kind]: 'watcher';
}

/** What a job's system call returned, or undefined while it is under way. */
export type JobResult = number | undefined;

/** Native memory, and an offset and a length within it. */
export type MemoryRange = [memory: MemoryHandle, offset: number, length: number];

export interface DeviceCalls {
  newDevice(): DeviceHandle;
  setBlocking(device: DeviceHandle, blocking: boolean): number;
  /** Those of `ops` that are ready within the time. */
  pollDevice(device: DeviceHandle, ops: number, milliseconds: number): number;
  /** One read or write on the calling thread. */
  transferNow(device: DeviceHandle, op: number, bytes: Uint8Array): number;
  /** A write on the calling thread that may wait some microseconds for room. */
  writeSoon(device: DeviceHandle, bytes: Uint8Array): number;

  /** Where `bytes` lie in `memory`, or -1 if they lie elsewhere. */
  offsetInMemory(memory: MemoryHandle, bytes: Uint8Array): number;

  newThread(): ThreadHandle | number;
  /** The result is the descriptor. */
  startOpen(
    thread: ThreadHandle,
    device: DeviceHandle,
    path: Uint8Array,
    ops: number,
    blocking: boolean,
    raw: boolean,
  ): JobResult;
  startTransfer(thread: ThreadHandle, device: DeviceHandle, op: number, ...range: MemoryRange): JobResult;
  startControl(
    thread: ThreadHandle,
    device: DeviceHandle,
    request: number,
    ...argument: [value: number] | MemoryRange
  ): JobResult;
  startDrain(thread: ThreadHandle, device: DeviceHandle): JobResult;
  /** No other job and no watcher may be left on the device. */
  startClose(thread: ThreadHandle, device: DeviceHandle): JobResult;
  /** Once it has given the result, the thread is free and its listener is dropped. */
  awaitJob(thread: ThreadHandle, milliseconds: number): JobResult;
  /** Keeps the process alive until the result has been taken. */
  onJobDone(thread: ThreadHandle, listener: () => void): void;
  interruptJob(thread: ThreadHandle): void;
  retireThread(thread: ThreadHandle): void;

  /** Undefined if the device cannot be polled. May make the descriptor non-blocking. */
  newWatcher(device: DeviceHandle): WatcherHandle | undefined;
  /** Replaces the last watch. The listener must call this again, if only with no `ops`. */
  watch(watcher: WatcherHandle, ops: number, keepAlive: boolean, listener: (ready: number) => void): void;
  closeWatcher(watcher: WatcherHandle): void;
}
