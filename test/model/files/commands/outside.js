// What the second process does: it appends, cuts, renames and removes.
import { join } from 'node:path';
import { pickSize, USUAL_SIZE } from '../arguments.js';

/** A change to the file at a path. `plan` gives the peer's request, and what that does to a version. */
function inPlace(weight, pick, plan) {
  return {
    weight,
    pick(random, world) {
      const { name, inode } = world.pickPath(random);
      const args = inode && pick(random, inode);
      return args && { path: name, ...args, how: random.oneOf(['await', 'later']) };
    },
    async run(world, args) {
      const { inode } = world.pathNamed(args.path);
      if (inode === undefined) return 'skipped';
      await inode.quiet('peer');
      const { request, apply } = plan(inode, inode.possible.at(-1), args) ?? {};
      if (request === undefined) return 'does not fit';
      world.focus = inode;
      if (request[0] === 'cut') world.loosenLocks(inode);
      const finish = inode.change('peer', apply);
      const done = world.peer(...request).then(() => finish('applied'));
      return args.how === 'await' ? done : world.leaveInFlight(request[0], done);
    },
  };
}

const append = inPlace(
  3,
  (random, { format, now }) => {
    const length = pickSize(random, format, now.size, now.size + 15_000) - now.size;
    return length > 0 && now.size < USUAL_SIZE ? { length, seed: random.integer(1, 99) } : undefined;
  },
  ({ path, format }, latest, { length, seed }) => {
    const bytes = format.continuation(latest.content, length, seed);
    return { request: ['append', path, bytes], apply: (version) => version.written(version.size, bytes) };
  },
);

const cut = inPlace(
  1.2,
  (random, { format, now }) => ({
    size: pickSize(random, format, random.chance(0.8) ? now.size >> 1 : 0, now.size),
  }),
  ({ path }, latest, { size }) =>
    size < latest.size ? { request: ['cut', path, size], apply: (version) => version.cut(size) } : undefined,
);

async function rename(world, path, ...request) {
  await (path.renaming = world.peer(...request));
  path.renaming = undefined;
}

const replace = {
  weight: 1.5,
  essential: true,
  pick(random, world) {
    const { name, format } = world.pickPath(random);
    const size = pickSize(random, format, random.chance(0.9) ? 10_000 : 0, USUAL_SIZE);
    return { path: name, size, seed: random.integer(1, 99) };
  },
  run(world, { path: name, size, seed }) {
    const path = world.pathNamed(name);
    const next = join(world.directory, 'next');
    path.create(next, size, seed);
    return rename(world, path, 'rename', next, path.path);
  },
};

const remove = {
  weight: 0.15,
  pick: (random, world) => ({ path: world.pickPath(random).name }),
  run(world, { path: name }) {
    const path = world.pathNamed(name);
    if (path.inode === undefined) return 'skipped';
    path.history.push(undefined);
    return rename(world, path, 'remove', path.path);
  },
};

export const commands = { append, cut, replace, remove };
