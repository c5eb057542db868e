// What happens around a channel: the peer acts or hangs up, time passes, signals are aborted, garbage is collected.
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { pickSize } from './buffers.js';
import { when } from './commands.js';

const neverNotified = new Int32Array(new SharedArrayBuffer(4));

const hasPeer = (world) => world.peer?.isPresent;
const hasChannel = (world) => world.channel !== undefined;
const abortable = (world) => world.calls.filter((call) => call.isAbortable);

export default {
  peerSends: when((world) => hasPeer(world) && world.hasInput, {
    weight: 20,
    essential: true,
    pick(random, { input, noise, reads }) {
      // Reads have to wait only if the peer is often behind them.
      if (input.due > 0 && reads.length === 0 && random.chance(0.85)) return undefined;
      const delimiter = reads[0]?.args?.delimiter;
      return { size: (delimiter && random.chance(0.6) ? noise.sizeInto(delimiter) : pickSize(random)) || 1 };
    },
    run(world, { size }) {
      const from = performance.now();
      const sent = world.peer.send(world.noise.next(size));
      world.noteSent(sent, from);
      return sent.length < size ? 'device full' : 'all';
    },
  }),
  peerTakes: when((world) => hasPeer(world) && world.hasOutput, {
    weight: 6,
    pick: (random) => ({ most: pickSize(random) || 1 }),
    run: (world, { most }) => (world.take(most) > 0 ? 'bytes' : 'nothing'),
  }),
  peerHangsUp: when((world) => hasPeer(world) && hasChannel(world), {
    weight: 0.9,
    run(world) {
      world.peer.leave();
      world.hangUpAt = world.input.length;
      // A terminal drops the input that it still has, but a read under way can get a piece from the middle of that.
      if (world.isTerminal) world.input.mayLoseFrom(world.keptAtLeastUpTo);
      world.hasOtherFrameEnds = true;
      world.disturbances++;
      for (const call of world.calls) if (!call.isSettled) call.hangUpAt ??= world.hangUpAt;
      return world.peer.kind;
    },
  }),
  peerReturns: when((world) => world.peer && !hasPeer(world) && !world.isTerminal, {
    weight: 8,
    essential: true,
    run(world) {
      // The channel may have let go of the FIFO already, and then nobody had it open.
      if (hasChannel(world) && !world.isOpen) world.loseDeviceBytes();
      world.peer.arrive();
      world.hangUpAt = undefined;
      world.disturbances++;
    },
  }),
  abort: when((world) => abortable(world).length > 0, {
    weight: 7,
    pick: (random, world) => ({ index: random.integer(0, abortable(world).length - 1) }),
    run(world, { index }) {
      const calls = abortable(world);
      calls[index % calls.length].abort();
    },
  }),
  /** Waits for every call that the model expects to end, which is how a lost wake-up shows. */
  settle: when((world) => world.calls.length > 0, {
    weight: 12,
    essential: true,
    pick: (random) => ({ nobodyStalls: random.chance(0.4) }),
    run: (world, { nobodyStalls }) => world.settle(nobodyStalls),
  }),
  nextTurn: when(hasChannel, { weight: 10, essential: true, run: () => nextTurn() }),
  sleep: when(hasChannel, { weight: 2, run: () => sleep(1) }),
  /** Threads go on meanwhile, and timers come late. */
  blockLoop: when(hasChannel, {
    weight: 3,
    pick: (random) => ({ milliseconds: random.oneOf([0.1, 0.4, 1.2]) }),
    run: (_, { milliseconds }) => void Atomics.wait(neverNotified, 0, 0, milliseconds),
  }),
  gc: when((world) => world.calls.length > 0, { weight: 0.05, run: () => void globalThis.gc() }),
};
