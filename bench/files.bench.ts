// FileChannel against node:fs.
import * as fs from 'node:fs';
import { copyFile, open } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { ByteBuffer, FileChannel } from 'nio-native';
import { writeRandomFile } from './support/data.js';
import { compare, megabytesPerSecond, nanosEach, type Contender } from './support/harness.js';
import { javaPeer, scratchPath } from './support/peers.js';

const SMALL = 64;

function blocking(count: number, call: (position: number) => number): Contender['run'] {
  return nanosEach(count, () => {
    let sum = 0;
    for (let round = 0; round < count; round++) sum += call((round & 1023) * SMALL);
    return sum;
  });
}

function awaited(
  count: number,
  call: (position: number) => Promise<number | { bytesRead: number } | { bytesWritten: number }>,
): Contender['run'] {
  return nanosEach(count, async () => {
    let sum = 0;
    for (let round = 0; round < count; round++) {
      const result = await call((round & 1023) * SMALL);
      sum +=
        typeof result === 'number' ? result : 'bytesRead' in result ? result.bytesRead : result.bytesWritten;
    }
    return sum;
  });
}

async function smallCalls(): Promise<void> {
  const path = scratchPath('small');
  writeRandomFile(path, 1024 * SMALL);
  await using channel = await FileChannel.open(path, 'r+');
  const handle = await open(path, 'r+');
  const { fd } = handle;
  const buffer = ByteBuffer.allocate(SMALL);
  const bytes = Buffer.alloc(SMALL);
  const race = (work: string, ours: Contender['run'], name: string, run: Contender['run']): Promise<void> =>
    compare({ work, unit: 'ns', ours, peers: [{ name, run, atLeast: 1 }], rounds: 15 });

  await race(
    'readSync of 64 bytes',
    blocking(50_000, (at) => channel.readSync(buffer.clear(), at)),
    'fs.readSync',
    blocking(50_000, (at) => fs.readSync(fd, bytes, 0, SMALL, at)),
  );
  await race(
    'writeSync of 64 bytes',
    blocking(50_000, (at) => channel.writeSync(buffer.clear(), at)),
    'fs.writeSync',
    blocking(50_000, (at) => fs.writeSync(fd, bytes, 0, SMALL, at)),
  );
  await race(
    'awaited read of 64 bytes',
    awaited(3000, (at) => channel.read(buffer.clear(), at)),
    'FileHandle.read',
    awaited(3000, (at) => handle.read(bytes, 0, SMALL, at)),
  );
  await race(
    'awaited write of 64 bytes',
    awaited(3000, (at) => channel.write(buffer.clear(), at)),
    'FileHandle.write',
    awaited(3000, (at) => handle.write(bytes, 0, SMALL, at)),
  );
  const dirty = (at: number): number => fs.writeSync(fd, bytes, 0, SMALL, at);
  await race(
    'forceSync of one page',
    blocking(100, (at) => {
      const count = dirty(at);
      channel.forceSync();
      return count;
    }),
    'fs.fsyncSync',
    blocking(100, (at) => {
      const count = dirty(at);
      fs.fsyncSync(fd);
      return count;
    }),
  );
  await race(
    'awaited force of one page',
    awaited(100, (at) => (dirty(at), channel.force().then(() => 1))),
    'FileHandle.sync',
    awaited(100, (at) => (dirty(at), handle.sync().then(() => 1))),
  );
  await handle.close();
}

async function transfer(): Promise<void> {
  const size = 2 ** 30;
  const path = scratchPath('large');
  const copy = `${path}.copy`;
  writeRandomFile(path, size);
  await using source = await FileChannel.open(path);
  await source.force();
  const copying = (work: () => Promise<unknown>): Contender['run'] => {
    const run = megabytesPerSecond(size, () => work().then(() => fs.statSync(copy).size));
    return async () => {
      const measurement = await run();
      fs.rmSync(copy);
      return measurement;
    };
  };
  const java = javaPeer('Mappings.java');
  await compare({
    work: 'transferTo of 1 GiB',
    unit: 'MB/s',
    ours: copying(async () => {
      await using target = await FileChannel.open(copy, 'wx');
      await source.transferTo(0, size, target);
    }),
    peers: [
      { name: 'copyFile', atLeast: 0.9, run: copying(() => copyFile(path, copy)) },
      {
        name: 'stream pipeline',
        atLeast: 0.9,
        run: copying(() => pipeline(fs.createReadStream(path), fs.createWriteStream(copy, { flags: 'wx' }))),
      },
      java?.contender('Java 17', ['transfer', path, size, 0], 0.9),
    ],
    rounds: 5,
  });
  java?.stop();
}

await smallCalls();
await transfer();
