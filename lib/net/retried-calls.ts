import { TimeoutError } from '../errors.js';
import { warnOfUnknownOptions } from '../option-names.js';
import { CallQueue, type Turn } from '../wait/call-queue.js';
import { Deadline } from '../wait/deadline.js';
import { afterLoopTurn, isLoopStarved } from '../wait/loop-turns.js';
import { throwIfAborted, type WaitOptions } from '../wait/options.js';

/** Does what can be done without waiting. Returns the result, or undefined to be run again at a later `advance()`. */
export type Attempt<Result> = () => Result | undefined;

interface RetriedCall {
  attempt: Attempt<unknown>;
  resolve: (result: never) => void;
  reject: (error: unknown) => void;
  deadline: Deadline;
}

// Asking whether the event loop is starved costs more than a small read does.
const ADVANCES_BETWEEN_CHECKS = 16;

/** The rule by which a socket's calls take turns: the first is tried again at each event of the stream. */
export class RetriedCalls {
  readonly #queue = new CallQueue<RetriedCall>();
  readonly #onChange: (() => void) | undefined;
  #isAttempting = false;
  #isDeferred = false;
  #advances = 0;

  /** @param onChange Told after the calls have gone as far as they can. */
  constructor(onChange?: () => void) {
    this.#onChange = onChange;
  }

  get isEmpty(): boolean {
    return this.#queue.isEmpty;
  }

  /** Joins the queue, and settles as `attempt` does. */
  run<Result>(name: string, options: WaitOptions | undefined, attempt: Attempt<Result>): Promise<Result> {
    return new Promise<Result>((resolve, reject) => {
      const deadline = new Deadline(options, name);
      warnOfUnknownOptions(options, ['signal', 'timeout']);
      throwIfAborted(deadline.signal);
      const turn = this.#queue.join({ attempt, resolve, reject, deadline });
      if (!turn.mustWait) this.advance();
      if (!turn.hasLeft) deadline.start(this.#stop.bind(this, turn));
    });
  }

  /** Lets the calls go on, after a turn of the event loop if a run of calls that never wait has starved it. */
  advance(): void {
    if (this.#isDeferred) return;
    if (this.isEmpty || ++this.#advances % ADVANCES_BETWEEN_CHECKS !== 0 || !isLoopStarved()) {
      this.attemptAll();
      return;
    }
    this.#isDeferred = true;
    afterLoopTurn(() => {
      this.#isDeferred = false;
      this.attemptAll();
    });
  }

  /** Lets the calls go on now, until one has to wait. */
  attemptAll(): void {
    if (this.#isAttempting) return;
    this.#isAttempting = true;
    for (let turn; (turn = this.#queue.first) !== undefined;) {
      try {
        const result = turn.data.attempt();
        if (result === undefined) break;
        turn.data.resolve(result as never);
      } catch (error) {
        turn.data.reject(error);
      }
      this.#remove(turn);
    }
    this.#isAttempting = false;
    this.#onChange?.();
  }

  #stop(turn: Turn<RetriedCall>, reason: Error): void {
    // A caller's stream may abort the call from inside an attempt. The attempt still uses its buffer, so it ends first.
    if (this.#isAttempting) {
      queueMicrotask(this.#stop.bind(this, turn, reason));
      return;
    }
    // The bytes may be there already, if the call was only put off to give the event loop a turn.
    if (this.#isDeferred && reason instanceof TimeoutError) this.attemptAll();
    if (turn.hasLeft) return;
    this.#remove(turn);
    turn.data.reject(reason);
    // The next call starts a moment later, since it may have the same signal and must then be stopped first.
    queueMicrotask(() => {
      this.advance();
    });
  }

  #remove(turn: Turn<RetriedCall>): void {
    this.#queue.leave(turn);
    turn.data.deadline.clear();
  }
}
