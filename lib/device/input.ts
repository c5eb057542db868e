import { addon } from '../addon/addon.js';
import { PinnedBytes, type Bytes } from '../channel/pinned-bytes.js';
import { OP_READ } from '../channel/selectable.js';
import { EOFError, IOError, TimeoutError, withBytesTransferred } from '../errors.js';
import type { Turn } from '../wait/call-queue.js';
import { isAnyDeferred, loopTurnIfDue } from '../wait/loop-turns.js';
import type { Steps } from '../wait/wait.js';
import type { StartJob } from './device-thread.js';
import { Direction } from './direction.js';
import { checked, EAGAIN, EINTR } from './errors.js';
import { KeptInput } from './kept-input.js';
import { checkDelimiter, deadlineOf, gapOf, maxLengthOf, positionOf } from './options.js';
import type { DeviceReadOptions, DeviceReadUntilOptions } from './options.js';
import { copyBack } from './staging.js';

/** What a read waits for: `all` of its room to be filled, `some` bytes, or nothing beyond one `attempt`. */
type Goal = 'all' | 'some' | 'attempt';

/** What one system call gives, at once or from a thread: its count, 0 at the end of input, EAGAIN or EINTR. */
type Attempted = number | Steps<number>;
type Attempt = (mayWait: boolean) => Attempted;

// The reads that may collect waiting input after the timeout. Without a limit, endless input would defeat it.
const LAST_READS = 64;
const READ_AHEAD_BYTES = 64 << 10;
const END = -1;

/** The reading side of a device. */
export class Input extends Direction {
  readonly kept = new KeptInput();
  /** Whether a terminal's Ctrl-D comes after the kept bytes. The terminal itself reports that only once. */
  #hasKeptEnd = false;
  /** The buffer that `#readAhead` reuses. */
  #room: Buffer | undefined;
  /** Whether the thread may still be recording frames, as it does after a read with a gap. */
  #isRecording = false;
  #lastGap = 0;

