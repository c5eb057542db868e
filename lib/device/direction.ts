import { addon } from '../addon/addon.js';
import { trace } from '../addon/trace.js';
import { PinnedBytes, type Bytes } from '../channel/pinned-bytes.js';
import { OP_READ } from '../channel/selectable.js';
import { EOFError, IllegalStateError, IOError, TimeoutError, withBytesTransferred } from '../errors.js';
import { Backoff } from '../wait/backoff.js';
import { CallQueue, type Turn } from '../wait/call-queue.js';
import { loopTurnIfDue } from '../wait/loop-turns.js';
import type { WaitOptions } from '../wait/options.js';
import type { Steps } from '../wait/wait.js';
import { DeviceThread } from './device-thread.js';
import { deviceError, EAGAIN, EINTR } from './errors.js';
import type { OpenedDevice } from './opening.js';
import { Output } from './output.js';
import { BlockingMover, nonBlockingMover, type Mover, type Transfer } from './strategies.js';

/** When a transfer is over: with `all` its bytes moved, with `some`, or after one `attempt` that never waits. */
export type Goal = 'all' | 'some' | 'attempt';

// A device can report that it is ready and then move nothing. After this many such attempts, the call pauses.
const TRUSTED_ATTEMPTS = 3;
// To a FIFO or a terminal, 0 from a write means no room, so it may answer that so many times in a row.
const EMPTY_WRITES = 16;
// The reads that may collect waiting input after the timeout. Without a limit, endless input would defeat it.
const LAST_READS = 64;
const END = -1;

/** The reading or the writing side of a device. Its calls take turns, and never wait for the other side. */
export class Direction {
  readonly op: number;
  readonly syscall: 'read' | 'write';
  readonly thread: DeviceThread;
  readonly output: Output;
  readonly #device: OpenedDevice;
  readonly #queue = new CallQueue();
  readonly #mover: Mover;
  /** Whether the last system call was waiting in the driver when it was interrupted. */
  #wasInterrupted = false;

  constructor(device: OpenedDevice, op: number) {
    const { handle, path, strategy } = device;
    this.op = op;
    this.syscall = op === OP_READ ? 'read' : 'write';
    this.thread = new DeviceThread(path);
    this.output = new Output(device, this.thread);
    this.#device = device;
    this.#mover =
      strategy === 'poll' ? nonBlockingMover(handle, op) : new BlockingMover(handle, op, this.thread);
  }

  get isBusy(): boolean {
    return !this.#queue.isEmpty;
  }

  /** Throws if the Sync call `name` would have to queue. */
  checkIdle(name: string): void {
    if (!this.isBusy) return;
    throw new IllegalStateError(
      `${name} cannot overtake an unfinished ${this.syscall} on '${this.#device.path}': await it first`,
    );
  }

  /** Whether a read that was given up has brought input since. */
  get hasInput(): boolean {
    return !this.isBusy && this.#mover.hasInput;
  }

  /** Reads or writes, and returns the count, or -1 at the end of input. `options` have been checked by then. */
  *transfer(bytes: Bytes, goal: Goal, options?: WaitOptions): Steps<number> {
    const isRead = this.op === OP_READ;
    const pinned = isRead ? PinnedBytes.destination(bytes) : PinnedBytes.source(bytes);
    const turn = this.#join();
    const transfer: Transfer = {
      pinned,
      maxPiece: isRead ? undefined : this.#device.maxWriteSize,
      mayWait: goal !== 'attempt',
      mayGiveUp: goal === 'attempt' || options?.timeout !== undefined || options?.signal !== undefined,
    };
    try {
      try {
        if (turn.mustWait) {
          if (goal === 'attempt') return 0;
          yield turn;
          yield loopTurnIfDue();
        }
        if (pinned.remaining === 0) return 0;
        // Most calls end with their first system call, and so need none of the loop.
        const attempt = this.#mover.attempt(transfer);
        const result = typeof attempt === 'number' ? attempt : yield* attempt;
        if (result !== pinned.remaining) return yield* this.#move(transfer, goal, result);
        this.#advance(pinned, result);
        return result;
      } catch (error) {
        if (!isRead || !(error instanceof TimeoutError) || turn.mustWait || this.#wasInterrupted) throw error;
        return yield* this.#readLast(transfer, goal, error);
      }
    } catch (error) {
      throw withBytesTransferred(error instanceof IOError ? pinned.explain(error) : error, pinned.done);
    } finally {
      pinned.release();
      this.#leave(turn);
    }
  }

  /** Runs `steps` after the calls before it. `schedule` can have them wait in another queue as well. */
  *inTurn(steps: Steps<void>, schedule = (own: Steps<void>): Steps<void> => own): Steps<void> {
    const turn = this.#join();
    try {
      yield* schedule(after(turn, steps));
    } finally {
      this.#leave(turn);
    }
  }

  /** Only once every call has ended. */
  close(): void {
    this.thread.retire();
    this.#mover.close();
  }

  #advance(pinned: PinnedBytes, count: number): void {
    if (this.op !== OP_READ) this.output.add();
    pinned.advance(count);
  }

