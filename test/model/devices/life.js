// A channel's life: opening, closing and collection.
import fs from 'node:fs';
import { Call, pickLimits } from './call.js';
import { expect } from './expect.js';
import { when } from './commands.js';
import { FifoPeer, TerminalPeer } from './peer.js';

const { O_NOCTTY, O_NONBLOCK, O_RDONLY, O_RDWR, O_WRONLY } = fs.constants;

class Close extends Call {
  // Closing twice is no error.
  wasClosed = false;

  invoke(channel, options) {
    this.world.isCloseCalled = true;
    this.world.disturbances++;
    return channel[this.name](options);
  }

  canBeServed() {
    return true;
  }

  judge() {
    this.expect(
      !this.error || this.world.isStarved,
      'A close has failed, although it had no output to wait for',
    );
  }
}

function descriptorsOf(path) {
  return fs.readdirSync('/proc/self/fd').filter((fd) => {
    try {
      return fs.readlinkSync(`/proc/self/fd/${fd}`).replace(' (deleted)', '') === path;
    } catch {
      // The listing's own descriptor is closed by now.
      return false;
    }
  }).length;
}

function isReleased({ peer, borrowedFd }) {
  const others = [peer instanceof FifoPeer ? peer.fd : undefined, borrowedFd];
  return descriptorsOf(peer.path) === others.filter((fd) => fd !== undefined).length;
}

const untilReleased = (world) =>
  world.until(() => isReleased(world), 'A closed channel has kept its descriptor');

function closeSelector(world) {
  world.selector?.close();
  world.selector = undefined;
}

/** What a channel had kept goes with it, and a FIFO that nobody has open loses its bytes. */
function forgetChannel(world) {
  if (world.borrowedFd !== undefined) fs.closeSync(world.borrowedFd);
  world.borrowedFd = undefined;
  world.input.mayLoseUpTo(world.keptAtMostUpTo);
  if (!world.peer.isPresent) world.loseDeviceBytes();
  world.use(undefined);
}

async function closeChannel(world) {
  if (world.channel === undefined) return;
  closeSelector(world);
  new Close(world, 'close', 'async', {}).start();
  // The peer goes on stalling, so that output is still in the device when the next channel opens.
  const isOver = () => {
    for (const call of world.reads) call.consume?.();
    world.check();
    return world.calls.length === 0;
  };
  await world.until(isOver, 'A close has not ended every call', () => world.calls.map(({ name }) => name));
  if (world.isStarved) await untilReleased(world);
  forgetChannel(world);
}

/** Closes the channel, and accounts for every byte that the device still has. */
export async function unplug(world) {
  await closeChannel(world);
  const { peer, input, output } = world;
  if (peer === undefined) return;
  await untilReleased(world);
  if (!peer.isPresent) return;
  world.take();
  world.check();
  output.expectOutUpTo(output.length, 'Output that was written never arrived');
  if (world.hasInput) input.leave(peer.takeUnread());
  input.expectOutUpTo(input.length, 'Input that no read has had is gone');
  peer.leave();
}

function openChannel(world, how, options) {
  const { peer } = world;
  const { DeviceChannel } = world.nio;
  if (how === 'open' || how === 'openSync') return DeviceChannel[how](peer.path, peer.flags, options);
  const flags = { 'r+': O_RDWR | O_NOCTTY, r: O_RDONLY | O_NONBLOCK, w: O_WRONLY | O_NONBLOCK }[peer.flags];
  const fd = fs.openSync(peer.path, flags);
  if (how === 'borrow') world.borrowedFd = fd;
  return DeviceChannel.from(fd, { ...options, autoClose: how === 'adopt' });
}

async function expectOpenToTimeOut({ nio, peer }, strategy) {
  const start = performance.now();
  const error = await nio.DeviceChannel.open(peer.path, 'w', { strategy, timeout: 1.5 }).catch(
    (reason) => reason,
  );
  const took = performance.now() - start;
  expect(error.name === 'TimeoutError' && took >= 1.5, 'An open has not waited for a reader', {
    error,
    took,
  });
  return error.message;
}

/** Closes the channel that there is, and opens one on the same device if that is of the right kind and still exists. */
async function open(world, { device, how, line, ...options }) {
  await closeChannel(world);
  const isNew = world.peer?.kind !== device || (world.isTerminal && !world.peer.isPresent);
  if (isNew) {
    await unplug(world);
    world.plugIn(device === 'terminal' ? new TerminalPeer(world.nio) : new FifoPeer(device, world.fifoPath));
  }
  const { peer, input } = world;
  if (device === 'fifo out' && !peer.isPresent) {
    if (/may yet carry out/.test(await expectOpenToTimeOut(world, options.strategy))) world.noteStarvation();
    peer.arrive();
  }
  // A new terminal needs line settings. It then stays raw, and each open with settings drops the earlier input.
  if (world.isTerminal && (isNew || line)) {
    Object.assign(options, { baudRate: 115_200, raw: undefined });
    input.mustLoseUpTo(input.length);
  }
  world.use(await openChannel(world, how, options));
  expect(world.strategy === options.strategy, 'A channel has another strategy than was asked for');
  return `${isNew ? 'new' : 'same'} ${device} (${options.strategy})`;
}

function pickOpening(random, world) {
  if (world.isOpen && !random.chance(world.isHungUp && world.isTerminal ? 0.4 : 0.02)) return undefined;
  const device =
    world.peer && random.chance(0.8)
      ? world.peer.kind
      : random.oneOf(['terminal', 'terminal', 'terminal', 'fifo in', 'fifo in', 'fifo out']);
  const sometimes = (value) => (random.chance(0.2) ? value : undefined);
  return {
    device,
    strategy: random.oneOf(['poll', 'thread']),
    how: random.oneOf(['open', 'open', 'openSync', 'adopt', 'borrow']),
    line: device === 'terminal' ? sometimes(true) : undefined,
    raw: sometimes(true),
    exclusive: sometimes(true),
    maxWriteSize: sometimes(1500),
  };
}

/** Drops the channel, with its calls in flight. Those must end as ever, and then it must close by itself. */
async function collect(world) {
  closeSelector(world);
  world.channel = undefined;
  world.hasDroppedChannel = true;
  if (world.calls.length > 0) globalThis.gc();
  await world.settle(true);
  let looks = 0;
  const isGone = () => {
    if (looks++ % 8 === 0) globalThis.gc();
    return isReleased(world);
  };
  await world.until(isGone, 'A channel that was dropped has not been closed');
  forgetChannel(world);
}

const endsByItself = (call) =>
  !call.isStream && ((call.timesOutSoon && !call.isControl) || (call.isWrite && !call.world.mayMissRoom));
const canCollect = (world) =>
  world.isOpen && world.closingStreams.length === 0 && world.calls.every(endsByItself);

function closing(name, form) {
  return {
    weight: form === 'sync' ? 0.3 : 0.6,
    pick: (random, world) => world.channel && pickLimits(random, form),
    run: (world, args) => (world.channel ? new Close(world, name, form, args).start() : 'skipped'),
  };
}

export default {
  open: { weight: 20, essential: true, pick: pickOpening, run: open },
  close: closing('close', 'async'),
  closeSync: closing('closeSync', 'sync'),
  collect: when(canCollect, { weight: 0.15, run: collect }),
};
