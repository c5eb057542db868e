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
}

/** Moves bytes in one direction, for one transfer at a time. */
export interface Mover {
  /** Makes one system call on the next piece, and gives its count or errno. The bytes are not advanced. */
  attempt(transfer: Transfer): number | Steps<number>;
  /** Forgets the transfer that has ended. */
  reset(): void;
  close(): void;
}

/** The `poll` strategy: a non-blocking call on the calling thread. */
export function nonBlockingMover(device: DeviceHandle, op: number): Mover {
  return {
    attempt: ({ pinned, maxPiece, mayWait }) =>
      op === OP_WRITE && mayWait
        ? addon().writeSoon(device, pinned.next(maxPiece))
        : addon().transferNow(device, op, pinned.next(maxPiece)),
    reset: () => undefined,
    close: () => undefined,
  };
}

/** The `thread` strategy: a blocking call on another thread. */
export class BlockingMover implements Mover {
  readonly #device: DeviceHandle;
  readonly #op: number;
  readonly #thread: DeviceThread;
  readonly #staging = new Staging();
  /** What a short write has left of its piece, which need not be copied again. */
  #unwritten: MemoryRange | undefined;

  constructor(device: DeviceHandle, op: number, thread: DeviceThread) {
    this.#device = device;
    this.#op = op;
    this.#thread = thread;
  }

  attempt(transfer: Transfer): number | Steps<number> {
    if (!transfer.mayWait && addon().pollDevice(this.#device, this.#op, 0) === 0) return EAGAIN;
    const { pinned, maxPiece, mayWait } = transfer;
    const memory = pinned.memory?.handle;
    if (this.#unwritten !== undefined) return this.#writeCopy(this.#unwritten, mayWait);
    const piece = pinned.next(maxPiece);
    const offset = memory === undefined ? -1 : addon().offsetInMemory(memory, piece);
    if (memory !== undefined && offset >= 0) return this.#call([memory, offset, piece.length], mayWait);
    if (this.#op === OP_WRITE) return this.#writeCopy(this.#staging.copyOf(piece), mayWait);
    return this.#readCopy(this.#staging.room(piece.length), transfer);
  }

  reset(): void {
    this.#unwritten = undefined;
    this.#staging.trim();
  }

  close(): void {
    this.#staging.release();
  }

  *#writeCopy(range: MemoryRange, mayWait: boolean): Steps<number> {
    const result = yield* this.#call(range, mayWait);
    const [memory, offset, length] = range;
    const taken = Math.max(result, 0);
    this.#unwritten = taken < length ? [memory, offset + taken, length - taken] : undefined;
    return result;
  }

  *#readCopy(range: MemoryRange, { pinned, mayWait }: Transfer): Steps<number> {
    const result = yield* this.#call(range, mayWait);
    if (result > 0) copyBack(range, pinned.next(result));
    return result;
  }

  #call([memory, offset, length]: MemoryRange, mayWait: boolean): Steps<number> {
    return this.#thread.attempt(
      (thread) => addon().startTransfer(thread, this.#device, this.#op, memory, offset, length),
      mayWait,
    );
  }
}
