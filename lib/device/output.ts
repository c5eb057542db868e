import { addon } from '../addon/addon.js';
import type { MemoryRange, ThreadHandle } from '../addon/device-calls.js';
import { PinnedBytes, type Bytes } from '../channel/pinned-bytes.js';
import { OP_WRITE } from '../channel/selectable.js';
import { IOError, TimeoutError, withBytesTransferred } from '../errors.js';
import { loopTurnIfDue } from '../wait/loop-turns.js';
import type { Steps } from '../wait/wait.js';
import { Direction } from './direction.js';
import { checked, EAGAIN, EINTR, ETIMEDOUT } from './errors.js';
import { positionOf, type DeviceTransferOptions } from './options.js';

// From a FIFO or a terminal, 0 from a write only means no room. The write fails after this many such answers in a row.
const EMPTY_WRITES = 16;
// How often a wait for output looks whether that is still moving.
const PROGRESS_MILLISECONDS = 1000;

/** The writing side of a device. */
export class Output extends Direction {
  /** Whether closing now could lose bytes that the device has taken. */
  mayBeUnsent = false;
  /** Whether `mayBeUnsent` has ever been true. */
  hasHeldAny = false;

  /** Writes all of `src`, and returns the count. Without `mayWait`, it writes only what the device takes now. */
  *write(src: Bytes, options?: DeviceTransferOptions, mayWait = true): Steps<number> {
    const { handle, path, strategy, maxWriteSize, holdsOutput, isByteStream } = this.device;
    const start = positionOf(options);
    const pinned = PinnedBytes.source(src);
    const turn = this.queue.join();
    try {
      if (this.mustWait(turn)) {
        if (!mayWait) return 0;
        yield* this.awaitTurn(turn);
      }
      // What a thread has yet to write of its piece, which need not be copied again.
      let rest: MemoryRange | undefined;
      for (let fruitless = 0, empty = 0; pinned.remaining > 0;) {
        const loading = mayWait ? pinned.loadAhead() : undefined;
        if (loading !== undefined) yield loading;
        let result: number;
        if (strategy === 'poll' && start === undefined) {
          result = addon().transferNow(handle, OP_WRITE, mayWait, pinned.next(maxWriteSize));
        } else {
          rest ??= this.#pieceForThread(pinned);
          result = yield* this.onThread(rest, mayWait, start === undefined ? undefined : start + pinned.done);
          if (result > 0) rest = result < rest[2] ? [rest[0], rest[1] + result, rest[2] - result] : undefined;
        }

        if (result > 0) {
          this.mayBeUnsent = this.hasHeldAny = holdsOutput;
          pinned.advance(result);
          fruitless = empty = 0;
        } else if (result === 0 && !(isByteStream && ++empty < EMPTY_WRITES)) {
          const message = `The driver of '${path}' answered a write with 0, so it may or may not have used the bytes`;
          throw new IOError(message, { syscall: 'write', path });
        } else if (result !== EAGAIN && result !== EINTR) {
          checked(result, 'write', path);
        }

        if (!mayWait || pinned.remaining === 0) break;
        if (result > 0) yield loopTurnIfDue();
        else yield* this.awaitChance(fruitless++);
      }
      return pinned.done;
    } catch (error) {
      throw withBytesTransferred(error instanceof IOError ? pinned.explain(error) : error, pinned.done);
    } finally {
      pinned.release();
      this.leave(turn);
    }
  }

  /** Runs `steps` after the writes before it. `schedule` can have them wait in another queue as well. */
  *inTurn(steps: Steps<void>, schedule = (own: Steps<void>): Steps<void> => own): Steps<void> {
    const turn = this.queue.join();
    function* afterWrites(): Steps<void> {
      if (turn.mustWait) yield turn;
      yield* steps;
    }
    try {
      yield* schedule(afterWrites());
    } finally {
      this.leave(turn);
    }
  }

  /** Waits until the output has left the kernel. Run it `inTurn`. */
  *drain(): Steps<void> {
    const { handle, path } = this.device;
    yield* this.thread.untilFree();
    const result = yield* this.thread.complete((own) => addon().startDrain(own, handle), [EINTR, EAGAIN]);
    checked(result, 'drain', path);
    this.mayBeUnsent = false;
  }

  /** Waits until closing would lose nothing, or nothing has moved for `patience` milliseconds. Run it `inTurn`. */
  *flush(patience: number): Steps<void> {
    const { handle, path } = this.device;
    const start = (own: ThreadHandle): number | undefined => addon().startFlush(own, handle, patience);
    while (this.mayBeUnsent) {
      const result = (yield* this.thread.untilFree(patience))
        ? yield* this.thread.attempt(start, Math.min(patience / 4, PROGRESS_MILLISECONDS))
        : ETIMEDOUT;
      if (result === ETIMEDOUT)
        throw new TimeoutError(`The output to '${path}' has not moved for ${patience} ms`, { path });
      // The call's own timeout or abort is thrown in at this `yield`.
      if (result === EINTR) yield;
      else this.mayBeUnsent = checked(result, 'drain', path) !== 0;
    }
  }

  #pieceForThread(pinned: PinnedBytes): MemoryRange {
    const piece = pinned.next(this.device.maxWriteSize);
    return this.inPlace(pinned, piece) ?? this.staging.copyOf(piece);
  }
}
