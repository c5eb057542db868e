// Reading, writing and forcing through a MappedFile, a window or a slice.
import { commandOn, commandOnRange, pickManner, pickUpTo, REGIONS, twin } from '../arguments.js';
import { FAULT, MappedCall } from '../call.js';
import { pageEnd } from '../inode.js';

/** A call that touches the mapping on this thread. Once one has faulted, all later ones on that object must. */
function touch(world, region, name, { at, length, start, verify, settled }) {
  const call = MappedCall.on(region, name, { at, length });
  call.require(FAULT, length > 0 && (call.meetsLostPage || region.hasFaulted));
  return world.perform(call, {
    start,
    verify: () => verify?.(call),
    settled(isSuccess, outcome) {
      region.hasFaulted ||= outcome === FAULT;
      settled?.(isSuccess, outcome);
    },
  });
}

const getBytes = commandOnRange(REGIONS, {
  weight: 6,
  run(region, args, world) {
    const bytes = Buffer.alloc(args.length, '?');
    return touch(world, region, 'get', {
      ...args,
      start: () => region.real.get(args.at, bytes),
      verify: (call) => call.expectBytes(region.start + args.at, bytes, true),
    });
  },
});

const getInt = commandOn(REGIONS, {
  weight: 4,
  fits: (region) => region.sizeNow >= 4,
  pick: (region, random) => ({ at: pickUpTo(random, region.sizeNow - 4), times: random.oneOf([1, 1, 30]) }),
  // A MappedFile reads in another way once it has been read a few times.
  run(region, { at, times }, world) {
    if (at + 4 > region.sizeNow) return 'skipped';
    const bytes = Buffer.alloc(4);
    return touch(world, region, 'getInt', {
      at,
      length: 4,
      start() {
        for (let time = 0; time < times; time++) bytes.writeInt32BE(region.real.getInt(at));
      },
      verify: (call) => call.expectBytes(region.start + at, bytes, true),
    });
  },
});

/** Mostly the end of a record, so that the keys stay in order. */
export function pickWrite(random, { start, inode }, size) {
  const at = pickUpTo(random, size);
  const stride = inode.format.layout?.stride ?? 1;
  const inRecord = Math.max(0, at - ((start + at) % stride) - 3);
  return { at: random.chance(0.95) ? inRecord : at, text: random.oneOf(['AA', 'BBB', 'C']) };
}

const put = commandOn(REGIONS, {
  weight: 3,
  fits: ({ owner }) => owner.mode === 'READ_WRITE',
  pick: (region, random) => pickWrite(random, region, region.sizeNow),
  async run(region, { at, text }, world) {
    const { inode, owner } = region;
    await inode.quiet();
    const bytes = Buffer.from(text);
    const [position, end] = [region.start + at, region.start + at + bytes.length];
    const isInFile = end <= inode.now.size;
    // The manual promises nothing of a write to the rest of the last page.
    if (at + bytes.length > region.size || (!isInFile && position < pageEnd(inode.now.size)))
      return 'does not fit';
    const finish = inode.change(owner, (version) => (isInFile ? version.written(position, bytes) : version));
    inode.isWrittenThroughMapping = true;
    return touch(world, region, 'put', {
      at,
      length: bytes.length,
      start: () => region.real.put(at, bytes),
      settled: (isSuccess, outcome) =>
        finish(isSuccess ? 'applied' : outcome === FAULT ? 'unknown' : 'refused'),
    });
  },
});

const read = commandOnRange(['file'], {
  weight: 6,
  needs: (nio) => 'read' in nio.MappedFile.prototype,
  pick: (file, random) => pickManner(random),
  run(file, args, world) {
    const { at, length } = args;
    const call = MappedCall.on(file, 'read', { at, length });
    call.require(FAULT, call.isPastTheEnd && args.how !== 'later');
    return world.perform(call, {
      manner: args,
      start: (...options) => file.real[twin('read', args)](at, length, ...options),
      verify(bytes) {
        call.expectEqual(bytes.length, length);
        call.expectBytes(at, bytes, call.mayHaveMetHiddenCut);
      },
    });
  },
});

const force = commandOnRange(REGIONS, {
  weight: 0.5,
  pick: (region, random) => pickManner(random),
  run(region, args, world) {
    const { at, length } = args;
    const call = MappedCall.on(region, 'force', { at, length });
    call.require(FAULT, call.isPastTheEnd && args.how !== 'later');
    return world.perform(call, {
      manner: args,
      start: (...options) => region.real[twin('force', args)](at, length, ...options),
    });
  },
});

const checkFault = commandOn(REGIONS, {
  weight: 2,
  run(region, args, world) {
    const call = MappedCall.on(region, 'checkFault', { length: region.sizeNow });
    call.allow(FAULT, region.owner.mayHaveSpoiltViews);
    call.require(FAULT, region.hasFaulted || call.isPastTheEnd);
    return world.perform(call, {
      start: () => region.real.checkFault(),
    });
  },
});

export const commands = { getBytes, getInt, put, read, force, checkFault };
