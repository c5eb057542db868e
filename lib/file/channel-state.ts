import { close, closeSync } from 'node:fs';
import { closedError, IllegalStateError } from '../errors.js';
import type { OpenFile } from '../channel/open-file.js';
import { addon } from '../addon/addon.js';
import { trace } from '../addon/trace.js';
import { BLOCKING, fsCall, runAsync, runSync, succeeded, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';
import { AFTER_ALL, CallOrder, type Ordering } from './call-order.js';
import { LockTable } from './lock-table.js';

const BACKGROUND: Run = { background: true };

/**
 * The open file behind a FileChannel, with its position, locks and unfinished calls. It does not refer to the
 * channel, so that it can be closed once that has been collected.
 */
export class ChannelState {
  /** The descriptor as the program knows it. */
  readonly fd: number;
  readonly locks: LockTable;
  readonly #calls = new CallOrder();
  readonly #isBorrowed: boolean;
  #closing: Promise<void> | undefined;
  #open = true;
  // A position that was set behind unfinished calls, and the error if setting it has failed since.
  #pendingSeek: { position: number } | undefined;
  #seekResult = 0;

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

  /** Throws unless a blocking call may use the position now. */
  checkPositionFree(): void {
    if (!this.#calls.relative.isEmpty) {
      throw new IllegalStateError(
        'A Sync call cannot use the position while earlier calls that use it are unfinished',
      );
    }
    this.#checkSeek();
  }

  /** Runs `steps` in their turn, and keeps the descriptor open until they end. */
  *use<Result>(ordering: Ordering, run: Run, steps: Steps<Result>): Steps<Result> {
    this.checkOpen();
    if (ordering.relative && !run.background) this.checkPositionFree();
    return yield* this.#calls.inTurn(ordering, run, ordering.relative ? this.#afterSeek(steps) : steps);
  }

  position(): number {
    this.checkOpen();
    const { access } = this.file;
    if (access.append === true && !access.readable) return this.file.size();
    return this.#pendingSeek?.position ?? this.seek(-1);
  }

  /** Sets the position for the calls that follow, and leaves it to those that came before. */
  setPosition(position: number): void {
    this.checkOpen();
    if (this.#calls.relative.isEmpty) {
      this.seek(position);
      this.#seekResult = 0;
      return;
    }
    const pending = (this.#pendingSeek = { position });
    this.#calls.relative.join(() => {
      this.#seekResult = addon().seek(this.file.fd, position);
      if (this.#pendingSeek === pending) this.#pendingSeek = undefined;
    });
  }

  /** Sets the file offset now; with -1, only reports it. */
  seek(position: number): number {
    return succeeded(addon().seek(this.file.fd, position), 'lseek', this.file.path);
  }

  close(): Promise<void> {
    if (!this.#open) return this.#closing?.catch(() => undefined) ?? Promise.resolve();
    return (this.#closing = runAsync(() => this.#close(BACKGROUND)));
  }

  /** With calls unfinished, the descriptor is closed once they are over. */
  closeSync(): void {
    if (!this.#open) return;
    if (this.#calls.all.isEmpty) runSync(this.#close(BLOCKING));
    else
      this.close().catch((error: unknown) => {
        process.emitWarning(error as Error);
      });
  }

  #checkSeek(): void {
    succeeded(this.#seekResult, 'lseek', this.file.path);
  }

  *#afterSeek<Result>(steps: Steps<Result>): Steps<Result> {
    this.#checkSeek();
    return yield* steps;
  }

  #close(run: Run): Steps<void> {
    this.#open = false;
    trace('close %s', this.file.name);
    this.locks.stopWaiting();
    return this.#calls.inTurn(AFTER_ALL, run, this.#release(run));
  }

  *#release(run: Run): Steps<void> {
    // Mappings keep the open file alive, and its locks with it.
    this.locks.releaseAll();
    const { file } = this;
    if (this.#isBorrowed) {
      file.release();
      return;
    }
    // The last close of a removed file frees it. The addon does that on another thread, so its descriptor
    // goes last where this one would block. If it cannot have one, the close is only slower.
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
