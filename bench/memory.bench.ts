// Bulk calls, slices, and the life cycle of direct and mapped buffers.
import { closeSync, openSync, truncateSync, writeFileSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { ByteBuffer, FileChannel, MapMode } from 'nio-native';
import { collectionsDuring, liveObjects } from './support/collections.js';
import { compare, megabytesPerSecond, nanosEach, report, type Contender } from './support/harness.js';
import { cPeer, javaPeer, mmapIo, scratchPath } from './support/peers.js';

const PAGE = 4096;

/** The sum of `count` calls of `call`. */
function repeat(count: number, call: (round: number) => number): number {
  let sum = 0;
  for (let round = 0; round < count; round++) sum += call(round);
  return sum;
}

async function bulkCalls(size: number, label: string): Promise<void> {
  const c = cPeer('bulk.c');
  using buffer = ByteBuffer.allocateDirect(size, { alignment: PAGE });
  using other = ByteBuffer.allocateDirect(size, { alignment: PAGE });
  const array = other.view();
  const count = 2 ** 29 / size;
  const calls: [work: string, peer: string, call: () => number][] = [
    ['bulk get', 'memcpy', () => (buffer.get(0, array), array[0])],
    ['bulk put', 'memcpy', () => (buffer.put(0, array), array[0])],
    ['fill', 'memset', () => (buffer.fill(1), array[0])],
    ['indexOf', 'memchr', () => buffer.indexOf(2)],
    ['mismatch', 'memcmp', () => buffer.mismatch(other)],
  ];
  buffer.fill(1);
  other.fill(1);
  for (const [work, peer, call] of calls) {
    await compare({
      work: `${work}, ${label}`,
      unit: 'MB/s',
      ours: megabytesPerSecond(size * count, () => repeat(count, call)),
      peers: [c?.contender(`C ${peer}`, [peer, size, count], 0.9)],
    });
  }
  c?.stop();
}

async function slices(): Promise<void> {
  const count = 1_000_000;
  using buffer = ByteBuffer.allocateDirect(PAGE);
  const plain = Buffer.alloc(PAGE);
  // Kept, so that the compiler cannot leave the objects out.
  const kept: unknown[] = [];
  const subarray = (call: (round: number) => Buffer): Contender => ({
    name: 'Buffer#subarray',
    atLeast: 1,
    run: nanosEach(count, () => repeat(count, (round) => (kept[0] = call(round)).length)),
  });
  await compare({
    work: 'slice',
    unit: 'ns',
    ours: nanosEach(count, () =>
      repeat(count, (round) => (kept[0] = buffer.slice(round & 63, 64)).capacity()),
    ),
    peers: [subarray((round) => plain.subarray(round & 63, (round & 63) + 64))],
  });
  await compare({
    work: 'duplicate',
    unit: 'ns',
    ours: nanosEach(count, () => repeat(count, () => (kept[0] = buffer.duplicate()).capacity())),
    peers: [subarray(() => plain.subarray())],
  });
}

async function lifeCycle(): Promise<void> {
  const count = 2000;
  const size = 64 << 10;
  const path = scratchPath('window');
  writeFileSync(path, Buffer.alloc(2 * size, 1));
  await using channel = await FileChannel.open(path);
  using window = channel.map(MapMode.READ_ONLY, 0, size);
  const fd = openSync(path, 'r');
  const mmap = mmapIo();
  const java = javaPeer('Mappings.java');
  // With a turn of the event loop, which is where Node finishes releasing external memory.
  const cycles = (call: (round: number) => number): Contender['run'] =>
    nanosEach(count, () => setImmediate(repeat(count, call)));
  const mappers = [
    mmap && {
      name: 'mmap-io (has no close)',
      run: cycles(() => mmap.map(size, mmap.PROT_READ, mmap.MAP_SHARED, fd, 0)[0]),
    },
    java?.contender('Java 17 with invokeCleaner', ['map', path, size, count]),
  ];
  await compare({
    work: 'map, touch and close 64 KiB',
    unit: 'ns',
    ours: cycles(() => {
      using mapping = channel.map(MapMode.READ_ONLY, 0, size);
      return mapping.get(0);
    }),
    peers: mappers,
  });
  await compare({
    work: 'remap and touch 64 KiB',
    unit: 'ns',
    ours: cycles((round) => window.remap(round).get(0)),
    peers: mappers,
  });
  await compare({
    work: 'allocateDirect and close 64 KiB',
    unit: 'ns',
    ours: cycles(() => {
      using buffer = ByteBuffer.allocateDirect(size);
      return buffer.get(0);
    }),
    peers: [
      { name: 'Buffer.alloc', run: cycles(() => Buffer.alloc(size)[0]) },
      java?.contender('Java 17 with invokeCleaner', ['allocate', path, size, count]),
    ],
  });
  java?.stop();
  closeSync(fd);
}

async function remapInBusyHeap(): Promise<void> {
  const count = 200;
  const path = scratchPath('sparse');
  writeFileSync(path, '');
  truncateSync(path, 2 ** 40);
  await using channel = await FileChannel.open(path);
  using window = channel.map(MapMode.READ_ONLY, 0, 2 ** 31 - 1).advise('random');
  const live = liveObjects();
  const { seconds, minor, major } = await collectionsDuring(() =>
    repeat(count, (round) => window.remap(round * (2 ** 32 + 1)).get(0)),
  );
  report({
    work: `${count} remaps of a 2 GiB window, ${live.length / 1e6} million live objects`,
    result: `${minor + major} collections, ${((seconds * 1e6) / count).toFixed(0)} µs each`,
    target: 'none',
    met: minor + major === 0,
  });
}

await bulkCalls(64 << 10, '64 KiB');
await bulkCalls(16 << 20, '16 MiB');
await slices();
await lifeCycle();
await remapInBusyHeap();
