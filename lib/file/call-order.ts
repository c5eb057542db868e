import { onAbort } from '../wait/abort-listeners.js';
import { abortError } from '../wait/options.js';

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

/** One call, from when it is made until it ends. */
export interface Ticket {
  readonly ordering: Ordering;
  readonly amongAll: Place;
  readonly amongRelative: Place;
  wake: (() => void) | undefined;
  /** All that there is to do, for a call that ends as soon as it has its turn. */
  action: (() => void) | undefined;
}

/**
 * A place in a ring of tickets; the one without a ticket marks both its ends. Not a Set, in which finding
 * the first entry takes longer with each that has been deleted.
 */
class Place {
  ticket: Ticket | undefined;
  #previous: Place = this;
  #next: Place = this;

  first(): Ticket | undefined {
    return this.#next.ticket;
  }

  join(ring: Place, ticket: Ticket): void {
    this.ticket = ticket;
    this.#previous = ring.#previous;
    this.#next = ring;
    ring.#previous = this.#previous.#next = this;
  }

  leave(): void {
    this.#previous.#next = this.#next;
    this.#next.#previous = this.#previous;
    this.#previous = this.#next = this;
  }
}

/** The unfinished calls of one channel, in the order in which they were made. */
export class CallOrder {
  readonly #all = new Place();
  readonly #relative = new Place();

  isIdle(): boolean {
    return this.#all.first() === undefined;
  }

  hasRelativeCalls(): boolean {
    return this.#relative.first() !== undefined;
  }

  enter(ordering: Ordering): Ticket {
    const ticket: Ticket = {
      ordering,
      amongAll: new Place(),
      amongRelative: new Place(),
      wake: undefined,
      action: undefined,
    };
    ticket.amongAll.join(this.#all, ticket);
    if (ordering.relative) ticket.amongRelative.join(this.#relative, ticket);
    return ticket;
  }

  /** Runs `action` the moment that the unfinished relative calls, of which there must be some, have ended. */
  afterRelativeCalls(action: () => void): void {
    this.enter(RELATIVE).action = action;
  }

  /** 0 if the call may start now, or else a promise of 0 for when it may. */
  turn(ticket: Ticket, signal: AbortSignal | undefined): number | Promise<number> {
    if (this.#mayStart(ticket)) return 0;
    return new Promise((resolve, reject) => {
      const stopListening =
        signal &&
        onAbort(signal, () => {
          stopListening?.();
          reject(abortError(signal));
        });
      ticket.wake = () => {
        stopListening?.();
        resolve(0);
      };
    });
  }

  leave(ticket: Ticket): void {
    let ended: Ticket | undefined = ticket;
    do {
      ended.action?.();
      ended.amongAll.leave();
      ended.amongRelative.leave();
      ended = this.#relative.first();
    } while (ended?.action !== undefined);
    this.#wake(this.#all.first());
    this.#wake(this.#relative.first());
  }

  #mayStart(ticket: Ticket): boolean {
    const { afterAll, relative } = ticket.ordering;
    if (afterAll) return this.#all.first() === ticket;
    return !relative || this.#relative.first() === ticket;
  }

  #wake(ticket: Ticket | undefined): void {
    if (ticket?.wake === undefined || !this.#mayStart(ticket)) return;
    ticket.wake();
    ticket.wake = undefined;
  }
}