  /** Reads into `dst`, and returns the count, or -1 at the end of input. */
  *read(dst: Bytes, goal: Goal, options?: DeviceReadOptions): Steps<number> {
    const start = positionOf(options);
    const gap = goal === 'some' ? gapOf(options) : undefined;
    const mayGiveUp = goal === 'attempt' || options?.timeout !== undefined || options?.signal !== undefined;
    const pinned = PinnedBytes.destination(dst);
    const turn = this.queue.join();
    try {
      if (gap !== undefined) return yield* this.#readFrame(turn, pinned, gap);
      // Most reads end with their first system call, and so need none of the loop.
      const mayBegin = !this.mustWait(turn) && pinned.length > 0;
      let first = mayBegin ? this.#readOnce(pinned, mayGiveUp, start, goal !== 'attempt') : undefined;
      if (typeof first === 'object') first = yield* first;
      if (first !== 0 && (goal === 'attempt' || (mayBegin && hasReached(goal, pinned)))) return pinned.done;
      // These are bound, since closures would make every read allocate the variables that they use.
      const attempt = this.#readOnce.bind(this, pinned, mayGiveUp, start);
      if (yield* this.#repeat(turn, attempt, hasReached.bind(undefined, goal, pinned), first))
        return pinned.done;
      if (goal !== 'all') return END;
      throw this.#endError(`after ${pinned.done} of ${pinned.length} bytes`);
    } catch (error) {
      // An attempt that the driver did not let go of has lost nothing, since what it brings will be kept.
      if (goal === 'attempt' && error instanceof TimeoutError) return 0;
      throw withBytesTransferred(error instanceof IOError ? pinned.explain(error) : error, pinned.done);
    } finally {
      pinned.release();
      this.leave(turn);
    }
  }

  /** The awaited `untilDelimiter`. Most lines are kept already, and a `Call` would cost more than taking one. */
  readUntil(delimiter: string | Uint8Array, options?: DeviceReadUntilOptions): Promise<Buffer> {
    try {
      const mayTake = this.device.isOpen && !this.isBusy && !isAnyDeferred();
      const length = mayTake ? this.kept.lengthThrough(checkDelimiter(delimiter)) : Infinity;
      if (
        length <= maxLengthOf(options) &&
        !deadlineOf('readUntil', options, this.device.path)?.signal?.aborted
      )
        return Promise.resolve(this.kept.take(length));
      return this.run('readUntil', this.untilDelimiter(delimiter, options), options);
    } catch (error) {
      return Promise.reject(error as Error);
    }
  }

  /** Returns the input up to the end of the next delimiter. All else that it reads is kept. */
  *untilDelimiter(given: string | Uint8Array, options?: DeviceReadUntilOptions): Steps<Buffer> {
    const [delimiter, maxLength, { kept }] = [checkDelimiter(given), maxLengthOf(options), this];
    const isDone = (): boolean => kept.lengthThrough(delimiter) <= maxLength || kept.length >= maxLength;
    try {
      if (!(yield* this.fill(READ_AHEAD_BYTES, isDone)))
        throw this.#endError(`after ${kept.length} bytes without the delimiter`);
      const length = kept.lengthThrough(delimiter);
      if (length <= maxLength) return kept.take(length);
      const { path } = this.device;
      const message = `The input from '${path}' has no delimiter within its maxLength of ${maxLength} bytes`;
      throw new IOError(`${message}: read or discard it`, { code: 'ERR_FRAME_TOO_LONG', path });
    } catch (error) {
      throw withBytesTransferred(error, 0);
    }
  }

  /** Adds to what is kept, at most `size` bytes at a time, until `isDone`. Returns false if the input ends first. */
  *fill(size: number, isDone: () => boolean): Steps<boolean> {
    const turn = this.queue.join();
    try {
      return yield* this.#repeat(turn, (mayWait) => this.#readAhead(size, mayWait), isDone);
    } finally {
      this.leave(turn);
    }
  }

  /** Has the next reads give `pieces` again. */
  unread(pieces: Uint8Array[], arePackets: boolean): void {
    this.kept.prepend(pieces, arePackets);
    this.readiness.reconsider(OP_READ);
  }

  /** Whether the next read would be served without the device. The thread must have no job. */
  hasKept(): boolean {
    if (this.#isRecording) {
      if (this.kept.length === 0) this.#collect();
      // The device would never seem ready while the thread takes its input.
      if (this.kept.length === 0) this.#stopRecording();
    }
    return this.kept.length > 0 || this.#hasKeptEnd;
  }

  /** Drops all that the channel has taken from the device. */
  dropKept(): void {
    if (!this.thread.isHeld && !this.isBusy) this.#stopRecording();
    this.#collect();
    this.kept.drop(this.kept.length);
    this.#hasKeptEnd = false;
  }

  /** Takes about a millisecond. The thread must have no job. */
  #stopRecording(): void {
    if (!this.#isRecording || this.thread.isHeld) return;
    let result = addon().startStopRecording(this.thread.start(), this.device.handle);
    while (result === undefined) result = this.thread.resultWithin(1);
    this.#collect();
    this.#isRecording = false;
  }

  override close(): void {
    this.#stopRecording();
    this.#room = undefined;
    super.close();
  }

  /**
   * Waits for its turn, and makes attempts until `isDone`. Returns false if the input ends first.
   * `result` is that of the first attempt, if the caller has made it.
   */
  *#repeat(turn: Turn, attempt: Attempt, isDone: () => boolean, result?: number): Steps<boolean> {
    try {
      if (this.mustWait(turn)) yield* this.awaitTurn(turn);
      for (let fruitless = 0; result !== 0 && !isDone();) {
        if (result !== undefined && result < 0) yield* this.awaitChance(fruitless++);
        else if (result !== undefined) yield loopTurnIfDue();
        const next = attempt(true);
        result = typeof next === 'number' ? next : yield* next;
        if (result > 0) fruitless = 0;
      }
    } catch (error) {
      // EINTR means that the driver was being asked until the end, and had nothing.
      if (!(error instanceof TimeoutError) || this.mustWait(turn) || result === EINTR) throw error;
      // Input that is waiting beats the timeout, since it may be only the event loop that was late.
      for (let reads = 0; result !== 0 && !isDone(); reads++) {
        const next = reads < LAST_READS ? attempt(false) : EAGAIN;
        result = typeof next === 'number' ? next : yield* next;
        if (result < 0) throw error;
      }
    }
    return result !== 0;
  }

