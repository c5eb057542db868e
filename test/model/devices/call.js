// One call under test, and the rules that hold for all: when it may time out, be aborted or find the channel closed.
import { expect } from './expect.js';

/** The milliseconds after which a call that had to end has hung. No load on a machine explains that many. */
export const HANG = process.env.NIO_TEST_EMULATED === undefined ? 15_000 : 100_000;
// How long the manual lets a call wait for a thread that does not react to its interruption.
const GRACE = 400;
const DISTANT_TIMEOUT = 3_600_000;

/** A `timeout`, and a `signal` that is 'live' or already 'aborted'. Either may be missing. */
export function pickLimits(random, form = 'async') {
  const limits = {};
  if (form === 'try') return limits;
  if (random.chance(0.45)) limits.timeout = random.oneOf([0, 0.3, 1, 1, 1.75, 3, DISTANT_TIMEOUT]);
  if (form === 'async' && random.chance(0.35)) limits.signal = random.chance(0.05) ? 'aborted' : 'live';
  return limits;
}

/**
 * A subclass says what the call does:
 *   invoke(channel, options)  makes it
 *   canBeServed()             whether the device certainly has what it waits for
 *   judge()                   checks its result and enters its bytes in the ledger, once the calls before it are judged
 */
export class Call {
  isSettled = false;
  /** The errors that it may end with if the peer has hung up. */
  hangUpErrors = [];
  #controller;

  /** `form` is 'async', 'sync' or 'try'. `queue` is the world's list of reads, of writes or of other calls. */
  constructor(world, name, form, args, queue = world.others) {
    Object.assign(this, { world, name, form, args, queue, timeout: args.timeout });
    this.ahead = queue.at(-1);
    this.wasClosed = world.isClosing;
    /** How much input had been sent at the first hang-up that this call could see, if there was one. */
    this.hangUpAt = world.hangUpAt;
    if (args.signal) this.#controller = new AbortController();
    if (args.signal === 'aborted') this.abort();
  }

  get isFirst() {
    return this.queue[0] === this;
  }

  get isAborted() {
    return this.#controller?.signal.aborted ?? false;
  }

  get isAbortable() {
    return !this.isSettled && this.#controller !== undefined && !this.isAborted;
  }

  get timesOutSoon() {
    return this.timeout < DISTANT_TIMEOUT;
  }

  get sawHangUp() {
    return this.hangUpAt !== undefined;
  }

  /** The code of a system error, the class of any other, or undefined after a success. */
  get failure() {
    return this.error?.name === 'IOError' ? this.error.code : this.error?.name;
  }

  get options() {
    return { timeout: this.timeout, signal: this.#controller?.signal };
  }

  abort() {
    this.#controller.abort();
  }

  start() {
    this.queue.push(this);
    // Nothing could end a Sync call that waits for the peer.
    if (this.form === 'sync' && !this.timesOutSoon && !this.canBeServed()) this.timeout = 0.5;
    this.noteIfServed();
    this.startedAt = performance.now();
    if (this.form === 'async') {
      this.invoke(this.world.channel, this.options).then(
        (value) => this.#settle(value),
        (error) => this.#settle(undefined, error),
      );
      return;
    }
    try {
      this.#settle(this.invoke(this.world.channel, { timeout: this.timeout }));
    } catch (error) {
      this.#settle(undefined, error);
    }
  }

  /** Whether the model says that more must happen to this call, with no further step. */
  isDue() {
    return this.timesOutSoon || this.isAborted || this.world.isClosing || this.canBeServed();
  }

  noteIfServed() {
    if (this.canBeServed()) this.servedSince = this.world.disturbances;
  }

  /** Whether what the call waits for was there in time, and no step has taken it away since. */
  get wasServed() {
    return this.servedSince === this.world.disturbances && !this.world.isStarved;
  }

  expect(holds, fault, facts) {
    if (holds) return;
    const { name, args, value, error } = this;
    expect(false, fault, { call: name, args, value, error, took: this.endedAt - this.startedAt, ...facts });
  }

  /** Throws if the call ended in a way that nothing explains. `isAlsoAllowed` admits an error of its own kind. */
  judgeEnding(isAlsoAllowed = false) {
    const { failure, timeout, world } = this;
    const took = this.endedAt - this.startedAt;
    this.expect(!(took > timeout + HANG), 'A call has outlasted its timeout');
    if (this.wasClosed) this.expect(failure === 'ClosedChannelError', 'A closed channel has taken a call');
    else if (this.args.signal === 'aborted') this.expect(failure === 'AbortError', 'An abort was ignored');
    if (failure === undefined || isAlsoAllowed) return;
    if (failure === 'TimeoutError' && timeout !== undefined) {
      this.expect(took >= timeout, 'A timeout has fired early');
      return;
    }
    const isExplained = {
      TimeoutError: world.isStarved,
      AbortError: this.isAborted,
      ClosedChannelError: this.endedWhileClosing,
      IllegalStateError: this.form === 'sync' && this.ahead !== undefined,
    }[failure];
    const isHangUp = this.sawHangUp && this.hangUpErrors.includes(failure);
    this.expect(isExplained || isHangUp, `A call has failed with ${failure} for no reason`);
  }

  /** For a call that may succeed only after `earlier` has ended. A blocked thread sees no promise settle. */
  expectAfter(earlier) {
    if (this.error || this.form !== 'async' || earlier === undefined || earlier.isStream) return;
    this.expect(earlier.isSettled, 'A call has overtaken an earlier one', { earlier: earlier.name });
  }

  #settle(value, error) {
    const { world } = this;
    Object.assign(this, { value, error, isSettled: true, endedAt: performance.now() });
    this.endedWhileClosing = world.isClosing;
    const limit = this.form === 'try' ? 0 : this.timeout;
    const isLate = this.endedAt - this.startedAt > limit + GRACE;
    if (isLate || /may yet carry out/.test(error?.message)) world.noteStarvation();
    world.wake();
  }
}
