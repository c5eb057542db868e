// One program's device, channel and unfinished calls, and what the model knows of them.
import { Noise } from './buffers.js';
import { HANG } from './call.js';
import { expect } from './expect.js';
import { Ledger } from './ledger.js';

export class World {
  noise = new Noise();
  peer;
  channel;
  selector;
  /** The descriptor that the channel was made from, unless the channel owns that. */
  borrowedFd;
  /** The calls that have not been judged, in the order in which they were made. */
  reads = [];
  writes = [];
  others = [];
  /** Counts the steps that may take away what a call was about to get. */
  disturbances = 0;
  /** While this is true, the peer takes all output and the consumers of streams take all input. */
  isEager = false;
  /** Whether a thread has been kept from running for so long that it seemed stuck in the driver. */
  isStarved = false;
  hasDroppedChannel = false;
  /** Ends the present wait for a call. */
  wake = () => {};

  constructor(context, Selector, fifoPath) {
    Object.assign(this, { context, nio: context.nio, Selector, fifoPath });
    /** A package without `readUntil` keeps no input, and so has none to discard from a FIFO. */
    this.keepsInput = 'readUntil' in context.nio.DeviceChannel.prototype;
  }

  plugIn(peer) {
    this.peer = peer;
    this.input = new Ledger('input');
    this.output = new Ledger('output');
    /** For each piece of input: the position of its end, and the times between which it was sent. */
    this.sendings = [];
    /** Output that cannot be compared yet, since only the end of a write tells how much of it was taken. */
    this.taken = [];
    this.isOutputEmpty = true;
    this.use(undefined);
  }

  use(channel) {
    this.channel = channel;
    this.strategy = channel?.strategy;
    this.isCloseCalled = false;
    /** The streams that close the channel when they are destroyed. */
    this.closingStreams = [];
    /** How much input had been sent when the peer hung up, for as long as it stays away. */
    this.hangUpAt = undefined;
    /** The channel has taken the input from the device at least up to one position, and at most up to the other. */
    this.keptAtLeastUpTo = this.keptAtMostUpTo = 0;
    /** Whether a thread may be recording frames, as it does after a read with a gap. */
    this.mayRecord = false;
    /** Whether a call may sleep although there is room, since a pseudo-terminal wakes nobody after a discard. */
    this.mayMissRoom = false;
    /** Whether a frame may end without a silence: at the end of input, or with a packet that a stream gave back. */
    this.hasOtherFrameEnds = false;
  }

  get calls() {
    return [...this.reads, ...this.writes, ...this.others];
  }

  get isTerminal() {
    return this.peer?.kind === 'terminal';
  }

  get hasInput() {
    return this.peer !== undefined && this.peer.flags !== 'w';
  }

  get hasOutput() {
    return this.peer !== undefined && this.peer.flags !== 'r';
  }

  get isClosing() {
    return this.isCloseCalled || this.closingStreams.some((stream) => stream.destroyed);
  }

  get isOpen() {
    return this.channel !== undefined && !this.isClosing;
  }

  get isHungUp() {
    return this.hangUpAt !== undefined;
  }

  noteStarvation() {
    if (!this.isStarved) this.context.count('(starved programs)', 'held to fewer rules');
    this.isStarved = true;
  }

  noteKeptUpTo(position) {
    this.keptAtLeastUpTo = Math.max(this.keptAtLeastUpTo, position);
  }

  loseDeviceBytes() {
    const { input, output, writes } = this;
    input.mayLoseUpTo(input.length);
    this.afterCalls(writes, () => output.mayLoseUpTo(output.length));
  }

  /** Runs `action` when the calls that are now in `queue` have been judged. */
  afterCalls(queue, action) {
    if (queue.length === 0) action();
    else queue.push({ queue, judge: action, isSettled: true });
  }

  noteSent(bytes, from) {
    this.input.enter(bytes);
    this.sendings.push({ end: this.input.length, from, to: performance.now() });
  }

  /** Has the peer take output, and gives the count. */
  take(most = Infinity) {
    if (!this.hasOutput || !this.peer.isPresent) return 0;
    const bytes = this.peer.take(most);
    if (bytes.length > 0) this.taken.push(bytes);
    if (bytes.length < most && this.writes.length === 0) this.isOutputEmpty = true;
    if (bytes.length > 0 || this.writes.length + this.others.length === 0) this.mayMissRoom = false;
    return bytes.length;
  }

  /** Judges all that has happened. */
  check() {
    if (this.peer === undefined) return;
    const readsAhead = this.mayRecord || this.isStarved || this.reads.some((call) => call.readsAhead);
    if (readsAhead) this.keptAtMostUpTo = this.input.length;
    for (const call of this.others) call.progress?.();
    for (const call of this.others.filter(({ isSettled }) => isSettled)) this.#judge(call);
    for (const queue of [this.reads, this.writes]) {
      while (queue[0]?.isSettled) this.#judge(queue[0]);
      queue[0]?.progress?.();
    }
    if (this.writes.length === 0 && !this.others.some((call) => call.dropsOutput))
      for (const bytes of this.taken.splice(0)) this.output.leave(bytes);
    if (this.channel)
      expect(this.channel.isOpen() === this.isOpen, 'isOpen() is wrong', { right: this.isOpen });
  }

  /** Waits until nothing more has to happen. With `isEager`, nobody stalls meanwhile. */
  async settle(isEager) {
    this.isEager = isEager;
    let due;
    const isQuiet = () => {
      this.check();
      if (isEager) this.take();
      if (isEager) for (const call of this.reads) call.consume?.();
      this.check();
      due = this.calls.filter((call) => !call.isSettled && call.isDue());
      return due.length === 0;
    };
    const facts = () => due.map(({ name, args }) => ({ name, args }));
    await this.until(isQuiet, 'A call that had to go on has hung', facts);
    this.isEager = false;
  }

  /** Asks `isDone` whenever a call ends, and at least once a millisecond. */
  async until(isDone, fault, facts = () => ({})) {
    for (let waited = 0; !isDone();) {
      if (waited > HANG) expect(false, fault, facts());
      const start = performance.now();
      let timer;
      await new Promise((resolve) => (timer = setTimeout((this.wake = resolve), 1)));
      clearTimeout(timer);
      // A pause of the whole process is not the fault of a call.
      waited += Math.min(performance.now() - start, 100);
    }
  }

  #judge(call) {
    call.queue.splice(call.queue.indexOf(call), 1);
    const outcome = call.judge();
    if (call.name) this.context.count(`${call.name} ends`, call.failure ?? outcome ?? 'ok');
    // A later call may refer to this one, and an error's stack would keep the channel from being collected.
    call.error = call.ahead = undefined;
  }
}
