// Loading, locking, advising and evicting pages.
import { commandOn, commandOnRange, pickManner, REGIONS, twin } from '../arguments.js';
import { FAULT, MappedCall } from '../call.js';
import { leastSize } from '../inode.js';
import { lockedKiB } from '../machine.js';

const ADVICE = ['normal', 'sequential', 'random', 'willneed', 'dontneed', 'dontneed'];

export function expectNoStrayLocks(world) {
  if (world.all('worker').length > 0 || world.owners.some(({ mayHoldLocks }) => mayHoldLocks)) return;
  if (world.canLockPages && lockedKiB() > 0) throw new Error('Pages are still locked');
}

function loading(region, name, { at, length, how }) {
  const call = MappedCall.on(region, name, { at, length });
  return call.require(FAULT, call.meetsLostPage && how !== 'later');
}

const load = commandOnRange(REGIONS, {
  weight: 2,
  pick: (region, random) => pickManner(random),
  run: (region, args, world) =>
    world.perform(loading(region, 'load', args), {
      manner: args,
      start: (...options) => region.real[twin('load', args)](args.at, args.length, ...options),
    }),
});

const lockPages = commandOnRange(REGIONS, {
  weight: 3,
  // The system may copy the pages of a PRIVATE mapping to lock them, after which they do not follow the file.
  fits: ({ owner }) => owner.mode !== 'PRIVATE',
  pick: (region, random) => ({
    ...(random.chance(0.4) && { at: 0, length: region.sizeNow }),
    ...pickManner(random),
  }),
  run(region, args, world) {
    const { owner, inode } = region;
    const { at, length } = args;
    const call = loading(region, 'lockPages', args);
    for (const code of ['ENOMEM', 'EPERM'])
      call.allow(code, ({ message }) => message.includes('RLIMIT_MEMLOCK'));
    const start = region.start + at;
    const lock = { start, end: start + length, versions: [...inode.possible], since: inode.history.length };
    owner.mayHoldLocks = true;
    owner.mayHaveLostLocks ||= inode.changer !== owner && leastSize(inode.possible) < inode.now.size;
    owner.locks.add(lock);
    return world.perform(call, {
      manner: args,
      start: (...options) => region.real[twin('lockPages', args)](at, length, ...options),
      settled(isSuccess) {
        lock.isDone = isSuccess;
        // A call that fails unlocks its pages, whoever else has asked for them.
        if (!isSuccess) owner.locks.clear();
      },
    });
  },
});

const unlockPages = commandOnRange(REGIONS, {
  weight: 1.5,
  pick: (region, random) => (random.chance(0.5) ? { at: 0, length: region.sizeNow } : {}),
  run: (region, { at, length }, world) =>
    world.perform(MappedCall.on(region, 'unlockPages'), {
      start: () => region.real.unlockPages(at, length),
      verify() {
        const { owner } = region;
        owner.locks.clear();
        if (region.kind === 'slice' || length < (region.capacity ?? region.size) || owner.resizes > 0) return;
        if (owner.mayHaveFaulted || owner.lostFrom < Infinity || length === 0) return;
        owner.forgetLocks();
        expectNoStrayLocks(world);
      },
    }),
});

function giveAdvice(world, { real, owner, inode }, advice, ...range) {
  if (advice === 'dontneed' && owner.mode === 'PRIVATE') world.loosenLocks(inode);
  real.advise(advice, ...range);
}

const advise = commandOnRange(REGIONS, {
  weight: 1.5,
  pick: (region, random) => ({ advice: random.oneOf(ADVICE) }),
  run: (region, { advice, at, length }, world) =>
    world.perform(MappedCall.on(region, 'advise'), {
      start: () => giveAdvice(world, region, advice, at, length),
    }),
});

/** A lock that has succeeded holds its pages, unless they have been cut off since. */
function expectLockedPagesLoaded({ real, owner, inode, start: offset, sizeNow }) {
  for (const { start, end, isDone, versions, since } of owner.locks) {
    const least = leastSize([...versions, ...inode.history.slice(since)]);
    if (!isDone || owner.mayHaveLostLocks || end > least || end > offset + sizeNow) continue;
    if (!real.isLoaded(start - offset, end - start)) throw new Error('Locked pages were evicted');
  }
}

/** Takes all of a file's pages that are not locked out of memory, so that the next calls meet them cold. */
const evict = commandOn(['file', 'window'], {
  weight: 1.2,
  fits: ({ isHealthy, inode }) => isHealthy && !inode.isCold,
  async run(region, args, world) {
    const { inode } = region;
    await inode.quiet();
    const usable = () => world.all(...REGIONS).filter((it) => it.inode === inode && it.isHealthy);
    for (const it of usable()) giveAdvice(world, it, 'dontneed');
    inode.isCold = true;
    await world.peer('evict', inode.path);
    if (world.canLockPages) for (const it of usable()) if (it.kind !== 'slice') expectLockedPagesLoaded(it);
    return region.isHealthy && !region.real.isLoaded() ? 'cold' : 'still in memory';
  },
});

export const commands = { load, lockPages, unlockPages, advise, evict };
