// SortedIndex on 4 GiB that has to come from the disk.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { MappedFile, SortedIndex } from 'nio-native';
import { compare, nanosEach, report, timed, type Contender, type Row } from './support/harness.js';
import {
  buildIndex,
  fromCallers,
  GIB,
  makeCold,
  meanOf,
  numberOf,
  randomKeys,
  randomRecords,
  SPREADS,
} from './support/indexes.js';
import { cPeer } from './support/peers.js';

const SIZE = 4 * GIB;
const LAYOUT = { key: 'int64', stride: 16 } as const;

async function coldBatches(path: string, label: string): Promise<void> {
  using file = await MappedFile.open(path);
  const keys = randomKeys(2048, file, LAYOUT.stride);
  const [plain, warmed] = [new SortedIndex(file, LAYOUT), new SortedIndex(file, LAYOUT)];
  await warmed.warm();
  const c = cPeer('search.c');
  for (const [index, how, atLeast] of [
    [plain, 'without warm', 3],
    [warmed, 'after warm', 15],
  ] as const) {
    const batch = nanosEach(keys.length, async () => meanOf(await index.lowerBounds(keys)));
    const whenCold =
      (run: Contender['run']): Contender['run'] =>
      () => {
        makeCold(file, path);
        return run();
      };
    const peer = c?.contender('faulting pages one by one, in C', ['cold', path, keys.length], atLeast);
    await compare({
      work: `lowerBounds of 2,048 keys ${how}, cold ${label}`,
      unit: 'ns',
      ours: whenCold(batch),
      peers: [peer && { ...peer, run: whenCold(peer.run) }],
      rounds: 1,
    });
  }
  c?.stop();
  makeCold(file, path);
}

/** A new control group inside this process's own, with a memory limit. */
function limitedGroup(bytes: number): string | undefined {
  const groups = readFileSync('/proc/self/cgroup', 'utf8');
  const version1 = /^\d+:memory:(.*)/m.exec(groups)?.[1];
  const own = version1 === undefined ? (/^0::(.*)/m.exec(groups)?.[1] ?? '') : `/memory${version1}`;
  const group = `/sys/fs/cgroup${own}/nio-bench-${process.pid}`;
  try {
    mkdirSync(group);
    writeFileSync(
      `${group}/${version1 === undefined ? 'memory.max' : 'memory.limit_in_bytes'}`,
      String(bytes),
    );
    return group;
  } catch (error) {
    if (existsSync(group)) rmdirSync(group);
    console.error(`Leaving out the run under a memory limit: ${String(error)}`);
    return undefined;
  }
}

/** Runs in a process of its own, which joins `group`. */
async function serveWithin(group: string, path: string): Promise<void> {
  writeFileSync(`${group}/cgroup.procs`, String(process.pid));
  using file = await MappedFile.open(path);
  const index = new SortedIndex(file, LAYOUT);
  const records = randomRecords(100_000, index.count()).map((record) => record * LAYOUT.stride);
  const keys = new BigInt64Array(records.length);
  // Taken as warm passes them, when their pages are in memory.
  let passed = 0;
  const byPosition = records
    .map((position, at) => ({ position, at }))
    .sort((a, b) => a.position - b.position);
  await index.warm({
    onProgress: (done) => {
      for (; passed < records.length && byPosition[passed].position < done; passed++)
        keys[byPosition[passed].at] = file.getLong(byPosition[passed].position);
    },
  });
  globalThis.gc?.();
  const delays = monitorEventLoopDelay({ resolution: 1 });
  delays.enable();
  const [seconds, mean] = await timed(() => fromCallers(256, keys, (key) => index.get(key), numberOf));
  if (mean !== meanOf(Float64Array.from(records, (position) => position / LAYOUT.stride)))
    throw new Error('The gets gave other records than those asked for');
  report({
    work: 'awaited get, 256 at once, 4 GiB in 1 GiB of memory',
    result: `${Math.round(keys.length / seconds)} a second, event loop held up ${(delays.max / 1e6).toFixed(1)} ms at most`,
    target: 'under 10 ms',
    met: delays.max < 10e6,
  });
}

async function largerThanMemory(path: string): Promise<void> {
  const group = limitedGroup(SIZE / 4);
  if (group === undefined) return;
  const child = fork(new URL(import.meta.url), [group, path]);
  child.on('message', (row: Row) => {
    if ('result' in row) report(row);
  });
  await once(child, 'close');
  rmdirSync(group);
  if (child.exitCode !== 0) throw new Error('The run under a memory limit failed');
}

if (process.argv.length > 2) {
  await serveWithin(process.argv[2], process.argv[3]);
} else {
  for (const spread of SPREADS) {
    const path = buildIndex(SIZE, spread, LAYOUT.stride);
    await coldBatches(path, `4 GiB of ${spread} keys`);
    if (spread === SPREADS.at(-1)) await largerThanMemory(path);
    rmSync(path);
  }
}
