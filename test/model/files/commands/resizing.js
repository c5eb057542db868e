// A MappedFile that grows, truncates and refreshes itself, and tells what has happened to its file.
import { commandOn, pickManner, pickSize, twin, USUAL_SIZE } from '../arguments.js';
import { ABORTED, Call, CLOSED, FAULT, MappedCall } from '../call.js';
import { leastSize, mostSize } from '../inode.js';
import { endSlices } from '../region.js';
import { expectBetween } from './mappings.js';

const isWritable = ({ owner }) => owner.mode === 'READ_WRITE';

async function resize(file, method, args, world) {
  const { owner, inode } = file;
  const { size } = args;
  await inode.quiet(owner);
  const isTruncation = method === 'truncate';
  const mustWait = owner.resizes > 0 && (isTruncation || owner.truncations > 0);
  const call = MappedCall.on(file, method, { length: file.sizeNow })
    .require(FAULT, inode.isQuiet && file.size > inode.now.size)
    .require('IllegalStateError', mustWait && args.how === 'sync')
    .allow(CLOSED, () => mustWait && file.state === 'closed');
  const slices = isTruncation ? [...owner.slices] : [];
  endSlices(slices, 'either');
  if (isTruncation) {
    world.loosenLocks(inode, owner);
    owner.truncatedTo = Math.min(owner.truncatedTo, size);
  }
  owner.resizes++;
  owner.truncations += isTruncation;
  const finish = inode.change(owner, (version) => (isTruncation ? version.cut(size) : version.grown(size)));
  return world.perform(call, {
    manner: args,
    start: (...options) => file.real[twin(method, args)](size, ...options),
    verify() {
      endSlices(slices);
      file.size = (isTruncation ? Math.min : Math.max)(file.size, size);
    },
    settled(isSuccess, outcome) {
      owner.resizes--;
      owner.truncations -= isTruncation;
      owner.pastTruncations += isTruncation;
      finish(isSuccess ? 'applied' : outcome === ABORTED ? 'unknown' : 'refused');
    },
  });
}

const grow = commandOn(['file'], {
  weight: 3,
  fits: isWritable,
  pick: ({ inode, sizeNow }, random) => ({
    size: pickSize(random, inode.format, sizeNow >> 1, Math.min(sizeNow + 15_000, 2 * USUAL_SIZE)),
    ...pickManner(random),
  }),
  run: (file, args, world) => resize(file, 'grow', args, world),
});

const truncate = commandOn(['file'], {
  weight: 2,
  fits: isWritable,
  pick: ({ inode, sizeNow }, random) => ({
    size: pickSize(random, inode.format, random.chance(0.8) ? sizeNow >> 1 : 0, sizeNow + 50),
    ...pickManner(random),
  }),
  run: (file, args, world) => resize(file, 'truncate', args, world),
});

const refresh = commandOn(['file'], {
  weight: 3,
  async run(file, args, world) {
    const { owner, inode } = file;
    if (owner.resizes > 0) await inode.quiet();
    const [least, most] = [leastSize(inode.possible), mostSize(inode.possible)];
    const isPrivate = owner.mode === 'PRIVATE';
    const call = MappedCall.on(file, 'refresh', { length: file.size })
      .require(FAULT, file.size > most)
      .allow('UnsupportedOperationError', isPrivate && most > file.size)
      .require('UnsupportedOperationError', isPrivate && least > file.size);
    return world.perform(call, {
      start: () => file.real.refresh(),
      verify(size) {
        expectBetween(call, size, Math.max(least, file.size), most);
        const outcome = size > file.size ? 'grown' : 'same size';
        file.size = size;
        return outcome;
      },
    });
  },
});

function changesOf({ path, inode, size }) {
  if (path.inode !== inode) return [path.inode ? 'replaced' : 'removed'];
  if (inode.now.size !== size) return [inode.now.size < size ? 'truncated' : 'grown'];
  return inode.clock === 0 ? [undefined] : [undefined, 'modified'];
}

const change = commandOn(['file'], {
  pick: (file, random) => pickManner(random, ['sync', 'await']),
  async run(file, args, world) {
    await file.path.sorting;
    await file.inode.quiet();
    const call = new Call('change').require(CLOSED, file.state === 'closed');
    return world.perform(call, {
      manner: args,
      start: (...options) => file.real[twin('change', args)](...options),
      verify(result) {
        const expected = changesOf(file);
        if (!expected.includes(result)) call.expectEqual(result, expected[0]);
        return result ?? 'nothing';
      },
    });
  },
});

export const commands = { grow, truncate, refresh, change };
