import { addon } from '../addon/addon.js';
import type { MemoryRange } from '../addon/device-calls.js';
import { trace } from '../addon/trace.js';
import type { PinnedBytes } from '../channel/pinned-bytes.js';
import { OP_READ } from '../channel/selectable.js';
import {
  IllegalStateError,
  NonReadableChannelError,
  NonWritableChannelError,
  TimeoutError,
} from '../errors.js';
import { Backoff } from '../wait/backoff.js';
import { CallQueue, type Turn } from '../wait/call-queue.js';
import { loopTurnIfDue } from '../wait/loop-turns.js';
import type { WaitOptions } from '../wait/options.js';
import type { Steps } from '../wait/wait.js';
import { Calls } from './calls.js';
import { DeviceThread, type OnResult, type StartJob } from './device-thread.js';
import type { OpenedDevice } from './opening.js';
import type { DeviceReadiness } from './readiness.js';
import { Staging } from './staging.js';

// A device can report that it is ready and then move nothing. After this many such attempts, the call pauses.
const TRUSTED_ATTEMPTS = 3;

/** What a device's input and its output have in common. The calls of each take turns, and never wait for the other. */
export abstract class Direction extends Calls {
  readonly syscall: 'read' | 'write';
  readonly thread: DeviceThread;
  /** What ends each of its streams when the channel is closed. */
  readonly streams = new Map<object, () => void>();
  protected readonly queue = new CallQueue();
  protected readonly staging = new Staging();

  constructor(
    device: OpenedDevice,
    readonly readiness: DeviceReadiness,
    readonly op: number,
  ) {
    super(device);
    this.syscall = op === OP_READ ? 'read' : 'write';
    this.thread = new DeviceThread(device.path);
    readiness.directions.push(this);
  }

  get isBusy(): boolean {
    return !this.queue.isEmpty;
  }

  override checkOpen(): void {
    const { isOpen, ops, path } = this.device;
    if (isOpen && (this.op & ops) !== 0) return;
    super.checkOpen();
    throw this.op === OP_READ
      ? new NonReadableChannelError(`'${path}' was not opened for reading`)
      : new NonWritableChannelError(`'${path}' was not opened for writing`);
  }

  /** Throws if the Sync call `name` would have to queue. */
  checkIdle(name: string): void {
    if (!this.isBusy || !this.device.isOpen) return;
    const call = `an unfinished ${this.syscall} on '${this.device.path}'`;
    throw new IllegalStateError(`${name} cannot overtake ${call}: await it first`);
  }

  override runSync<Result>(name: string, steps: Steps<Result>, options?: WaitOptions): Result {
    this.checkIdle(name);
    return super.runSync(name, steps, options);
  }

  /** Ends when a call would not wait. */
  *untilReady(): Steps<void> {
    const { readiness, op } = this;
    try {
      for (let pauses = 0; readiness.readyOps(op) === 0;)
        yield this.thread.isHeld ? new Backoff(pauses++) : readiness.until(op, readiness.waiters);
    } catch (error) {
      // A device that is ready beats the timeout, since it may be only the event loop that was late.
      if (!(error instanceof TimeoutError) || readiness.readyOps(op) === 0) throw error;
    }
  }

  /** Frees the thread and its memory. Every call must have ended. */
  close(): void {
    this.thread.retire();
    this.staging.release();
  }

  /** Whether an earlier call is in the way, be it unfinished or left with the driver. */
  protected mustWait(turn: Turn): boolean {
    return turn.mustWait || this.thread.isHeld;
  }

  protected *awaitTurn(turn: Turn): Steps<void> {
    if (turn.mustWait) yield turn;
    if (this.thread.isHeld) yield* this.thread.untilFree();
    yield loopTurnIfDue();
  }

  /** Waits after a system call that moved nothing. `fruitless` counts such calls in a row before this one. */
  protected *awaitChance(fruitless: number): Steps<void> {
    // An interrupted call ends here, without troubling the driver again.
    yield;
    trace('wait to %s %s', this.syscall, this.device.path);
    if (fruitless >= TRUSTED_ATTEMPTS) yield new Backoff(fruitless - TRUSTED_ATTEMPTS);
    yield this.readiness.until(this.op, this.readiness.transfers);
  }

  /** Where `piece` lies in native memory. A thread can use that as it is, whereas other bytes need a copy. */
  protected inPlace({ memory }: PinnedBytes, piece: Uint8Array): MemoryRange | undefined {
    if (memory === undefined) return undefined;
    const offset = addon().offsetInMemory(memory.handle, piece);
    return offset === undefined ? undefined : [memory.handle, offset, piece.length];
  }

  /** One blocking read or write, which gives its count or errno. */
  protected onThread(range: MemoryRange, mayWait: boolean, at?: number, onLate?: OnResult): Steps<number> {
    const start: StartJob = (own) =>
      addon().startTransfer(own, this.device.handle, this.op, at, mayWait, range[0], range[1], range[2]);
    return this.thread.attempt(start, mayWait ? Infinity : 0, onLate);
  }

  protected leave(turn: Turn): void {
    this.queue.leave(turn);
    if (this.isBusy) return;
    if (!this.thread.isHeld) this.staging.trim();
    this.readiness.reconsider(this.op);
  }
}
