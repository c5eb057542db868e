// How commands pick their arguments.
import { PAGE, pageStart } from './inode.js';

/** Files stay near this size, so that steps are cheap and most of them meet the same few pages. */
export const USUAL_SIZE = 48_000;

/** A number from 0 to `most`, often at an end of that range or of a page. */
export function pickUpTo(random, most) {
  const any = random.integer(0, most);
  const nearPage = pageStart(any) + random.integer(-1, 1);
  const choice = random.oneOf([0, most, most - random.integer(1, 200), nearPage, any, any, any, any]);
  return Math.max(0, Math.min(choice, most));
}

export function pickRange(random, size) {
  if (random.chance(0.15)) return { at: 0, length: size };
  const at = pickUpTo(random, size);
  return { at, length: pickUpTo(random, Math.min(size - at, random.chance(0.5) ? 100 : 4 * PAGE)) };
}

/** A size for a file of `format`, mostly of whole records. */
export function pickSize(random, format, least, most) {
  const size = least + pickUpTo(random, Math.max(0, most - least));
  return format.layout && random.chance(0.8) ? size - (size % format.layout.stride) : size;
}

/** How a call is made: see `World.perform`. */
export function pickManner(random, ways = ['sync', 'await', 'later', 'later']) {
  const how = random.oneOf(ways);
  if (how === 'sync' || random.chance(0.75)) return { how };
  return { how, signal: how === 'later' && random.chance(0.8) ? 'abortable' : 'aborted' };
}

export const AWAITED = ['await', 'later', 'later'];

/** The name of a method, or of its blocking twin. */
export const twin = (method, { how }) => (how === 'sync' ? `${method}Sync` : method);

export const REGIONS = ['file', 'window', 'slice'];

/**
 * A command on one object of the `kinds` that `fits`. Its `pick` and `run` get that object first. With `makes`, a kind
 * and the most objects of it, the arguments have a name `as` for a new object.
 */
export function commandOn(kinds, { fits = () => true, makes, pick = () => ({}), run, ...rest }) {
  return {
    ...rest,
    pick(random, world) {
      const object = world.pickObject(random, kinds, fits);
      const args = object && pick(object, random, world);
      const as = args && makes && world.newName(...makes);
      return args && (as || !makes) ? { on: object.name, as, ...args } : undefined;
    },
    run(world, args) {
      const object = world.objects.get(args.on);
      if (object === undefined || !fits(object)) return 'skipped';
      world.focus = object.inode;
      return run(object, args, world);
    },
  };
}

/** The same for a range of a region, which `run` gets as `at` and `length`. */
export function commandOnRange(kinds, { pick = () => ({}), run, ...rest }) {
  return commandOn(kinds, {
    ...rest,
    pick: (region, random) => ({ ...pickRange(random, region.sizeNow), ...pick(region, random) }),
    run: (region, args, world) =>
      args.at + args.length > region.sizeNow ? 'skipped' : run(region, args, world),
  });
}
