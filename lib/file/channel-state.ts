import { close, closeSync } from 'node:fs';
import { closedError, IllegalStateError } from '../errors.js';
import type { OpenFile } from '../channel/open-file.js';
import { addon } from '../addon/addon.js';
import { trace } from '../addon/trace.js';
import { CallQueue } from '../wait/call-queue.js';
import { BLOCKING, fsCall, runAsync, runSync, succeeded, waitFor, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import { LockTable } from './lock-table.js';

/** What a call waits for before it starts. With neither, it runs beside all others. */
interface Ordering {
  /** It uses the channel's position, so it takes its turn among the calls that do. */
  readonly relative?: boolean;
  /** It waits for every earlier call. */
  readonly afterAll?: boolean;
}

/** A position that was set behind unfinished calls. One that the file refuses fails each call that needs it. */
interface LateSeek {
  readonly position: number;
  isDone: boolean;
}

/**
 * The open file behind a FileChannel, with its position, locks and unfinished calls. It does not refer to the
 * channel, so that it can be closed once that has been collected.
 */
export class ChannelState {
  /** The descriptor as the program knows it. */
  readonly fd: number;
  readonly locks: LockTable;
  readonly #allCalls = new CallQueue();
  readonly #relativeCalls = new CallQueue();
  readonly #isBorrowed: boolean;
  #closing: Promise<void> | undefined;
  #open = true;
  #lateSeek: LateSeek | undefined;

  /** `borrowedFd` is given where `file` is a duplicate of that descriptor. */
  constructor(
    readonly file: OpenFile,
    borrowedFd?: number,
  ) {
    this.fd = borrowedFd ?? file.fd;
    this.#isBorrowed = borrowedFd !== undefined;
    this.locks = new LockTable(file, this.fd, this.#isBorrowed);
  }

  isOpen(): boolean {
    return this.#open;
  }

  checkOpen(): void {
    if (!this.#open) throw closedError(this.file.path);
  }

  checkAccess(writing: boolean): void {
    this.checkOpen();
    if (writing) this.file.checkWritable();
    else this.file.checkReadable();
  }

  /** Throws unless a blocking call may use the position now. */
  checkPositionFree(): void {
    if (!this.#relativeCalls.isEmpty) {
      throw new IllegalStateError(
        'A Sync call cannot use the position while earlier calls that use it are unfinished',
      );
    }
    succeeded(this.#catchUp(this.#lateSeek), 'lseek', this.file.path);
  }

  /** Runs `steps` in their turn, and keeps the descriptor open until they end. A blocking call waits for no turn. */
  use<Result>(ordering: Ordering, run: Run, steps: Steps<Result>): Steps<Result> {
    this.checkOpen();
    if (ordering.relative && !run.background) this.checkPositionFree();
    return this.#queued(ordering, run, steps);
  }

  position(): number {
    this.checkOpen();
    const { access } = this.file;
    if (access.append === true && !access.readable) return this.file.size();
    return this.#lateSeek?.isDone === false ? this.#lateSeek.position : this.file.tell();
  }

  /** Sets the position for the calls that follow, and leaves it to those that came before. */
  setPosition(position: number): void {
    const isDone = this.#relativeCalls.isEmpty;
    if (isDone) this.file.seek(position);
    this.#lateSeek = { position, isDone };
  }

  close(): Promise<void> {
    if (!this.#open) return this.#closing?.catch(() => undefined) ?? Promise.resolve();
    return (this.#closing = runAsync(() => this.#close({ background: true })));
  }

  /** With calls unfinished, the descriptor is closed once they are over. */
  closeSync(): void {
    if (!this.#open) return;
    if (this.#allCalls.isEmpty) runSync(this.#close(BLOCKING));
    else
      this.close().catch((error: unknown) => {
        process.emitWarning(error as Error);
      });
  }

  *#queued<Result>({ relative, afterAll }: Ordering, run: Run, steps: Steps<Result>): Steps<Result> {
    const seek = relative ? this.#lateSeek : undefined;
    const amongAll = this.#allCalls.join();
    const amongRelative = relative ? this.#relativeCalls.join() : undefined;
    try {
      const turn = afterAll ? amongAll : amongRelative;
      if (run.background && turn?.mustWait) yield run.signal ? waitFor(turn, run.signal) : turn;
      succeeded(this.#catchUp(seek), 'lseek', this.file.path);
      return yield* steps;
    } finally {
      if (amongRelative !== undefined) this.#relativeCalls.leave(amongRelative);
      // Whoever shares the descriptor sees the position too, so it does not wait for another call.
      if (relative && this.#relativeCalls.isEmpty) this.#catchUp(this.#lateSeek);
      this.#allCalls.leave(amongAll);
    }
  }

  /** Makes a seek that is still to be made. Returns the negative errno if that fails. */
  #catchUp(seek: LateSeek | undefined): number {
    if (seek?.isDone !== false) return 0;
    const result = addon().seek(this.file.fd, seek.position);
    seek.isDone = result >= 0;
    return result;
  }

  #close(run: Run): Steps<void> {
    this.#open = false;
    trace('close %s', this.file.name);
    this.locks.stopWaiting();
    return this.#queued({ afterAll: true }, run, this.#release(run));
  }

  *#release(run: Run): Steps<void> {
    // Mappings keep the open file alive, and its locks with it.
    this.locks.releaseAll();
    const { file } = this;
    if (this.#isBorrowed) {
      file.release();
      return;
    }
    // The last close of a removed file frees it, which is slow. A blocking close leaves that to a duplicate, which
    // the addon closes on another thread. If there is no descriptor left for one, the close is only slower.
    if (run.background) file.release();
    else if (addon().isSlowToFree(file.fd)) addon().keepFile(file.handle());
    const result = yield fsCall(
      run,
      () => {
        closeSync(file.fd);
      },
      (done) => {
        close(file.fd, done);
      },
    );
    file.release();
    succeeded(result, 'close', file.path);
  }
}
