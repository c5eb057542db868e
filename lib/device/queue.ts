import type { Wait } from './steps.js';

/** A call's place in a queue, and the wait for its turn. */
export class Place implements Wait {
  previous: Place | undefined;
  next: Place | undefined;
  #resume: (() => void) | undefined;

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

  /** In a microtask, so that a long queue does not become a deep stack. */
  wake(): void {
    queueMicrotask(() => this.#resume?.());
  }
}

/** Gives calls their turns in the order they came. Any of them can leave at any time. */
export class Queue {
  #last: Place | undefined;

  get isEmpty(): boolean {
    return this.#last === undefined;
  }

  /** The new place has to wait if it has a `previous`. */
  join(): Place {
    const place = new Place();
    place.previous = this.#last;
    if (this.#last !== undefined) this.#last.next = place;
    return (this.#last = place);
  }

  leave({ previous, next }: Place): void {
    if (next === undefined) this.#last = previous;
    else next.previous = previous;
    if (previous === undefined) next?.wake();
    else previous.next = next;
  }
}
