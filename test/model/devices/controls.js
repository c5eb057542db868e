// `configure` and `discard`.
import { Call } from './call.js';
import { withSyncTwin } from './commands.js';

class Control extends Call {
  isControl = true;
  hangUpErrors = ['EIO'];
  earlierControl = this.world.others.findLast((call) => call.isControl);

  canBeServed() {
    return !this.earlierControl || this.earlierControl.isSettled;
  }
}

class Configure extends Control {
  waitsForWrites = !('flowControl' in this.args.settings);
  ahead = this.waitsForWrites ? this.world.writes.at(-1) : undefined;
  /** A new speed holds up the later writes, so this has a place among them. */
  place = { queue: this.world.writes, isDue: () => false, judge() {}, isSettled: false };

  invoke(channel, options) {
    if (this.waitsForWrites) this.world.writes.push(this.place);
    return channel[this.name](this.args.settings, options);
  }

  canBeServed() {
    const [firstWrite = this.place] = this.world.writes;
    return super.canBeServed() && (!this.waitsForWrites || firstWrite === this.place);
  }

  judge() {
    const { isTerminal } = this.world;
    const refusal = !isTerminal ? 'ENOTTY' : this.args.settings.dataBits === 7 ? 'EINVAL' : undefined;
    this.place.isSettled = true;
    this.judgeEnding(this.failure === refusal);
    this.expect(this.error || !refusal, 'A setting that the device lacks was accepted');
    this.expectAfter(this.ahead);
  }
}

class Discard extends Control {
  dropsInput = this.args.queue !== 'output';
  dropsOutput = this.args.queue !== 'input';
  // A FIFO keeps what the channel has not taken from it.
  dropsUpTo = this.world.isTerminal ? this.world.input.length : this.world.keptAtLeastUpTo;

  invoke(channel, options) {
    this.world.disturbances++;
    this.metRead = this.world.reads.length > 0;
    return channel[this.name](this.args.queue, options);
  }

  /** Bytes may be dropped at any moment until the call has ended. */
  progress() {
    const { world } = this;
    const { input, isTerminal, keptAtMostUpTo, reads } = world;
    if (this.dropsInput) input.mayLoseUpTo(isTerminal ? input.length : keptAtMostUpTo);
    // What an unfinished read or a stream has taken is out of reach, and may go back to the channel later.
    this.metRead ||= reads.length > 0;
    if (this.dropsOutput) world.mayMissRoom = true;
  }

  judge() {
    const { world } = this;
    const { input, output, writes, isStarved } = world;
    this.judgeEnding();
    if (this.dropsOutput) world.afterCalls(writes, () => output.mayLoseUpTo(output.length));
    if (this.dropsInput && !this.error && !this.metRead && !isStarved) input.mustLoseUpTo(this.dropsUpTo);
  }
}

// XON/XOFF would take bytes out of the input.
const SETTINGS = [
  { baudRate: 9600 },
  { baudRate: 250_000, stopBits: 2 },
  { stopBits: 1 },
  { dataBits: 7 },
  { flowControl: 'rtscts' },
  { flowControl: 'none' },
];

const isQueueShort = (world) => world.others.length < 4;

export default {
  ...withSyncTwin('configure', {
    Kind: Configure,
    weight: 1.5,
    fits: (world) => world.hasOutput && isQueueShort(world),
    pick: (random) => ({ settings: random.oneOf(SETTINGS) }),
  }),
  ...withSyncTwin('discard', {
    Kind: Discard,
    weight: 1.5,
    fits: (world, args) =>
      isQueueShort(world) &&
      (world.isTerminal || (world.hasInput && world.keepsInput && (args?.queue ?? 'input') === 'input')),
    pick: (random, { isTerminal }) => ({
      queue: isTerminal ? random.oneOf(['input', 'input', 'output', 'both']) : 'input',
    }),
  }),
};
