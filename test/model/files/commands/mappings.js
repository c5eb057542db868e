// Making, moving and closing MappedFiles, windows and slices.
import { commandOn, commandOnRange, pickManner, pickUpTo, REGIONS, twin, USUAL_SIZE } from '../arguments.js';
import { Call, MappedCall } from '../call.js';
import { leastSize, mostSize } from '../inode.js';
import { endSlices, Region } from '../region.js';
import { expectNoStrayLocks } from './pages.js';

const MODES = ['READ_ONLY', 'READ_ONLY', 'READ_WRITE', 'READ_WRITE', 'READ_WRITE', 'PRIVATE'];
const PAST_END = 'ERR_MAP_PAST_END';

export function expectBetween(call, size, least, most) {
  call.expectEqual(size, Math.max(least, Math.min(size, most)));
}

/** Announces that a window which reaches `end` grows its file, and gives what is to be called afterwards. */
function growthFor(owner, end) {
  const finish = owner.inode.change(owner, (version) => version.grown(end));
  return (isSuccess) => finish(isSuccess ? 'applied' : 'refused');
}

const open = {
  weight: 8,
  essential: true,
  pick(random, world) {
    const as = world.newName('file', 4);
    const advice = random.oneOf([undefined, undefined, 'random']);
    const manner = pickManner(random, ['sync', 'await']);
    return as && { as, path: world.pickPath(random).name, mode: random.oneOf(MODES), advice, ...manner };
  },
  async run(world, args) {
    const path = world.pathNamed(args.path);
    await path.sorting;
    const { inode } = path;
    const versions = inode?.possible;
    const { mode, advice } = args;
    const call = new Call('open').require('ENOENT', inode === undefined);
    return world.perform(call, {
      manner: args,
      start: (options) => world.nio.MappedFile[twin('open', args)](path.path, { mode, advice, ...options }),
      verify(real) {
        expectBetween(call, real.size(), leastSize(versions), mostSize(versions));
        world.add(
          args.as,
          Object.assign(new Region('file', real, world.newOwner(inode, mode), 0, real.size()), { path }),
        );
        world.focus = inode;
      },
    });
  },
};

const map = {
  weight: 3,
  pick(random, world) {
    const as = world.newName('window', 2);
    const { name, inode } = world.pickPath(random);
    if (!as || !inode) return undefined;
    const at = pickUpTo(random, inode.now.size);
    const length = pickUpTo(random, inode.now.size - at + (random.chance(0.2) ? 5000 : 0));
    return { as, path: name, mode: random.oneOf(MODES), at, length };
  },
  async run(world, { as, path: name, mode, at, length }) {
    const path = world.pathNamed(name);
    await path.sorting;
    const { inode } = path;
    if (inode === undefined) return 'does not fit';
    const canGrow = mode !== 'READ_ONLY';
    if (canGrow) await inode.quiet();
    const owner = world.newOwner(inode, mode);
    const call = new Call('map')
      .allow(PAST_END, !canGrow && at + length > leastSize(inode.possible))
      .require(PAST_END, !canGrow && at + length > mostSize(inode.possible));
    const channel = world.nio.FileChannel.openSync(path.path, canGrow ? 'r+' : 'r');
    world.focus = inode;
    const outcome = world.perform(call, {
      start: () => channel.map(mode, at, length),
      verify: (real) =>
        world.add(as, Object.assign(new Region('window', real, owner, at, length), { capacity: length })),
      settled: canGrow ? growthFor(owner, at + length) : undefined,
    });
    channel.closeSync();
    return outcome;
  },
};

const remap = commandOn(['window'], {
  weight: 3,
  pick: ({ inode, capacity }, random) => ({
    at: pickUpTo(random, Math.max(0, Math.min(inode.now.size + 100, 2 * USUAL_SIZE - capacity))),
  }),
  async run(window, { at }, world) {
    const { owner, inode, capacity } = window;
    const canGrow = owner.mode !== 'READ_ONLY';
    if (canGrow) await inode.quiet();
    const [least, most] = [leastSize(inode.possible), mostSize(inode.possible)];
    const call = MappedCall.on(window, 'remap')
      .allow(PAST_END, !canGrow && at > least)
      .require(PAST_END, !canGrow && at > most);
    return world.perform(call, {
      start: () => window.real.remap(at),
      verify(real) {
        const limitFor = (size) => (canGrow ? capacity : Math.min(capacity, size - at));
        expectBetween(call, real.limit(), limitFor(least), limitFor(most));
        call.expectEqual(real.filePosition(), at);
        Object.assign(window, { start: at, size: real.limit() });
        endSlices(owner.slices);
        owner.forgetLocks();
      },
      settled: canGrow ? growthFor(owner, at + capacity) : undefined,
    });
  },
});

const slice = commandOnRange(REGIONS, {
  weight: 4,
  makes: ['slice', 4],
  run: (region, { as, at, length }, world) =>
    world.perform(MappedCall.on(region, 'slice'), {
      start: () => region.real.slice(at, length),
      verify: (real) => world.add(as, region.derive(real, at, length)),
    }),
});

const close = commandOn(REGIONS, {
  weight: 3,
  run(region, args, world) {
    region.end();
    if (region.kind !== 'slice') expectNoStrayLocks(world);
  },
});

export const commands = { open, map, remap, slice, close };
