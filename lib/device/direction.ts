import { addon } from '../addon/addon.js';
import type { MemoryRange } from '../addon/device-calls.js';
import { trace } from '../addon/trace.js';
import type { PinnedBytes } from '../channel/pinned-bytes.js';
import { OP_READ } from '../channel/selectable.js';
import { IllegalStateError, TimeoutError } from '../errors.js';
import { Backoff } from '../wait/backoff.js';
import { CallQueue, type Turn } from '../wait/call-queue.js';
import { loopTurnIfDue } from '../wait/loop-turns.js';
import type { Steps } from '../wait/wait.js';
import { DeviceThread } from './device-thread.js';
import type { OpenedDevice } from './opening.js';
import type { DeviceReadiness } from './readiness.js';
import { Staging } from './staging.js';

// A device can report that it is ready and then move nothing. After this many such attempts, the call pauses.
const TRUSTED_ATTEMPTS = 3;

/** What a device's input and its output have in common. The calls of each take turns, and never wait for the other. */
export abstract class Direction {
  readonly op: number;
  readonly syscall: 'read' | 'write';
  readonly thread: DeviceThread;
  readonly device: OpenedDevice;
  protected readonly queue = new CallQueue();
  protected readonly staging = new Staging();
  protected readonly readiness: DeviceReadiness;

  constructor(device: OpenedDevice, readiness: DeviceReadiness, op: number) {
    this.op = op;
    this.syscall = op === OP_READ ? 'read' : 'write';
    this.thread = new DeviceThread(device.path);
    this.device = device;
    this.readiness = readiness;
    readiness.directions.push(this);
  }

  get isBusy(): boolean {
    return !this.queue.isEmpty;
  }

  /** Whether the next call would be served without the device. Only for a direction that is not busy. */
  hasKeptBytes(): boolean {
    return false;
  }

  /** Throws if the Sync call `name` would have to queue. */
  checkIdle(name: string): void {
    if (!this.isBusy) return;
    throw new IllegalStateError(
      `${name} cannot overtake an unfinished ${this.syscall} on '${this.device.path}': await it first`,
    );
  }

  /** Ends when a call would not wait. */
  *untilReady(): Steps<void> {
    const isReady = (): boolean => this.readiness.readyOps(this.op) !== 0;
    try {
      for (let pauses = 0; !isReady();)
        yield this.thread.isHeld ? new Backoff(pauses++) : this.readiness.until(this.op, false);
    } catch (error) {
      // It may be only the event loop that was late.
      if (!(error instanceof TimeoutError) || !isReady()) throw error;
    }
  }

  /** Frees the thread and its memory. Every call must have ended. */
  close(): void {
    this.thread.retire();
    this.staging.release();
  }

  protected *awaitTurn(turn: Turn): Steps<void> {
    yield turn;
    yield loopTurnIfDue();
  }

  /** Waits after a system call that moved nothing. `fruitless` counts such calls in a row before this one. */
  protected *awaitChance(fruitless: number): Steps<void> {
    // An interrupted call ends here, without troubling the driver again.
    yield;
    trace('wait to %s %s', this.syscall, this.device.path);
    if (this.thread.wasGivenUp && (yield* this.thread.untilFree())) return;
    if (fruitless >= TRUSTED_ATTEMPTS) yield new Backoff(fruitless - TRUSTED_ATTEMPTS);
    yield this.readiness.until(this.op, true);
  }

  /** Where `piece` lies in native memory. A thread can use that as it is, whereas other bytes need a copy. */
  protected inPlace({ memory }: PinnedBytes, piece: Uint8Array): MemoryRange | undefined {
    if (memory === undefined) return undefined;
    const offset = addon().offsetInMemory(memory.handle, piece);
    return offset < 0 ? undefined : [memory.handle, offset, piece.length];
  }

  /** One blocking read or write, which gives its count or errno. */
  protected onThread(range: MemoryRange, position: number | undefined, mayWait: boolean): Steps<number> {
    return this.thread.attempt(
      (thread) => addon().startTransfer(thread, this.device.handle, this.op, position, mayWait, ...range),
      mayWait ? Infinity : 0,
    );
  }

  protected leave(turn: Turn): void {
    this.queue.leave(turn);
    if (this.isBusy) return;
    if (!this.thread.wasGivenUp) this.staging.trim();
    this.readiness.reconsider(this.op);
  }
}
