import { clearInterval, setImmediate, setInterval } from 'node:timers';
import { illegalArgument } from '../arguments.js';
import type { Channel } from '../channel/channels.js';
import { readinessOf } from '../channel/selectable.js';
import { Deadline } from '../wait/deadline.js';
import { closedError, IllegalStateError } from '../errors.js';
import { throwIfAborted, type WaitOptions } from '../wait/options.js';
import { warnOfUnknownOptions } from '../option-names.js';
import { ClosedSelectorError } from './errors.js';
import { checkOps, SelectionKey } from './selection-key.js';

const KEEP_ALIVE_MILLISECONDS = 0x7fffffff;

/**
 * Waits on socket, server and device channels together. It is level-triggered: a channel is reported by every
 * selection for as long as it is ready. A selection looks only at channels that were ready last time or have
 * had an event since.
 */
export class Selector<Attachment = unknown> {
  readonly #keys = new Map<Channel, SelectionKey<Attachment>>();
  /** The keys that may be ready. Every other key is watching its channel. */
  readonly #candidates = new Set<SelectionKey<Attachment>>();
  #isOpen = true;
  #isWoken = false;
  #isSelecting = false;
  /** Makes a sleeping `select` look again. */
  #rouse: (() => void) | undefined;

  /** The same as `new Selector()`. */
  static open<Attachment = unknown>(): Selector<Attachment> {
    return new Selector();
  }

  /** Whether `close()` has not been called yet. */
  isOpen(): boolean {
    return this.#isOpen;
  }

  /**
   * Looks for `ops` on a `SocketChannel`, a `ServerSocketChannel` or a `DeviceChannel`. A channel that is already
   * registered keeps its key, with these interests and this attachment.
   */
  register(channel: Channel, ops: number, attachment?: Attachment): SelectionKey<Attachment> {
    this.#checkOpen();
    const readiness = readinessOf.get(channel);
    if (readiness === undefined) {
      throw illegalArgument('channel', 'a SocketChannel, a ServerSocketChannel or a DeviceChannel', channel);
    }
    if (!channel.isOpen()) throw closedError();
    checkOps(ops, readiness);
    const key = this.#keys.get(channel) ?? new SelectionKey(this, channel, readiness);
    this.#keys.set(channel, key);
    key.attach(attachment);
    return key.interestOps(ops);
  }

  /** The valid keys, as a new array. */
  keys(): SelectionKey<Attachment>[] {
    this.#checkOpen();
    return [...this.#keys.values()].filter((key) => key.isValid());
  }

  /**
   * Waits until a channel is ready, and resolves to the ready keys. After the timeout, a {@link wakeup} or
   * {@link close} there may be none. The event loop always gets a turn first.
   * @throws IllegalStateError if another `select` is waiting.
   */
  async select(options?: WaitOptions): Promise<SelectionKey<Attachment>[]> {
    const deadline = new Deadline(options, 'select');
    warnOfUnknownOptions(options, ['signal', 'timeout']);
    this.#checkIdle();
    throwIfAborted(deadline.signal);
    this.#isSelecting = true;
    let isLate = deadline.timeout === 0;
    deadline.start(() => {
      isLate = true;
      this.#rouse?.();
    });
    // Watching a channel does not keep the process alive, and a pending select has to.
    const keepAlive = setInterval(() => undefined, KEEP_ALIVE_MILLISECONDS);
    try {
      while (true) {
        // Sockets get their events during a turn of the event loop. One selection reports all of that turn.
        await new Promise<void>((resolve) => setImmediate(resolve));
        throwIfAborted(deadline.signal);
        const isWoken = this.#isWoken;
        const ready = this.#collect();
        if (ready.length > 0 || isWoken || isLate || !this.#isOpen) return ready;
        await new Promise<void>((resolve) => (this.#rouse = resolve));
      }
    } finally {
      this.#isSelecting = false;
      this.#rouse = undefined;
      clearInterval(keepAlive);
      deadline.clear();
    }
  }

  /** The keys that are ready now. Sockets learn of events only while the event loop runs, so do not spin on it. */
  selectNow(): SelectionKey<Attachment>[] {
    this.#checkIdle();
    return this.#collect();
  }

  /** Ends the `select` that is waiting, or else the next selection, without waiting for a channel. */
  wakeup(): this {
    this.#isWoken = true;
    this.#rouse?.();
    return this;
  }

  /** Cancels every key and ends a waiting `select`. The channels stay open. Closing twice is fine. */
  close(): void {
    this.#isOpen = false;
    for (const key of this.#keys.values()) key.cancel();
    this.#rouse?.();
  }

  /** The same as {@link close}. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal */
  keyOf(channel: Channel): SelectionKey<Attachment> | null {
    const key = this.#keys.get(channel);
    return key?.isValid() ? key : null;
  }

  /** Has the next selection look at `key`. @internal */
  consider(key: SelectionKey<Attachment>): void {
    this.#candidates.add(key);
    this.#rouse?.();
  }

  /** @internal */
  forget(key: SelectionKey<Attachment>): void {
    this.#keys.delete(key.channel());
    this.#candidates.delete(key);
  }

  #collect(): SelectionKey<Attachment>[] {
    this.#isWoken = false;
    for (const key of this.#candidates) if (!key.poll()) this.#candidates.delete(key);
    return [...this.#candidates];
  }

  #checkOpen(): void {
    if (!this.#isOpen) throw new ClosedSelectorError('The selector is closed');
  }

  #checkIdle(): void {
    this.#checkOpen();
    if (this.#isSelecting) throw new IllegalStateError('Another select() is waiting on this selector');
  }
}

/** @internal */
export function checkSelector<Attachment>(selector: Selector<Attachment>): Selector<Attachment> {
  if (selector instanceof Selector) return selector;
  throw illegalArgument('selector', 'a Selector', selector);
}
