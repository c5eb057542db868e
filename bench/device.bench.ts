// Writes to a FIFO whose reader is another program.
import { execFileSync } from 'node:child_process';
import { open } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { ByteBuffer, DeviceChannel, type DeviceStrategy } from 'nio-native';
import { compare, report, timed, type Contender, type Measurement } from './support/harness.js';
import { cPeer, scratchPath, type PeerProgram } from './support/peers.js';

const STRATEGIES = ['poll', 'thread'] as const;
const SMALL_WRITES = 10_000;
const BULK_PIECE = 1 << 20;
const PIPED_BYTES = 10e9;
const PIPED_PIECE = 250_000;
const STALLED_WRITERS = 64;

interface Placement {
  name: string;
  readerCore: number;
  bytes: number;
}

// A FIFO's throughput differs tenfold with where the scheduler happens to put its ends, so they are pinned.
const PLACEMENTS: Placement[] = [
  { name: 'another core', readerCore: 1, bytes: 48 << 20 },
  { name: 'the same core', readerCore: 0, bytes: 256 << 20 },
].filter(({ readerCore }) => readerCore < availableParallelism());

function makeFifo(name: string): string {
  const path = scratchPath(name);
  execFileSync('mkfifo', [path]);
  return path;
}

const fifo = makeFifo('fifo');

interface Output<Source> {
  write(source: Source): Promise<unknown>;
  close(): Promise<void>;
}

/** The seconds that `count` awaited writes take. */
async function timeWrites<Source>(
  output: Output<Source>,
  count: number,
  source: () => Source,
): Promise<number> {
  const [seconds] = await timed(async () => {
    for (let index = 0; index < count; index++) await output.write(source());
  });
  await output.close();
  return seconds;
}

/** Runs `write` while the reader reads. The check is the number of bytes that arrived. */
function beside(
  reader: PeerProgram,
  write: () => Promise<number>,
  pauseEvery = 0,
): () => Promise<Measurement> {
  return async () => {
    const [{ check }, value] = await Promise.all([
      reader.contender('reader', ['read', fifo, pauseEvery]).run(),
      write(),
    ]);
    return { value, check };
  };
}

async function smallWrites(reader: PeerProgram, strategy: DeviceStrategy): Promise<void> {
  const bytes = Buffer.alloc(64, 1);
  const rate = (opening: () => Promise<Output<Buffer>>): Contender['run'] =>
    beside(reader, async () => SMALL_WRITES / (await timeWrites(await opening(), SMALL_WRITES, () => bytes)));
  await compare({
    work: `awaited 64-byte writes, ${strategy}`,
    unit: 'writes/s',
    ours: rate(() => DeviceChannel.open(fifo, 'w', { strategy })),
    peers: [{ name: 'FileHandle.write', run: rate(() => open(fifo, 'w')), atLeast: 5 }],
  });
}

async function bulkWrites(
  reader: PeerProgram,
  writer: PeerProgram,
  strategy: DeviceStrategy,
  source: ByteBuffer,
  { name, bytes }: Placement,
): Promise<void> {
  const loop = writer.contender('C write loop', ['write', fifo, bytes, BULK_PIECE], 0.9);
  await compare({
    work: `1 MiB ${source.isDirect() ? 'direct' : 'heap'} writes, reader on ${name}, ${strategy}`,
    unit: 'MB/s',
    ours: beside(reader, async () => {
      const channel = await DeviceChannel.open(fifo, 'w', { strategy });
      return bytes / 1e6 / (await timeWrites(channel, bytes / BULK_PIECE, () => source.clear()));
    }),
    peers: [{ ...loop, run: beside(reader, async () => (await loop.run()).value) }],
  });
}

/** Moves the main thread, and the threads that it starts from now on, to one core. */
function pinSelf(core: number): void {
  execFileSync('taskset', ['--pid', '--cpu-list', String(core), String(process.pid)]);
}

async function pin(peer: PeerProgram, core: number): Promise<void> {
  await peer.contender('pin', ['pin', '-', core]).run();
}

/** The milliseconds of processor time that the whole process uses in one second. */
async function cpuInASecond(): Promise<number> {
  const before = process.cpuUsage();
  await sleep(1000);
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

async function stalledWriters(strategy: DeviceStrategy): Promise<void> {
  const path = makeFifo(`stalled-${strategy}`);
  const channels = Array.from({ length: STALLED_WRITERS }, () =>
    DeviceChannel.openSync(path, 'r+', { strategy }),
  );
  const writes = Promise.allSettled(channels.map((channel) => channel.write(Buffer.alloc(128 << 10))));
  await sleep(200);
  const milliseconds = await cpuInASecond();
  await Promise.all([writes, ...channels.map((channel) => channel.close())]);
  report({
    work: `CPU with ${STALLED_WRITERS} stalled writers, ${strategy}`,
    result: `${milliseconds.toFixed(1)} ms a second`,
    target: '< 2 ms',
    met: milliseconds < 2,
  });
}

async function pipeToSlowReader(reader: PeerProgram, strategy: DeviceStrategy): Promise<void> {
  const before = process.memoryUsage.rss();
  let peak = before;
  // A new, filled buffer each time, so that any that are held on to count as resident.
  function* chunks(): Generator<Buffer> {
    for (let done = 0; done < PIPED_BYTES; done += PIPED_PIECE) {
      if (done % (100 * PIPED_PIECE) === 0) peak = Math.max(peak, process.memoryUsage.rss());
      yield Buffer.alloc(PIPED_PIECE, 1);
    }
  }
  const pipe = async (): Promise<number> => {
    const channel = await DeviceChannel.open(fifo, 'w', { strategy });
    await pipeline(Readable.from(chunks()), channel.createWriteStream());
    return (peak - before) / 1e6;
  };
  const { value: growth, check } = await beside(reader, pipe, 16 << 20)();
  if (check !== PIPED_BYTES) throw new Error(`The slow reader got ${check} bytes`);
  report({
    work: `memory while piping 10 GB to a slow reader, ${strategy}`,
    result: `${growth.toFixed(0)} MB more`,
    target: '< 128 MB',
    met: growth < 128,
  });
}

for (const strategy of STRATEGIES) await stalledWriters(strategy);
const reader = cPeer('device.c');
const writer = cPeer('device.c');
if (reader !== undefined && writer !== undefined) {
  for (const strategy of STRATEGIES) await smallWrites(reader, strategy);
  pinSelf(0);
  await pin(writer, 0);
  for (const placement of PLACEMENTS) {
    await pin(reader, placement.readerCore);
    for (const strategy of STRATEGIES) {
      for (const source of [ByteBuffer.allocateDirect(BULK_PIECE), ByteBuffer.allocate(BULK_PIECE)])
        await bulkWrites(reader, writer, strategy, source.fill(1), placement);
    }
  }
  for (const strategy of STRATEGIES) await pipeToSlowReader(reader, strategy);
  reader.stop();
  writer.stop();
}
