import { closedError, TimeoutError } from '../errors.js';
import { warnOfUnknownOptions } from '../option-names.js';
import { Call } from '../wait/call.js';
import { CallQueue, type Turn } from '../wait/call-queue.js';
import { Deadline } from '../wait/deadline.js';
import { afterLoopTurn, isLoopStarved } from '../wait/loop-turns.js';
import { throwIfAborted, type WaitOptions } from '../wait/options.js';
import type { Steps } from '../wait/wait.js';

/** Does what can be done without waiting. Returns the call's result, or undefined if the call has to wait. */
type Attempt<Result> = () => Result | undefined;

// Asking whether the event loop is starved costs more than a small read does.
const ATTEMPTS_BETWEEN_CHECKS = 16;

/** The reads, the writes or the accepts of one channel. They take turns, and the first tries again at each event. */
export abstract class SocketCalls {
  /** Tells the selectors that a new call would not have to wait. */
  onReady: (() => void) | undefined;
  isOpen = true;
  readonly #queue = new CallQueue();
  #isPaused = false;
  #attempts = 0;

  /** @param op The operation that a selector knows these calls by. */
  constructor(readonly op: number) {}

  /** Whether an attempt would get somewhere, or fail. */
  protected abstract canGoOn(): boolean;

  get hasCalls(): boolean {
    return !this.#queue.isEmpty;
  }

  get isReady(): boolean {
    return !this.hasCalls && this.canGoOn();
  }

  checkOpen(): void {
    if (!this.isOpen) throw closedError();
  }

  /** Makes attempts in its turn until one has a result. A call that need not wait returns or throws at once. */
  run<Result>(
    name: string,
    options: WaitOptions | undefined,
    attempt: Attempt<Result>,
  ): Result | Promise<Result> {
    const deadline = new Deadline(options, name);
    warnOfUnknownOptions(options, ['signal', 'timeout']);
    throwIfAborted(deadline.signal);
    const turn = this.#queue.join();
    let waiting: Promise<Result> | undefined;
    try {
      const result = turn.mustWait || this.#mustPause() ? undefined : attempt();
      return result ?? (waiting = new Call(this.#retry(turn, attempt), deadline).run());
    } finally {
      if (waiting === undefined) this.#leave(turn);
    }
  }

  /** Has every waiting call make its last attempt, in which it finds the channel closed. */
  close(): void {
    this.isOpen = this.#isPaused = false;
    this.advance();
  }

  /** Lets the calls go on until one has to wait. Every event of Node's socket or server ends here. */
  protected advance(): void {
    for (let turn; turn !== this.#queue.first;) (turn = this.#queue.first)?.resume();
    if (this.isReady) this.onReady?.();
  }

  *#retry<Result>(turn: Turn, attempt: Attempt<Result>): Steps<Result> {
    let result: Result | undefined;
    try {
      while (result === undefined) {
        yield turn;
        if (!this.#mustPause()) result = attempt();
      }
    } catch (error) {
      // The bytes may be there already, if the call has only waited for the event loop's turn.
      if (error instanceof TimeoutError && this.#isPaused && !turn.mustWait) result = attempt();
      if (result === undefined) throw error;
    } finally {
      this.#leave(turn);
    }
    return result;
  }

  /** Whether the event loop must get a turn first, which a stream that is always ready would never give it. */
  #mustPause(): boolean {
    if (this.#isPaused || !this.isOpen) return this.#isPaused;
    if (++this.#attempts % ATTEMPTS_BETWEEN_CHECKS !== 0 || !isLoopStarved()) return false;
    afterLoopTurn(() => {
      this.#isPaused = false;
      this.advance();
    });
    return (this.#isPaused = true);
  }

  #leave(turn: Turn): void {
    this.#queue.leave(turn);
    if (this.isReady) this.onReady?.();
  }
}
