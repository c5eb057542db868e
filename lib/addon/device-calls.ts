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

/** The buffers of an ioctl. `layout` is as in native/core/device/control.h. */
export type ControlBuffers = [...MemoryRange, layout: Uint8Array];

/** Line settings, as the public API names them. */
export type Line = [name: string, value: unknown][];

/** What opening does to a device. */
export type DeviceSetup = [raw: boolean, exclusive: boolean, line: Line | undefined];

/** What is known of an open device without asking its driver. */
export interface DeviceFacts {
  /** OP_READ and OP_WRITE, as far as the device was opened for them. */
  readonly ops: number;
  /** The mode that the descriptor came with. */
  readonly isBlocking: boolean;
  /** The directions in which the driver is known to honour O_NONBLOCK. */
  readonly nonBlockingOps: number;
  /** Whether it is known that asking the driver for its readiness never waits. */
  readonly pollsAtOnce: boolean;
  /** Whether closing can lose bytes that a write has taken. */
  readonly holdsOutput: boolean;
  /** Whether it does all the work of a write before that returns, whatever the flags say. */
  readonly isConsole: boolean;
  readonly isTerminal: boolean;
  /** Whether it is a FIFO or a terminal, to which a write is never a message of its own. */
  readonly isByteStream: boolean;
}

export interface DeviceCalls {
  /** Only the addon for Linux has this, and all else here. */
  readonly hasDevices?: true;
  /** The result of a job that was not begun, because no timer could be had to interrupt it. */
  readonly noAlarm: number;
  /** The result for a line setting that the driver does not take is this, less the setting's index. */
  readonly settingRefused: number;
  /** How long an interrupted driver gets to let go. */
  readonly graceMilliseconds: number;

  newDevice(): DeviceHandle;
  /** Does what collecting the handle would. */
  releaseDevice(device: DeviceHandle): void;
  describeDevice(device: DeviceHandle): DeviceFacts;
  setBlocking(device: DeviceHandle, blocking: boolean): number;
  /** Those of `ops` that are ready within the time. */
  pollDevice(device: DeviceHandle, ops: number, milliseconds: number): number;
  /** One read or write on the calling thread. If it `maySpin`, it waits some microseconds for room or a reply. */
  transferNow(device: DeviceHandle, op: number, maySpin: boolean, bytes: Uint8Array): number;
  /** Says that others know the descriptor, and may change its mode. */
  lendDevice(device: DeviceHandle): void;
  /** The milliseconds for which output may stand still at the end. They are fewer once it has been given up. */
  patienceOf(device: DeviceHandle): number;
  giveUpOutput(device: DeviceHandle): void;
  /** What has been recorded and not yet taken, as `FrameRecorder::Recording` describes it. */
  takeRecorded(device: DeviceHandle): { bytes: Buffer; silences: number[]; hasEnded: boolean };

  /** Where `bytes` lie in `memory`, if they do. */
  offsetInMemory(memory: MemoryHandle, bytes: Uint8Array): number | undefined;

  newThread(): ThreadHandle | number;
  /** The result is the descriptor. Without `blocking`, the kind of device decides. */
  startOpen(
    thread: ThreadHandle,
    device: DeviceHandle,
    path: Uint8Array,
    ops: number,
    blocking: boolean | undefined,
    ...setup: DeviceSetup
  ): JobResult;
  /** The result is the duplicate. */
  startDuplicate(thread: ThreadHandle, device: DeviceHandle, fd: number, ...setup: DeviceSetup): JobResult;
  /** Unless `mayWait`, a device that is not ready gives EAGAIN. */
  startTransfer(
    thread: ThreadHandle,
    device: DeviceHandle,
    op: number,
    position: number | undefined,
    mayWait: boolean,
    ...range: MemoryRange
  ): JobResult;
  /** As `FrameRecorder::AwaitFrame`. The thread then goes on recording until its next job. */
  startAwaitFrame(
    thread: ThreadHandle,
    device: DeviceHandle,
    gapMilliseconds: number,
    room: number,
    hasBegun: boolean,
  ): JobResult;
  startStopRecording(thread: ThreadHandle, device: DeviceHandle): JobResult;
  /** As `pollDevice`, where undefined is no limit. */
  startPoll(thread: ThreadHandle, device: DeviceHandle, ops: number, milliseconds?: number): void;
  startControl(thread: ThreadHandle, device: DeviceHandle, request: number, value: number): JobResult;
  startBufferControl(
    thread: ThreadHandle,
    device: DeviceHandle,
    request: number,
    ...buffers: ControlBuffers
  ): JobResult;
  startDrain(thread: ThreadHandle, device: DeviceHandle): JobResult;
  /** A drain to be interrupted and repeated. It gives ETIMEDOUT once nothing has moved for `patience` ms. */
  startFlush(thread: ThreadHandle, device: DeviceHandle, patience: number): JobResult;
  startConfigure(thread: ThreadHandle, device: DeviceHandle, line: Line): JobResult;
  startAwaitHangUp(thread: ThreadHandle, device: DeviceHandle): JobResult;
  startAwaitUrgent(thread: ThreadHandle, device: DeviceHandle): JobResult;
  /** If another job is left on the device, the descriptor is closed when that has ended. */
  startClose(thread: ThreadHandle, device: DeviceHandle, dropsOutput: boolean): JobResult;
  /** The result of the thread's last job, if that has ended within the time. */
  awaitJob(thread: ThreadHandle, milliseconds: number): JobResult;
  /** Replaces the last listener. A listener is called once, and the next job drops it. */
  onJobDone(thread: ThreadHandle, listener: (() => void) | undefined, keepAlive: boolean): void;
  interruptJob(thread: ThreadHandle): void;
  retireThread(thread: ThreadHandle): void;

  /** Undefined if the device cannot be polled. May make the descriptor non-blocking. */
  newWatcher(device: DeviceHandle): WatcherHandle | undefined;
  /** Replaces the last watch. The listener must call this again, if only with no `ops`. */
  watch(watcher: WatcherHandle, ops: number, keepAlive: boolean, listener: (ready: number) => void): void;
  closeWatcher(watcher: WatcherHandle): void;
}
