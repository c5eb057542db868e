// Views: plain arrays over a mapping, which outlive it and cannot throw.
import { commandOn, commandOnRange, REGIONS } from '../arguments.js';
import { FAULT, MappedCall } from '../call.js';
import { pickWrite } from './access.js';

class View {
  kind = 'view';

  constructor(real, { owner, inode }, start) {
    Object.assign(this, {
      real,
      owner,
      inode,
      start,
      size: real.length,
      truncationsBefore: owner.pastTruncations,
    });
  }

  get isOlderThanATruncation() {
    return this.owner.pastTruncations + this.owner.truncations > this.truncationsBefore;
  }

  get isHealthy() {
    return !this.owner.mayHaveFaulted && this.start + this.size <= this.inode.now.size;
  }

  /** Looks at one byte that cannot have been lost, unless that would bring an evicted page back. */
  check() {
    const { real, inode, start, size } = this;
    if (real.length !== size) throw new Error(`A view has changed its length\n${this.name}: ${real.length}`);
    if (
      size === 0 ||
      !inode.isQuiet ||
      inode.isCold ||
      start >= Math.min(inode.now.size, this.owner.lostFrom)
    )
      return;
    if (real[0] !== inode.now.bytes[start]) throw new Error(`A view shows a wrong byte\n${this.name}`);
  }
}

function viewOf(region, at, length) {
  if (region.kind === 'file') return region.real.view(at, length);
  const part = region.real.slice(at, length);
  const view = part.view();
  part.close();
  return view;
}

const view = commandOnRange(REGIONS, {
  weight: 5,
  makes: ['view', 5],
  run: (region, { as, at, length }, world) =>
    world.perform(MappedCall.on(region, 'view'), {
      start: () => viewOf(region, at, length),
      verify(real) {
        const start = region.start + at;
        region.owner.viewedEnd = Math.max(region.owner.viewedEnd, start + length);
        world.add(as, new View(real, region, start));
      },
    }),
});

/** Reads a view as the manual says: what `checkFault()` then lets pass must be the file's own bytes. */
const readView = commandOn(['view'], {
  weight: 5,
  run(target, args, world) {
    const { real, owner, start, size } = target;
    const call = new MappedCall('A view', owner, size > 0 ? start + size : 0, target);
    world.hasBlocked = true;
    const copy = Buffer.from(real);
    call.finish();
    call.expectBytes(start, copy.subarray(0, Math.max(0, owner.lostFrom - start)), false);
    const root = world.all('file', 'window').find((it) => it.owner === owner && it.state === 'open');
    if (root === undefined) return 'owner is gone';
    // checkFault() compares the size with the bytes that its owner has now, and a growth under way may hide a cut.
    const isLeftBehind = start < root.start || start + size > root.start + root.sizeNow;
    const mayBeZero = call.versions.length > 1 || (isLeftBehind && !call.meetsLostPage);
    const check = MappedCall.on(root, 'checkFault', { length: root.sizeNow }).allow(
      FAULT,
      owner.mayHaveSpoiltViews,
    );
    return world.perform(check, {
      start: () => root.real.checkFault(),
      verify: () => call.expectBytes(start, copy, mayBeZero),
    });
  },
});

const writeView = commandOn(['view'], {
  weight: 1.5,
  fits: ({ owner }) => owner.mode === 'READ_WRITE',
  pick: (target, random) => pickWrite(random, target, target.size),
  async run(target, { at, text }, world) {
    const { real, owner, inode, start, size } = target;
    await inode.quiet();
    const bytes = Buffer.from(text);
    if (at + bytes.length > size || start + size > Math.min(inode.now.size, owner.lostFrom))
      return 'does not fit';
    const finish = inode.change(owner, (version) => version.written(start + at, bytes));
    inode.isWrittenThroughMapping = world.hasBlocked = true;
    real.set(bytes, at);
    finish('applied');
  },
});

/** A byte stream takes the memory of the view that it is given, or refuses it. No other view may notice. */
const streamView = commandOn(['view'], {
  weight: 0.5,
  // An index over a view that has been emptied is closed, which the tests of the indexes cover.
  fits: ({ size, isSearched }) => size > 0 && !isSearched,
  run({ name, real }, args, world) {
    world.objects.delete(name);
    try {
      new ReadableStream({ type: 'bytes', start: (stream) => stream.enqueue(real) });
      return 'taken';
    } catch {
      return 'refused';
    }
  },
});

export const commands = { view, readView, writeView, streamView };
