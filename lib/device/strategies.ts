// The two ways to make a read or write system call.
import type { PinnedBytes } from '../channel/pinned-bytes.js';
import { OP_WRITE } from '../channel/selectable.js';
import type { DeviceHandle, MemoryRange } from '../addon/device-calls.js';
import { addon } from '../addon/addon.js';
import type { DeviceThread } from './device-thread.js';
import { EAGAIN } from './errors.js';
import { copyBack, Staging } from './staging.js';
import type { Steps } from '../wait/wait.js';

/** A caller's bytes on their way. */
export interface Transfer {
  readonly pinned: PinnedBytes;
  /** The most for one system call. */
  readonly maxPiece: number | undefined;
  readonly mayWait: boolean;
  /** Whether the call can end while a driver that ignores the interruption still has the bytes. */
  readonly mayGiveUp: boolean;
}

/** Moves bytes in one direction, for one transfer at a time. */
export interface Mover {
  /** Makes one system call on the next piece, and gives its count or errno. The bytes are not advanced. */
  attempt(transfer: Transfer): number | Steps<number>;
  /** Whether it has input from a read that was given up. */
  readonly hasInput: boolean;
  /** Forgets the transfer that has ended. */
  reset(): void;
  close(): void;
}

/** The `poll` strategy: a non-blocking call on the calling thread. */
export function nonBlockingMover(device: DeviceHandle, op: number): Mover {
  return {
    attempt({ pinned, maxPiece, mayWait }) {
      const piece = pinned.next(maxPiece);
      if (!mayWait) return addon().transferNow(device, op, piece);
      return op === OP_WRITE ? addon().writeSoon(device, piece) : addon().readSoon(device, piece);
    },
    hasInput: false,
    reset: () => undefined,
    close: () => undefined,
  };
}

function restOf([memory, offset, length]: MemoryRange, done: number): MemoryRange | undefined {
  return done < length ? [memory, offset + done, length - done] : undefined;
}

/** The `thread` strategy: a blocking call on another thread. */
export class BlockingMover implements Mover {
  readonly #device: DeviceHandle;
  readonly #op: number;
  readonly #thread: DeviceThread;
  readonly #staging = new Staging();
  /** What a short write has left of its piece, which need not be copied again. */
  #unwritten: MemoryRange | undefined;
  /** The room of a read that was left with the driver, and then what that read has brought. */
  #lateRoom: MemoryRange | undefined;
  #unread: MemoryRange | undefined;

  constructor(device: DeviceHandle, op: number, thread: DeviceThread) {
    this.#device = device;
    this.#op = op;
    this.#thread = thread;
  }

  get hasInput(): boolean {
    if (this.#lateRoom !== undefined && !this.#thread.isHeld) {
      const count = this.#thread.lateResult;
      if (count > 0) this.#unread = [this.#lateRoom[0], 0, count];
      this.#lateRoom = undefined;
    }
    return this.#unread !== undefined;
  }

  attempt(transfer: Transfer): number | Steps<number> {
    const { pinned, maxPiece, mayWait, mayGiveUp } = transfer;
    if (this.#thread.isHeld) return mayWait ? this.#attemptWhenFree(transfer) : EAGAIN;
    if (this.hasInput && this.#unread !== undefined) return this.#handOver(this.#unread, pinned);
    // A read that is given up must not fill the caller's buffer later.
    const memory = this.#op !== OP_WRITE && mayGiveUp ? undefined : pinned.memory?.handle;
    if (this.#unwritten !== undefined) return this.#writeCopy(this.#unwritten, mayWait);
    const piece = pinned.next(maxPiece);
    const offset = memory === undefined ? -1 : addon().offsetInMemory(memory, piece);
    if (memory !== undefined && offset >= 0) return this.#call([memory, offset, piece.length], mayWait);
    if (this.#op === OP_WRITE) return this.#writeCopy(this.#staging.copyOf(piece), mayWait);
    return this.#readCopy(this.#staging.room(piece.length), transfer);
  }

  reset(): void {
    this.#unwritten = undefined;
    if (!this.hasInput && this.#lateRoom === undefined) this.#staging.trim();
  }

  close(): void {
    this.#staging.release();
  }

  *#attemptWhenFree(transfer: Transfer): Steps<number> {
    yield* this.#thread.untilFree();
    const attempt = this.attempt(transfer);
    return typeof attempt === 'number' ? attempt : yield* attempt;
  }

  #handOver(range: MemoryRange, pinned: PinnedBytes): number {
    const piece = pinned.next(range[2]);
    copyBack(range, piece);
    this.#unread = restOf(range, piece.length);
    return piece.length;
  }

  *#writeCopy(range: MemoryRange, mayWait: boolean): Steps<number> {
    const result = yield* this.#call(range, mayWait);
    this.#unwritten = restOf(range, Math.max(result, 0));
    return result;
  }

  *#readCopy(range: MemoryRange, { pinned, mayWait }: Transfer): Steps<number> {
    try {
      const result = yield* this.#call(range, mayWait);
      if (result > 0) copyBack(range, pinned.next(result));
      return result;
    } catch (error) {
      if (!this.#thread.wasGivenUp) throw error;
      this.#lateRoom = range;
      if (mayWait) throw error;
      return EAGAIN;
    }
  }

  #call([memory, offset, length]: MemoryRange, mayWait: boolean): Steps<number> {
    return this.#thread.attempt(
      (thread) => addon().startTransfer(thread, this.#device, this.#op, mayWait, memory, offset, length),
      mayWait ? Infinity : 0,
    );
  }
}
