// The model test of files: random programs that mix mappings, views, indexes, LiveFile, sorts and workers, while a
// second process changes the files. Every result must be the model's, or an error that the manual allows then.
import * as access from './commands/access.js';
import * as flow from './commands/flow.js';
import * as indexes from './commands/indexes.js';
import * as liveFiles from './commands/live-files.js';
import * as mappings from './commands/mappings.js';
import * as outside from './commands/outside.js';
import * as pages from './commands/pages.js';
import * as ranges from './commands/ranges.js';
import * as resizing from './commands/resizing.js';
import * as sorting from './commands/sorting.js';
import * as views from './commands/views.js';
import * as workers from './commands/workers.js';
import { canLockPages, diskFaultCounter } from './machine.js';
import { startPeer } from './peer.js';
import { World } from './world.js';

const GROUPS = [
  access,
  flow,
  indexes,
  liveFiles,
  mappings,
  outside,
  pages,
  ranges,
  resizing,
  sorting,
  views,
  workers,
];

/** What all programs of a run share. */
const machine = {};

/** Gives the outcome for the tally. */
function checkDiskFaults({ newDiskFaults, hasBlocked, owners }) {
  if (newDiskFaults === undefined) return 'cannot be counted here';
  const faults = newDiskFaults();
  if (hasBlocked) return 'allowed in a blocking step';
  if (owners.some((owner) => owner.mayHaveMetLostLock)) return 'allowed after locks were loosened';
  if (faults > 0) throw new Error('An awaited call took a disk fault on the event loop');
  return 'none';
}

export default {
  programLength: 600,
  commands: Object.assign({}, ...GROUPS.map(({ commands }) => commands)),

  async start({ nio, packageUrl, count, fail }) {
    process.removeAllListeners('warning').on('warning', (warning) => {
      if (warning.code?.startsWith('NIO_')) count('(warnings)', warning.code);
      else fail(warning);
    });
    const { addon } = await import(new URL('addon/addon.js', packageUrl));
    machine.isPosixVariant = !addon().hasDevices;
    machine.canLockPages = canLockPages(nio);
    machine.peer = startPeer(packageUrl);
    machine.newDiskFaults = await diskFaultCounter(machine.peer);
  },

  setUp(context) {
    machine.newDiskFaults?.();
    return new World(context, machine);
  },

  check(world) {
    world.count('(disk faults)', checkDiskFaults(world));
    world.hasBlocked = false;
    for (const owner of world.owners) owner.wasCalled = false;
    world.focus?.checkSize();
    let hasViews = false;
    for (const object of world.objects.values()) {
      object.check?.();
      hasViews ||= object.kind === 'view';
    }
    // A look at a view may have faulted too.
    if (hasViews) world.newDiskFaults?.();
  },

  async tearDown(world) {
    // Calls are still in flight, and must get their answers all the same.
    const closing = [...world.objects.values()].map((object) => object.end?.(world));
    await Promise.all([...closing, world.settle()]);
    world.objects.clear();
    world.controllers.clear();
    world.checkFolder();
    for (const inode of world.inodes) {
      inode.checkContent();
      inode.close();
    }
    world.paths = world.focus = world.owners = undefined;
  },
};
