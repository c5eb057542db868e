import { CallQueue, type Turn } from '../wait/call-queue.js';
import { waitFor, type Run } from '../wait/run.js';
import type { Steps } from '../wait/wait.js';

/** What a call waits for before it starts, and whether later relative calls wait for it. */
export interface Ordering {
  /** It uses the channel's position, so it takes its turn among the calls that do. */
  readonly relative: boolean;
  /** It waits for every earlier call. */
  readonly afterAll: boolean;
}

export const UNORDERED: Ordering = { relative: false, afterAll: false };
export const RELATIVE: Ordering = { relative: true, afterAll: false };
export const AFTER_ALL: Ordering = { relative: false, afterAll: true };
export const RELATIVE_AFTER_ALL: Ordering = { relative: true, afterAll: true };

type Action = (() => void) | undefined;

/** The rule by which the calls of one file take turns. */
export class CallOrder {
  readonly all = new CallQueue();
  /** An entry with an action is no call: the action runs the moment that the entry is the first. */
  readonly relative = new CallQueue<Action>();

  /** Runs `steps` in their turn. A blocking call does not wait for one. */
  *inTurn<Result>({ relative, afterAll }: Ordering, run: Run, steps: Steps<Result>): Steps<Result> {
    const amongAll = this.all.join();
    const amongRelative = relative ? this.relative.join() : undefined;
    try {
      const turn = afterAll ? amongAll : amongRelative;
      if (run.background && turn?.mustWait) yield run.signal ? waitFor(turn, run.signal) : turn;
      return yield* steps;
    } finally {
      if (amongRelative !== undefined) this.#leaveRelative(amongRelative);
      this.all.leave(amongAll);
    }
  }

  #leaveRelative(turn: Turn<Action>): void {
    this.relative.leave(turn);
    for (let next = this.relative.first; next?.data !== undefined; next = this.relative.first) {
      next.data();
      this.relative.leave(next);
    }
  }
}
