// sortRecords, into another path or in place, while both paths are being read, changed and replaced.
import { pickManner } from '../arguments.js';
import { Call } from '../call.js';
import { agreedBytes, leastSize, mostSize } from '../inode.js';

const PAIRS = [
  ['draft', 'signed'],
  ['signed', 'signed'],
  ['unsigned', 'unsigned'],
];

/** What a path has held from now on. */
class Watch {
  constructor(path) {
    this.path = path;
    this.first = path.history.length - 1;
    this.versionsThen = path.inode?.possible;
    this.historyThen = path.inode?.history.length;
    this.clockThen = path.inode?.isQuiet ? path.inode.clock : -1;
  }

  get inodes() {
    return this.path.history.slice(this.first);
  }

  get isRenamed() {
    return this.inodes.length > 1;
  }

  get isWritten() {
    return this.inodes.some((inode, at) => inode && inode.clock !== (at === 0 ? this.clockThen : 0));
  }

  versionsOf(inode) {
    if (inode !== this.inodes[0]) return inode.history;
    return [...this.versionsThen, ...inode.history.slice(this.historyThen)];
  }
}

/** Whether `output` is the sorted content of a file with these versions. A write in place may have been missed. */
function isSortOf(output, format, versions) {
  if (output.length < leastSize(versions) || output.length > mostSize(versions)) return false;
  const input = agreedBytes(versions, 0, output.length);
  return input === undefined || format.sorted(input).equals(output);
}

/** `oldestSource` is where, in the history of the input's path, the files start that the output may come from. */
function adoptOutput(input, output, isSuccess, oldestSource) {
  const { path } = output;
  if (path.realNumber() === path.inode?.number) {
    if (isSuccess && !output.isRenamed) throw new Error('sortRecords left no output');
    return;
  }
  if (!isSuccess) throw new Error('A sort that failed has replaced its output');
  const sources = input.path.history.slice(oldestSource).filter(Boolean);
  const versions = sources.map((inode) => input.versionsOf(inode));
  const { content } = path.adopt(path.path).now;
  if (!versions.some((each) => isSortOf(content, path.format, each)))
    throw new Error('sortRecords left a wrong output');
}

async function runSort(world, from, to, { memory, signal }) {
  const [input, output] = [new Watch(from), new Watch(to)];
  const { layout } = from.format;
  const isBroken = (inode) => inode && inode.now.size % layout.stride !== 0;
  const call = new Call('sortRecords')
    .allow('ENOENT', () => input.inodes.includes(undefined))
    .allow('IllegalArgumentError', () => input.isWritten || input.inodes.some(isBroken))
    .allow('ERR_INPUT_CHANGED', () => input.isWritten || (from === to && input.isRenamed));
  let oldestSource = input.first;
  // A sort in place must not put old records over a newer file. It can only miss a rename in its very last step.
  const onProgress = (done, total) => {
    if (from === to && done === total) oldestSource = to.history.length - (to.renaming ? 2 : 1);
  };
  const outcome = await world.perform(call, {
    manner: { how: 'await', signal },
    start: (options) => world.nio.sortRecords(from.path, to.path, layout, { memory, onProgress, ...options }),
  });
  while (to.renaming) await to.renaming;
  adoptOutput(input, output, outcome === 'ok', oldestSource);
  from.sorting = to.sorting = undefined;
  return outcome;
}

const sort = {
  weight: 0.7,
  pick(random) {
    const [from, to] = random.oneOf(PAIRS);
    return {
      from,
      to,
      memory: random.oneOf([16_000, 1_000_000]),
      ...pickManner(random, ['await', 'later', 'later']),
    };
  },
  async run(world, args) {
    const [from, to] = [world.pathNamed(args.from), world.pathNamed(args.to)];
    await Promise.all([from.sorting, to.sorting]);
    world.focus = to.inode;
    const sorting = (from.sorting = to.sorting = runSort(world, from, to, args));
    return args.how === 'await' ? sorting : world.leaveInFlight('sortRecords', sorting);
  },
};

export const commands = { sort };