  /** An `Attempt` to fill `pinned`. What is kept comes first, except for a read from a position. */
  #readOnce(pinned: PinnedBytes, mayGiveUp: boolean, at: number | undefined, mayWait: boolean): Attempted {
    if (at !== undefined) return this.#readOnThread(pinned, mayWait, mayGiveUp, at + pinned.done);
    return this.hasKept() ? this.#handOver(pinned) : this.#readDevice(pinned, mayWait, mayGiveUp);
  }

  /** An `Attempt` to add at most `size` bytes to what is kept. */
  *#readAhead(size: number, mayWait: boolean): Steps<number> {
    const { kept } = this;
    const before = kept.length;
    this.#stopRecording();
    if (kept.length > before) return kept.length - before;
    if (this.#takeKeptEnd()) return 0;
    const room = this.#room?.length === size ? this.#room : Buffer.allocUnsafeSlow(size);
    const read = this.#readDevice(PinnedBytes.destination(room), mayWait, true);
    const result = typeof read === 'number' ? read : yield* read;
    // A full room is kept as it is. Less is copied, so that a trickle of bytes does not pin a whole room each.
    this.#room = result === size ? undefined : room;
    if (result > 0) kept.append(room.subarray(0, result));
    return result;
  }

  #readDevice(pinned: PinnedBytes, mayWait: boolean, mayGiveUp: boolean): Attempted {
    if (this.device.strategy === 'thread') return this.#readOnThread(pinned, mayWait, mayGiveUp);
    return this.#advance(pinned, addon().transferNow(this.device.handle, OP_READ, mayWait, pinned.next()));
  }

  *#readOnThread(pinned: PinnedBytes, mayWait: boolean, mayGiveUp: boolean, at?: number): Steps<number> {
    this.#stopRecording();
    const piece = pinned.next();
    // A read that is given up must not fill the caller's buffer later.
    const inPlace = mayGiveUp ? undefined : this.inPlace(pinned, piece);
    const range = inPlace ?? this.staging.room(piece.length);
    const result = yield* this.onThread(range, mayWait, at, (late) => {
      // What it brings is kept, unless that lies at a position and so can be read again.
      if (late > 0 && at === undefined) this.kept.append(copyBack(range, Buffer.allocUnsafe(late)));
    });
    if (result > 0 && inPlace === undefined) copyBack(range, pinned.next(result));
    return this.#advance(pinned, result);
  }

  #advance(pinned: PinnedBytes, result: number): number {
    if (result > 0) pinned.advance(result);
    return result === EAGAIN || result === EINTR ? result : checked(result, 'read', this.device.path);
  }

  /** Reads up to a silence. Under either strategy the thread measures that, and it may go on after the call. */
  *#readFrame(turn: Turn, pinned: PinnedBytes, gap: number): Steps<number> {
    const { kept, thread } = this;
    const { handle, path } = this.device;
    const isWhole = (): boolean => kept.hasFrame || kept.length >= pinned.length || this.#hasKeptEnd;
    if (this.mustWait(turn)) yield* this.awaitTurn(turn);
    if (gap > this.#lastGap) {
      // The silences that have been noted may be too short for this read.
      this.#stopRecording();
      kept.joinFrames();
    }
    this.#lastGap = gap;
    try {
      if (!isWhole()) this.#collect();
      while (!isWhole()) {
        const [room, hasBegun] = [pinned.length - kept.length, kept.length > 0];
        const start: StartJob = (own) => addon().startAwaitFrame(own, handle, gap, room, hasBegun);
        thread.start();
        this.#isRecording = true;
        if (checked(yield* thread.complete(start, [EINTR, EAGAIN]), 'read', path) === 0) return END;
        this.#collect();
      }
    } catch (error) {
      this.#collect();
      // A frame that is whole beats the timeout, and is kept through any other failure.
      if (!isWhole()) this.#handOver(pinned);
      if (!isWhole() || !(error instanceof TimeoutError)) throw error;
    }
    return pinned.length > 0 ? this.#handOver(pinned) || END : 0;
  }

  /** Keeps what the thread has recorded since the last time. */
  #collect(): void {
    if (!this.#isRecording) return;
    const { bytes, silences, hasEnded } = addon().takeRecorded(this.device.handle);
    this.kept.append(bytes, silences);
    this.#hasKeptEnd ||= hasEnded;
  }

  /** Fills `pinned` from what is kept, and returns the count, which is 0 at a kept end. */
  #handOver(pinned: PinnedBytes): number {
    if (this.kept.length === 0 && this.#takeKeptEnd()) return 0;
    const piece = pinned.next(this.kept.available);
    this.kept.copyTo(piece, piece.length);
    pinned.advance(piece.length);
    this.kept.drop(piece.length);
    return piece.length;
  }

  #takeKeptEnd(): boolean {
    const hasKeptEnd = this.#hasKeptEnd;
    this.#hasKeptEnd = false;
    return hasKeptEnd;
  }

  #endError(when: string): EOFError {
    const { path } = this.device;
    return new EOFError(`The input from '${path}' ended ${when}`, { path });
  }
}

function hasReached(goal: Goal, pinned: PinnedBytes): boolean {
  return pinned.remaining === 0 || (goal !== 'all' && pinned.done > 0);
}
