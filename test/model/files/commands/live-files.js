// LiveFile: every use sees one whole version, and every version is released once, after its last use.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { commandOn, pickManner } from '../arguments.js';
import { Call, CLOSED, FAULT, nameOfError } from '../call.js';
import { Oracle, textOf } from '../oracle.js';

const CHANGED = 'ERR_FILE_CHANGED';
const REFUSED = 'RefusedError';

/** What one load has made. */
class Loaded {
  users = 0;
  isReleased = false;

  constructor(path, file) {
    Object.assign(this, { path, file, size: file.size() });
    // The path tells which file this is, unless it is being renamed at this moment.
    const number = path.realNumber();
    const isAtPath = !['replaced', 'removed'].includes(file.changeSync()) && number === path.realNumber();
    this.number = isAtPath ? number : undefined;
    this.versions = this.inode?.possible;
  }

  /** The output of a sort is served before the model has seen it. */
  get inode() {
    return this.path.history.find((inode) => inode !== undefined && inode.number === this.number);
  }

  get mayBeSpoilt() {
    const { inode } = this;
    return !inode || new Set([...(this.versions ?? inode.history), ...inode.possible]).size > 1;
  }
}

class Live {
  kind = 'live';
  isHealthy = true;
  loads = [];

  constructor(world, path) {
    Object.assign(this, { path, nio: world.nio, fail: world.fail, count: world.count });
  }

  get inode() {
    return this.path.inode;
  }

  async load(file) {
    const loaded = new Loaded(this.path, file);
    loaded.index = this.path.format.index(this.nio, file);
    if ((await loaded.index.verify()) !== -1)
      throw Object.assign(new Error('Out of order'), { name: REFUSED });
    await loaded.index.warm();
    this.loads.push(loaded);
    return loaded;
  }

  release(loaded) {
    if (loaded.isReleased || loaded.users > 0 || loaded.file.isOpen())
      this.fail(new Error('A version was released twice, or too early'));
    loaded.isReleased = true;
  }

  onError(error) {
    if ([REFUSED, FAULT, CHANGED].includes(nameOfError(error)))
      this.count('(failed reloads)', nameOfError(error));
    else this.fail(error);
  }

  async end() {
    this.isHealthy = false;
    await this.real.close();
    if (this.loads.some(({ isReleased }) => !isReleased))
      throw new Error('close() left a version unreleased');
  }
}

/** Whether a load of the file as it is now must succeed. */
function isSound({ format, now }) {
  return now.size % format.layout.stride === 0 && new Oracle(format, now.content).firstDisorder < 0;
}

async function quietFileAt(path) {
  await path.sorting;
  await path.inode?.quiet();
  return path.inode;
}

const openLive = {
  needs: (nio) => 'LiveFile' in nio,
  pick(random, world) {
    const as = world.newName('live', 2);
    const mode = random.oneOf(['READ_ONLY', 'READ_ONLY', 'READ_WRITE']);
    const path = random.oneOf(['signed', 'unsigned']);
    return as && { as, path, mode, interval: random.oneOf([undefined, 2]), ...pickManner(random, ['await']) };
  },
  async run(world, args) {
    const path = world.pathNamed(args.path);
    const inode = await quietFileAt(path);
    const live = new Live(world, path);
    const call = new Call('LiveFile.open')
      .require('ENOENT', !inode)
      .require(REFUSED, inode && !isSound(inode));
    const options = {
      mode: args.mode,
      interval: args.interval ?? Infinity,
      release: (loaded) => live.release(loaded),
      onError: (error) => live.onError(error),
    };
    return world.perform(call, {
      manner: args,
      start: (abort) =>
        world.nio.LiveFile.open(path.path, (file) => live.load(file), { ...options, ...abort }),
      verify: (real) =>
        world.add(args.as, Object.assign(live, { real, isWritable: args.mode === 'READ_WRITE' })),
    });
  },
};

/** Looks a key up before and after some turns of the event loop, in which the file may be replaced. */
async function lookUpTwice(loaded, key, turns) {
  loaded.users++;
  try {
    const first = await loaded.index.get(key);
    for (let turn = 0; turn < turns; turn++) await nextTurn();
    return [first, await loaded.index.get(key)];
  } finally {
    loaded.users--;
  }
}

const use = commandOn(['live'], {
  weight: 4,
  pick: ({ path }, random) => ({
    key: path.format.lowestKey + random.integer(0, 700),
    turns: random.oneOf([0, 1, 8]),
    how: random.oneOf(['await', 'later']),
  }),
  run(live, { key, turns, how }, world) {
    let served;
    // A use that is refused does not say of which version, so it is any that had not been released.
    const candidates = live.loads.filter(({ isReleased }) => !isReleased);
    const mayBeSpoilt = () => (served ? [served] : candidates).some((loaded) => loaded.mayBeSpoilt);
    const call = new Call('use')
      .require(CLOSED, !live.isHealthy)
      .allow(FAULT, mayBeSpoilt)
      .allow(CHANGED, () => !live.isWritable && mayBeSpoilt());
    const callback = (loaded) => {
      const { inode, size } = (served = loaded);
      if (inode?.isQuiet && (live.isWritable ? inode.now.size < size : inode.now.size !== size))
        world.fail(new Error('use served a file that had been resized'));
      return lookUpTwice(loaded, key, turns);
    };
    return world.perform(call, {
      manner: { how },
      start: () => live.real.use(callback),
      verify(records) {
        if (served.mayBeSpoilt) return 'unchecked: written to';
        served.oracle ??= new Oracle(live.path.format, served.inode.now.content);
        const expected = served.oracle.valueOf(served.oracle.get(key));
        call.expectEqual(records.map(textOf), [expected, expected]);
      },
    });
  },
});

const reload = commandOn(['live'], {
  weight: 1.5,
  pick: (live, random) => pickManner(random, ['await', 'later']),
  async run(live, args, world) {
    const isAwaited = args.how === 'await';
    const inode = isAwaited ? await quietFileAt(live.path) : undefined;
    const call = new Call('reload').require(CLOSED, !live.isHealthy);
    const outcome = await world.perform(call, {
      manner: args,
      start: (...options) => live.real.reload(...options),
      verify: (hasSwitched) => (hasSwitched ? 'switched' : 'stayed'),
    });
    // A write through a mapping need not change the file's time, so a file that was refused may stay so.
    if (
      !['switched', 'stayed'].includes(outcome) ||
      !inode ||
      inode.isWrittenThroughMapping ||
      !isSound(inode)
    )
      return outcome;
    const served = await live.real.use((loaded) => loaded);
    if (served.number !== undefined) call.expectEqual(served.number, inode.number);
    return `${outcome}, and serves the newest`;
  },
});

const closeLive = commandOn(['live'], {
  weight: 0.4,
  run: (live, args, world) => world.leaveInFlight('closeLive', live.end()),
});

export const commands = { openLive, use, reload, closeLive };
