// The calls that wait and move nothing: `readable`, `writable`, `disconnected` and a Selector's.
import { Call } from './call.js';
import { callCommand, hasMethod, withSyncTwin } from './commands.js';

const [OP_READ, OP_WRITE] = [1, 4];

/** Those of `ops` that the channel has to report as ready. */
function certainOps(world, ops) {
  const canRead = world.reads.length === 0 && (world.input.due > 0 || world.isHungUp);
  const hasRoom = world.isOutputEmpty && !world.mayMissRoom;
  const canWrite = world.writes.length === 0 && (hasRoom || world.isHungUp);
  return ops & ((canRead ? OP_READ : 0) | (canWrite ? OP_WRITE : 0));
}

class Readiness extends Call {
  ops = this.args.ops ?? (this.name.startsWith('readable') ? OP_READ : OP_WRITE);
  readBefore = this.world.input.earliest;
  earlier = (this.ops === OP_READ ? this.world.reads : this.world.writes).at(-1);
  ahead = this.earlier;
  asksThread = this.world.borrowedFd !== undefined && this.world.strategy === 'thread';

  invoke(channel, options) {
    return channel[this.name](options);
  }

  canBeServed() {
    return certainOps(this.world, this.ops) !== 0;
  }

  /** A later read or write may take away what this call was about to report. */
  progress() {
    if (!this.canBeServed()) this.servedSince = undefined;
  }

  /** Of a borrowed descriptor that blocks, a thread is asked, and its answer may come too late. */
  get wasServed() {
    return super.wasServed && !this.asksThread;
  }

  judgeReady(ops) {
    const mayHaveInput = this.world.input.length > this.readBefore || this.sawHangUp;
    this.expect((ops & OP_READ) === 0 || mayHaveInput, 'A channel without input was reported as readable');
  }

  judge() {
    this.judgeEnding();
    this.expectAfter(this.earlier);
    if (!this.error) this.judgeReady(this.ops);
    this.expect(
      !(this.failure === 'TimeoutError' && this.wasServed),
      'A channel was ready, and not reported',
    );
  }
}

class Selection extends Readiness {
  isSelection = true;

  invoke(channel, options) {
    const { world } = this;
    this.selector = world.selector ??= new world.Selector();
    this.selector.register(channel, this.ops);
    const readyOps = (keys) => (keys[0]?.isValid() ? keys[0].readyOps() : 0);
    return this.form === 'try'
      ? readyOps(this.selector.selectNow())
      : this.selector.select(options).then(readyOps);
  }

  /** Closing a channel only cancels its key. */
  isDue() {
    const isReady = this.world.isOpen && this.canBeServed();
    return this.timesOutSoon || this.isAborted || !this.selector.isOpen() || isReady;
  }

  judge() {
    this.judgeEnding();
    if (this.error) return;
    this.expect((this.value & ~this.ops) === 0, 'A selection has reported what nobody asked for');
    this.judgeReady(this.value);
    if (this.value !== 0) return 'ready';
    if (this.endedWhileClosing || !this.selector.isOpen()) return 'closed';
    this.expect(!this.wasServed, 'A channel was ready, and not selected');
    this.expect(
      this.form === 'try' || this.endedAt - this.startedAt >= this.timeout,
      'A selection has ended early',
    );
    return 'nothing';
  }
}

class Disconnection extends Call {
  // A hang-up that is yet to be reported goes to all who wait, even if a FIFO's peer has come back since.
  constructor(world, ...rest) {
    super(world, ...rest);
    this.hangUpAt ??= world.others.find((call) => call instanceof Disconnection && call.sawHangUp)?.hangUpAt;
  }

  invoke(channel, options) {
    return channel[this.name](options);
  }

  canBeServed() {
    return this.world.isHungUp;
  }

  judge() {
    this.judgeEnding();
    this.expect(this.error || this.sawHangUp, 'A hang-up was reported that never came');
  }
}

const isQueueShort = (world) => world.others.length < 4;
const selections = {
  Kind: Selection,
  weight: 2,
  fits: (world) => world.isOpen && !world.others.some((call) => call.isSelection),
  pick: (random, { isTerminal, hasInput }) => ({
    ops: isTerminal
      ? random.oneOf([OP_READ, OP_READ, OP_WRITE, OP_READ | OP_WRITE])
      : hasInput
        ? OP_READ
        : OP_WRITE,
  }),
};

export default {
  ...withSyncTwin('readable', {
    Kind: Readiness,
    weight: 3,
    fits: (world) => world.hasInput && isQueueShort(world),
    peerAction: 'peerSends',
  }),
  ...withSyncTwin('writable', {
    Kind: Readiness,
    weight: 2,
    fits: (world) => world.hasOutput && isQueueShort(world),
    peerAction: 'peerTakes',
  }),
  ...withSyncTwin('disconnected', {
    Kind: Disconnection,
    weight: 0.7,
    fits: isQueueShort,
    needs: hasMethod('disconnected'),
  }),
  ...callCommand('select', 'async', selections),
  ...callCommand('selectNow', 'try', selections),
};
