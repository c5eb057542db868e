// A child process borrows the channel's descriptor. Starting it makes the descriptor blocking, for the channel too.
import { spawnSync } from 'node:child_process';
import { expect } from './expect.js';
import { when } from './commands.js';
import { SURE_ROOM } from './writing.js';

// A sanitizer that is preloaded for Node would stop `dd` for an allocation of its own.
const env = { PATH: process.env.PATH };

const pick = (random) => ({ size: random.integer(1, SURE_ROOM) });

const isUndisturbed = (world) =>
  world.isOpen && !world.isHungUp && !world.isStarved && !world.others.some((call) => call.isControl);

/** Input that the channel has kept would not reach the child. */
function canChildRead(world) {
  if (!isUndisturbed(world) || world.reads.length > 0) return false;
  return world.input.due > 0 && !world.mayRecord && world.keptAtMostUpTo <= world.input.earliest;
}

const canChildWrite = (world) =>
  isUndisturbed(world) && world.hasOutput && world.writes.length === 0 && world.isOutputEmpty;

export default {
  lendToIdleChild: when((world) => world.isOpen, {
    weight: 0.35,
    pick: (random) => ({ leavesNonBlocking: random.chance(0.3) }),
    run({ channel }, { leavesNonBlocking }) {
      const flags = leavesNonBlocking ? ['iflag=nonblock'] : [];
      spawnSync('dd', [...flags, 'count=0'], { env, stdio: [channel.fd, 'ignore', 'ignore'] });
    },
  }),
  lendToReadingChild: when(canChildRead, {
    weight: 1.5,
    pick,
    run(world, { size }) {
      const stdio = [world.channel.fd, 'pipe', 'ignore'];
      const { stdout } = spawnSync('dd', [`bs=${size}`, 'count=1'], { env, stdio });
      expect(stdout.length > 0, 'A child has missed input that was waiting');
      world.input.leave(stdout);
      world.disturbances++;
    },
  }),
  lendToWritingChild: when(canChildWrite, {
    weight: 1,
    pick,
    run(world, { size }) {
      const bytes = world.noise.next(size);
      const { status } = spawnSync('cat', { env, input: bytes, stdio: ['pipe', world.channel.fd, 'ignore'] });
      expect(status === 0, 'A child could not write to the descriptor', { status });
      world.output.enter(bytes);
      world.isOutputEmpty = false;
      world.disturbances++;
    },
  }),
};
