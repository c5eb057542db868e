import { onAbort } from '../abort-listeners.js';
import { abortError } from '../waiting.js';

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
  wake: (() => void) | undefined;
}

function first(tickets: Set<Ticket>): Ticket | undefined {
  return tickets.size === 0 ? undefined : tickets.values().next().value;
}

/** The unfinished calls of one channel, in the order in which they were made. */
export class CallOrder {
  readonly #all = new Set<Ticket>();
  readonly #relative = new Set<Ticket>();

  isIdle(): boolean {
    return this.#all.size === 0;
  }

  hasRelativeCalls(): boolean {
    return this.#relative.size > 0;
  }

  enter(ordering: Ordering): Ticket {
    const ticket: Ticket = { ordering, wake: undefined };
    this.#all.add(ticket);
    if (ordering.relative) this.#relative.add(ticket);
    return ticket;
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
    this.#all.delete(ticket);
    this.#relative.delete(ticket);
    this.#wake(first(this.#all));
    this.#wake(first(this.#relative));
  }

  #mayStart(ticket: Ticket): boolean {
    const { afterAll, relative } = ticket.ordering;
    if (afterAll) return first(this.#all) === ticket;
    return !relative || first(this.#relative) === ticket;
  }

  #wake(ticket: Ticket | undefined): void {
    if (ticket?.wake === undefined || !this.#mayStart(ticket)) return;
    ticket.wake();
    ticket.wake = undefined;
  }
}
