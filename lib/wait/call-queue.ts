import type { Wait } from './wait.js';

/** A call's entry in a {@link CallQueue}, and the wait until it is the first. */
export class Turn<Data = undefined> implements Wait {
  previous: Turn<Data> | undefined;
  next: Turn<Data> | undefined;
  hasLeft = false;
  #resume: (() => void) | undefined;

  constructor(readonly data: Data) {}

  get mustWait(): boolean {
    return this.previous !== undefined;
  }

  listen(resume: () => void): void {
    this.#resume = resume;
  }

  /** A Sync call never queues, since the calls ahead of it need the event loop. */
  block(): boolean {
    return false;
  }

  cancel(): boolean {
    this.#resume = undefined;
    return true;
  }

  /** Resumes the call, if it is waiting for this turn. */
  resume(): void {
    const resume = this.#resume;
    this.#resume = undefined;
    resume?.();
  }

  /** Resumes the call in a microtask, so that a long queue does not become a deep stack. */
  wake(): void {
    if (this.#resume !== undefined) queueMicrotask(this.resume.bind(this));
  }
}

/**
 * Unfinished calls in the order in which they were made. Any of them can leave at any time, in constant time.
 * It is a linked list, because in a Set finding the first entry takes longer with each that has been deleted.
 */
export class CallQueue<Data = undefined> {
  first: Turn<Data> | undefined;
  #last: Turn<Data> | undefined;

  get isEmpty(): boolean {
    return this.first === undefined;
  }

  join(data?: Data): Turn<Data> {
    const turn = new Turn(data as Data);
    turn.previous = this.#last;
    if (this.#last === undefined) this.first = turn;
    else this.#last.next = turn;
    return (this.#last = turn);
  }

  leave(turn: Turn<Data>): void {
    const { previous, next } = turn;
    turn.hasLeft = true;
    turn.previous = turn.next = undefined;
    if (next === undefined) this.#last = previous;
    else next.previous = previous;
    if (previous !== undefined) previous.next = next;
    else (this.first = next)?.wake();
  }
}
