import { PinnedBytes, type Bytes } from '../channel/pinned-bytes.js';
import { OP_READ } from '../channel/selectable.js';
import { EOFError, IOError, withBytesTransferred } from '../errors.js';
import { addon } from '../addon/addon.js';
import { DeviceThread } from './device-thread.js';
import { deviceError, EAGAIN, EINTR } from './errors.js';
import type { OpenedDevice } from './opening.js';
import { trace } from '../addon/trace.js';
import { Backoff } from '../wait/backoff.js';
import { CallQueue, type Turn } from '../wait/call-queue.js';
import { loopTurnIfDue } from '../wait/loop-turns.js';
import type { Steps } from '../wait/wait.js';
import { BlockingMover, nonBlockingMover, type Mover, type Transfer } from './strategies.js';

/** When a transfer is over: with `all` its bytes moved, with `some`, or after one `attempt` that never waits. */
export type Goal = 'all' | 'some' | 'attempt';

// A device can report that it is ready and then move nothing. After this many such attempts, the call pauses.
const TRUSTED_ATTEMPTS = 3;
const END = -1;

/** The reading or the writing side of a device. Its calls take turns, and never wait for the other side. */
export class Direction {
  readonly op: number;
  readonly syscall: 'read' | 'write';
  readonly #device: OpenedDevice;
  readonly #queue = new CallQueue();
  readonly #thread: DeviceThread;
  readonly #mover: Mover;

  constructor(device: OpenedDevice, op: number) {
    const { handle, path, strategy } = device;
    this.op = op;
    this.syscall = op === OP_READ ? 'read' : 'write';
    this.#device = device;
    this.#thread = new DeviceThread(path);
    this.#mover =
      strategy === 'poll' ? nonBlockingMover(handle, op) : new BlockingMover(handle, op, this.#thread);
  }

  get isBusy(): boolean {
    return !this.#queue.isEmpty;
  }

  /** Reads or writes, and returns the count, or -1 at the end of input. */
  *transfer(bytes: Bytes, goal: Goal): Steps<number> {
    const isRead = this.op === OP_READ;
    const pinned = isRead ? PinnedBytes.destination(bytes) : PinnedBytes.source(bytes);
    const turn = this.#join();
    try {
      const transfer: Transfer = {
        pinned,
        maxPiece: isRead ? undefined : this.#device.maxWriteSize,
        mayWait: goal !== 'attempt',
      };
      if (turn.mustWait) {
        if (goal === 'attempt') return 0;
        yield turn;
        yield loopTurnIfDue();
      }
      return yield* this.#move(transfer, goal);
    } catch (error) {
      throw withBytesTransferred(error instanceof IOError ? pinned.explain(error) : error, pinned.done);
    } finally {
      pinned.release();
      this.#leave(turn);
    }
  }

  /** Waits for the writes before it, and then until their bytes have left the kernel. */
  *drain(): Steps<void> {
    const turn = this.#join();
    try {
      if (turn.mustWait) yield turn;
      yield* this.#thread.complete('drain', (thread) => addon().startDrain(thread, this.#device.handle), [
        EINTR,
        EAGAIN,
      ]);
    } finally {
      this.#leave(turn);
    }
  }

  /** Only once every call has ended. */
  close(): void {
    this.#thread.retire();
    this.#mover.close();
  }

  *#move(transfer: Transfer, goal: Goal): Steps<number> {
    const { pinned } = transfer;
    let fruitless = 0;
    while (pinned.remaining > 0) {
      const attempt = this.#mover.attempt(transfer);
      const result = typeof attempt === 'number' ? attempt : yield* attempt;
      if (result > 0) {
        pinned.advance(result);
        if (goal !== 'all' || pinned.remaining === 0) break;
        fruitless = 0;
        yield loopTurnIfDue();
      } else if (result === 0 && this.op === OP_READ) {
        if (goal === 'all') throw this.#endError(pinned);
        return END;
      } else if (result === 0 || result === EAGAIN || result === EINTR) {
        if (goal === 'attempt') break;
        yield* this.#awaitChance(fruitless++);
      } else {
        throw deviceError(result, this.syscall, this.#device.path);
      }
    }
    return pinned.done;
  }

  *#awaitChance(fruitless: number): Steps<void> {
    const { watcher, path } = this.#device;
    trace('wait to %s %s', this.syscall, path);
    const pauses = watcher.canPoll ? fruitless - TRUSTED_ATTEMPTS : fruitless;
    if (pauses >= 0) yield new Backoff(pauses);
    if (watcher.canPoll) yield watcher.until(this.op, true);
  }

  #join(): Turn {
    this.#device.watcher.setBusy(this.op, true);
    return this.#queue.join();
  }

  #leave(turn: Turn): void {
    if (!turn.mustWait) this.#mover.reset();
    this.#queue.leave(turn);
    this.#device.watcher.setBusy(this.op, this.isBusy);
  }

  #endError({ done, length }: PinnedBytes): EOFError {
    const { path } = this.#device;
    return new EOFError(`The input from '${path}' ended after ${done} of ${length} bytes`, { path });
  }
}
