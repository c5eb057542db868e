import { illegalArgument, isCount } from '../arguments.js';
import type { Channel } from '../channel/channels.js';
import { OP_ACCEPT, OP_READ, OP_WRITE, type Readiness } from '../channel/selectable.js';
import { CancelledKeyError } from './errors.js';
import type { Selector } from './selector.js';

const OP_NAMES = Object.entries({ OP_READ, OP_WRITE, OP_ACCEPT });

/** @internal */
export function checkOps(ops: unknown, { validOps }: Readiness): number {
  if (isCount(ops, validOps) && (ops & ~validOps) === 0) return ops;
  const names = OP_NAMES.filter(([, op]) => (op & validOps) !== 0).map(([name]) => name);
  throw illegalArgument('ops', `0 or made of ${names.join(' | ')} for this channel`, ops);
}

/** One channel's registration with one {@link Selector}. */
export class SelectionKey<Attachment = unknown> {
  /** A read would not wait: there are bytes, the end of input, or an error. */
  static readonly OP_READ = OP_READ;
  /** A write would take bytes, or fail, without waiting. */
  static readonly OP_WRITE = OP_WRITE;
  /** A connection is waiting to be accepted. */
  static readonly OP_ACCEPT = OP_ACCEPT;

  readonly #selector: Selector<Attachment>;
  readonly #channel: Channel;
  readonly #readiness: Readiness;
  #attachment: Attachment | undefined;
  #interestOps = 0;
  #readyOps = 0;
  #isCancelled = false;
  #endWatch: (() => void) | undefined;

  /** @internal */
  constructor(selector: Selector<Attachment>, channel: Channel, readiness: Readiness) {
    this.#selector = selector;
    this.#channel = channel;
    this.#readiness = readiness;
  }

  /** The registered channel. `instanceof` tells its kind. */
  channel(): Channel {
    return this.#channel;
  }

  /** The selector that made this key. */
  selector(): Selector<Attachment> {
    return this.#selector;
  }

  /** What was attached, if anything. */
  attachment(): Attachment | undefined {
    return this.#attachment;
  }

  /** Attaches something else, and returns what was attached. */
  attach(attachment: Attachment | undefined): Attachment | undefined {
    const previous = this.#attachment;
    this.#attachment = attachment;
    return previous;
  }

  /** Whether the key is not cancelled, and its channel and its selector are open. */
  isValid(): boolean {
    return !this.#isCancelled && this.#channel.isOpen();
  }

  /** Ends the registration at once. The channel stays open. Cancelling twice is fine. */
  cancel(): void {
    if (this.#isCancelled) return;
    this.#isCancelled = true;
    this.#stopWatching();
    this.#selector.forget(this);
  }

  /** The operations that the selector looks for. */
  interestOps(): number;
  /** Sets them, with effect on a `select` that is already waiting. */
  interestOps(ops: number): this;
  interestOps(ops?: number): number | this {
    this.#checkValid();
    if (arguments.length === 0) return this.#interestOps;
    this.#interestOps = checkOps(ops, this.#readiness);
    this.#reconsider();
    return this;
  }

  /** Keeps only those interests that are also in `ops`, and returns the interests from before. */
  interestOpsAnd(ops: number): number {
    const before = this.interestOps();
    // `ops` is often the complement of an operation, and so may be negative.
    if (typeof ops !== 'number' || (ops | 0) !== ops) throw illegalArgument('ops', 'a 32-bit integer', ops);
    this.interestOps(before & ops);
    return before;
  }

  /** Adds `ops` to the interests, and returns the interests from before. */
  interestOpsOr(ops: number): number {
    const before = this.interestOps();
    this.interestOps(before | checkOps(ops, this.#readiness));
    return before;
  }

  /** The operations of interest that were ready at the last selection. */
  readyOps(): number {
    this.#checkValid();
    return this.#readyOps;
  }

  /** Whether {@link readyOps} has `OP_READ`. */
  isReadable(): boolean {
    return (this.readyOps() & OP_READ) !== 0;
  }

  /** Whether {@link readyOps} has `OP_WRITE`. */
  isWritable(): boolean {
    return (this.readyOps() & OP_WRITE) !== 0;
  }

  /** Whether {@link readyOps} has `OP_ACCEPT`. */
  isAcceptable(): boolean {
    return (this.readyOps() & OP_ACCEPT) !== 0;
  }

  /** Whether the channel is ready. If it is not, the key watches it, and tells the selector when to ask again. @internal */
  poll(): boolean {
    if (!this.isValid()) {
      this.cancel();
      return false;
    }
    this.#readyOps = this.#readiness.readyOps(this.#interestOps);
    if (this.#readyOps === 0) this.#endWatch = this.#readiness.watch(this.#interestOps, this.#reconsider);
    return this.#readyOps !== 0;
  }

  readonly #reconsider = (): void => {
    this.#stopWatching();
    if (this.isValid()) this.#selector.consider(this);
    else this.cancel();
  };

  #stopWatching(): void {
    this.#endWatch?.();
    this.#endWatch = undefined;
  }

  #checkValid(): void {
    if (!this.isValid())
      throw new CancelledKeyError('The key was cancelled, or its channel or selector closed');
  }
}