  /** `first` is the result of a system call that has been made already. */
  *#move(transfer: Transfer, goal: Goal, first?: number): Steps<number> {
    const { pinned } = transfer;
    let fruitless = 0;
    let emptyWrites = 0;
    while (pinned.remaining > 0) {
      const attempt = first ?? this.#mover.attempt(transfer);
      first = undefined;
      const result = typeof attempt === 'number' ? attempt : yield* attempt;
      this.#wasInterrupted = result === EINTR;
      if (result > 0) {
        this.#advance(pinned, result);
        if (goal !== 'all' || pinned.remaining === 0) break;
        fruitless = emptyWrites = 0;
        yield loopTurnIfDue();
      } else if (result === 0 && this.op === OP_READ) {
        if (goal === 'all') throw this.#endError(pinned);
        return END;
      } else if (result === 0 && !(this.#device.isByteStream && ++emptyWrites < EMPTY_WRITES)) {
        throw this.#emptyWriteError();
      } else if (result === 0 || result === EAGAIN || result === EINTR) {
        if (goal === 'attempt') break;
        yield* this.#awaitChance(fruitless++);
      } else {
        throw deviceError(result, this.syscall, this.#device.path);
      }
    }
    return pinned.done;
  }

  /** Input that is waiting beats the timeout, since it may be only the event loop that was late. */
  *#readLast(transfer: Transfer, goal: Goal, timeout: TimeoutError): Steps<number> {
    const { pinned } = transfer;
    for (let reads = 0; reads < LAST_READS; reads++) {
      const before = pinned.done;
      const result = yield* this.#move({ ...transfer, mayWait: false }, 'attempt');
      if (result === END && goal === 'all') throw this.#endError(pinned);
      if (pinned.remaining === 0 || (goal === 'some' && result !== 0)) return result;
      if (pinned.done === before) break;
    }
    throw timeout;
  }

  *#awaitChance(fruitless: number): Steps<void> {
    const { handle, watcher, path, pollsOnLoop } = this.#device;
    trace('wait to %s %s', this.syscall, path);
    if (fruitless >= TRUSTED_ATTEMPTS) yield new Backoff(fruitless - TRUSTED_ATTEMPTS);
    if (pollsOnLoop) {
      yield watcher.until(this.op, true);
      return;
    }
    // An interrupted call ends here, without troubling the driver again.
    yield;
    yield* this.thread.attempt((thread) => {
      addon().startPoll(thread, handle, this.op, -1);
      return undefined;
    });
    yield;
  }

  #join(): Turn {
    this.#device.watcher.setBusy(this.op, true);
    return this.#queue.join();
  }

  #leave(turn: Turn): void {
    if (!turn.mustWait) {
      this.#mover.reset();
      this.#wasInterrupted = false;
    }
    this.#queue.leave(turn);
    this.#device.watcher.setBusy(this.op, this.isBusy);
  }

  #endError({ done, length }: PinnedBytes): EOFError {
    const { path } = this.#device;
    return new EOFError(`The input from '${path}' ended after ${done} of ${length} bytes`, { path });
  }

  #emptyWriteError(): IOError {
    const { path } = this.#device;
    const message = `The driver of '${path}' answered a write with 0, so it may or may not have used the bytes`;
    return new IOError(message, { syscall: 'write', path });
  }
}

function* after(turn: Turn, steps: Steps<void>): Steps<void> {
  if (turn.mustWait) yield turn;
  yield* steps;
}
