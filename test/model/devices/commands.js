// Makes commands in the form that the runner takes.
import { pickSize } from './buffers.js';
import { pickLimits } from './call.js';

export const hasMethod = (name) => (nio) => name in nio.DeviceChannel.prototype;

/** A command that is picked and run only while `fits(world)`. */
export const when = (fits, { pick = () => ({}), run, ...traits }) => ({
  ...traits,
  pick: (random, world) => (fits(world) ? pick(random, world) : undefined),
  run: (world, args) => (fits(world) ? run(world, args) : 'skipped'),
});

/** Calls on a closed channel all fail alike, so only a few are made. */
const isWorthCalling = (random, world) => world.isOpen || random.chance(0.1);

/** Has the peer act on another thread. The promise resolves when the world knows what it did. */
async function actMeanwhile(world, { peerSends, peerTakes }) {
  const { peer } = world;
  const from = performance.now();
  if (!peer.isPresent) return;
  if (peerSends) world.noteSent(await peer.sendOnPool(world.noise.next(peerSends)), from);
  if (peerTakes) world.taken.push(await peer.takeOnPool(peerTakes));
}

/**
 * A command that starts a call of the class `Kind`, and leaves it in flight. `fits(world, args?)` says when it can be made.
 * `peerAction` is 'peerSends' or 'peerTakes', for a call that the peer can help while it blocks the thread.
 */
export function callCommand(name, form, { Kind, weight, fits, pick, needs, essential, peerAction }) {
  const canRun = (world, args) => world.channel !== undefined && fits(world, args);
  const command = {
    weight,
    needs,
    essential: essential && form === 'async',
    pick(random, world) {
      if (!canRun(world) || !isWorthCalling(random, world)) return undefined;
      const args = { ...pick?.(random, world), ...pickLimits(random, form) };
      if (peerAction && form !== 'async' && random.chance(0.3)) args[peerAction] = pickSize(random);
      return args;
    },
    async run(world, args) {
      if (!canRun(world, args)) return 'skipped';
      const acting = args[peerAction] && actMeanwhile(world, args);
      new Kind(world, name, form, args).start();
      await acting;
      return 'called';
    },
  };
  return { [name]: command };
}

export const withSyncTwin = (name, traits) => ({
  ...callCommand(name, 'async', traits),
  ...callCommand(`${name}Sync`, 'sync', { ...traits, weight: traits.weight / 3 }),
});
