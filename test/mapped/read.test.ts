import fs from 'node:fs';
import { Duplex } from 'node:stream';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ByteBuffer, DeviceChannel, FileChannel, MappedFile } from 'nio-native';
import { SocketChannel } from 'nio-native/net';
import { temporaryPath } from '../support/files.js';
import { evict, isEmulated, needsDisk } from '../support/machine.js';
import { pattern } from '../support/patterns.js';

const MiB = 2 ** 20;
const named = (name) => expect.objectContaining({ name });

function open(size, options?) {
  const path = temporaryPath();
  fs.writeFileSync(path, pattern(size), { flush: true });
  const file = MappedFile.openSync(path, options);
  onTestFinished(() => file.close());
  return { path, file };
}

/** How often the event loop's thread has waited for a page of a mapping to come from the disk. */
const diskFaults = () =>
  Number(fs.readFileSync('/proc/thread-self/stat', 'utf8').split(') ')[1].split(' ')[9]);

function needsColdPages(context) {
  needsDisk(context);
  context.skip(isEmulated, "the emulator does not report a thread's faults");
}

describe.each(['read', 'readSync'])('%s', (call) => {
  test('gives a copy of any range, in memory of its own', async () => {
    const size = 33 * MiB;
    const { file } = open(size, { mode: 'READ_WRITE' });
    for (const [position, length] of [
      [0, 0],
      [size, 0],
      [5, 16],
      [4095, 2],
      [7, 2 ** 18 + 1],
      [1, size - 1],
    ]) {
      const copy = await file[call](position, length);
      expect([Buffer.isBuffer(copy), copy.equals(pattern(length, position)), copy.buffer.byteLength]).toEqual(
        [true, true, length],
      );
    }
    (await file[call](0, 1))[0] = 99;
    expect(file.get(0)).toBe(1);
  });

  test.each(['READ_WRITE', 'PRIVATE'])('sees the changes to a %s mapping', async (mode) => {
    const { file } = open(100, { mode });
    expect([...(await file.put(5, 99)[call](4, 3))]).toEqual([5, 99, 7]);
  });

  test('refuses a bad range and a closed file', async () => {
    const { file } = open(100);
    for (const range of [
      [-1, 1],
      [0, 101],
      [100, 1],
    ])
      await expect(async () => file[call](...range)).rejects.toThrow(named('IndexOutOfBoundsError'));
    for (const range of [[0.5, 1], [0], ['0', 1], [0, 1, { singal: 1 }]])
      await expect(async () => file[call](...range)).rejects.toThrow(/0.5|undefined|'0'|singal|3/);
    file.close();
    await expect(async () => file[call](0, 1)).rejects.toThrow(named('ClosedBufferError'));
  });

  test.each([50, 2 ** 17])('throws for a range that was cut at %i, within a page too', async (size) => {
    const { path, file } = open(MiB);
    fs.truncateSync(path, size);
    expect(await file[call](0, 50)).toEqual(pattern(50));
    await expect(async () => file[call](size - 1, 2)).rejects.toThrow(named('MappingFaultError'));
  });
});

test('a read that was made before close gets its answer, and one that is aborted does not', async () => {
  const { file } = open(33 * MiB, { mode: 'PRIVATE' });
  const stop = new AbortController();
  const aborted = expect(file.read(0, 33 * MiB, { signal: stop.signal })).rejects.toThrow(
    named('AbortError'),
  );
  const reads = [file.read(3, 5), file.read(0, 33 * MiB)];
  stop.abort();
  file.close();
  const [short, long] = await Promise.all(reads);
  expect([short, long.equals(pattern(33 * MiB))]).toEqual([pattern(5, 3), true]);
  await aborted;
});

test.for(['READ_ONLY', 'PRIVATE'])(
  'on Linux, a read of cold %s pages leaves the disk to another thread',
  async (mode, context) => {
    needsColdPages(context);
    const { path, file } = open(16 * MiB, { mode, advice: 'random' });
    evict(path);
    expect(file.isLoaded(8 * MiB, 1)).toBe(false);
    const before = diskFaults();
    for (let position = 4000; position < 15 * MiB; position += 150_000)
      expect(await file.read(position, 200)).toEqual(pattern(200, position));
    expect(diskFaults() - before).toBeLessThan(10);
  },
);

test.for(['one slice', 'a view', 'many slices'])(
  "on Linux, a file's awaited write of %s of cold pages leaves the disk to another thread",
  async (source, context) => {
    needsColdPages(context);
    const { path, file } = open(8 * MiB, { advice: 'random' });
    const copy = temporaryPath();
    const channel = await FileChannel.open(copy, 'w');
    onTestFinished(() => channel.close());
    const data = {
      'one slice': () => file.slice(0, 8 * MiB),
      'a view': () => file.view(0, 8 * MiB),
      'many slices': () => Array.from({ length: 512 }, (_, index) => file.slice(index * 2 ** 14, 2 ** 14)),
    }[source]();
    evict(path);
    expect(file.isLoaded(4 * MiB, 1)).toBe(false);
    const before = diskFaults();
    await channel.write(data);
    expect(diskFaults() - before).toBeLessThan(4);
    expect(fs.readFileSync(copy).equals(pattern(8 * MiB))).toBe(true);
  },
);

test.for([
  ['a socket', () => SocketChannel.from(new Duplex({ read() {}, write: (_, __, done) => done() }))],
  ['a device', () => DeviceChannel.open('/dev/null', 'w')],
])(
  'on Linux, an awaited write of cold pages to %s leaves the disk to another thread',
  async ([, make], context) => {
    needsColdPages(context);
    const { path, file } = open(8 * MiB, { advice: 'random' });
    const channel = await make();
    onTestFinished(() => channel.close());
    evict(path);
    expect(file.isLoaded(4 * MiB, 1)).toBe(false);
    const before = diskFaults();
    expect(await channel.write(file.slice(0, 8 * MiB))).toBe(8 * MiB);
    expect(diskFaults() - before).toBeLessThan(4);
  },
);

describe("on Linux, a long read of cold pages reads ahead under the advice 'random'", () => {
  const SIZE = 8 * MiB;
  const written = (source) => {
    const channel = FileChannel.openSync(temporaryPath(), 'w');
    onTestFinished(() => channel.closeSync());
    return channel.writeSync(source);
  };
  const sameBytes = () => ByteBuffer.wrap(pattern(SIZE - 8, 8));
  const READS = {
    'file.get': (file) => file.get(0, Buffer.alloc(SIZE)),
    'file.readSync': (file) => file.readSync(0, SIZE),
    'file.getString': (file) => file.getString(0, SIZE, 'latin1'),
    'file.indexOf': (file) => file.indexOf(0),
    'file.lastIndexOf': (file) => file.lastIndexOf(0),
    'buffer.get': (_, buffer) => buffer.get(Buffer.alloc(SIZE - 8)),
    'buffer.getString': (_, buffer) => buffer.getString(SIZE - 8, 'latin1'),
    'buffer.indexOf': (_, buffer) => buffer.indexOf(0),
    'buffer.hashCode': (_, buffer) => buffer.hashCode(),
    'a typed get': (_, buffer) => buffer.asIntBuffer().get(new Int32Array(SIZE / 4 - 2)),
    'a put from it': (_, buffer) => ByteBuffer.allocate(SIZE).put(buffer),
    'a write from it': (_, buffer) => written(buffer),
    'a write from a view': (file) => written(file.view(3, SIZE - 3)),
    'a get from a wrapped view': (file) =>
      ByteBuffer.wrap(file.view(3, SIZE - 3)).get(Buffer.alloc(SIZE - 3)),
    'an indexOf in a wrapped view': (file) => ByteBuffer.wrap(file.view(3, SIZE - 3)).indexOf(0),
    'buffer.equals': (_, buffer) => expect(buffer.equals(sameBytes())).toBe(true),
    'a mismatch with it': (_, buffer) => expect(sameBytes().mismatch(buffer)).toBe(-1),
  };

  test.for(Object.keys(READS))('%s', (name, context) => {
    needsColdPages(context);
    const { path, file } = open(SIZE, { advice: 'random' });
    evict(path);
    expect(file.isLoaded(SIZE / 2, 1)).toBe(false);
    const before = diskFaults();
    READS[name](file, file.slice(8, SIZE - 8));
    // Of 2,048 pages.
    expect(diskFaults() - before).toBeLessThan(200);
  });

  test('but no further than a search or a comparison has come', (context) => {
    needsColdPages(context);
    const { path, file } = open(SIZE, { advice: 'random' });
    evict(path);
    expect([
      file.indexOf(9),
      file.slice(2, SIZE - 2).indexOf(Buffer.of(9, 10), 1),
      file.slice(0, SIZE).mismatch(ByteBuffer.wrap(pattern(SIZE)).put(5000, 0)),
      file.isLoaded(2 ** 16, 1),
    ]).toEqual([8, 6, 5000, false]);
  });
});

test('a comparison finds a difference at the edge of any of its steps', () => {
  const size = 3 * MiB;
  const buffer = open(size, { advice: 'random' }).file.slice(0, size);
  const other = ByteBuffer.wrap(pattern(size));
  for (let edge = 2 ** 14; edge < size; edge = 2 * edge + 2 ** 14) {
    for (const position of [edge - 1, edge, edge + 1, size - 1]) {
      other.put(position, 0);
      expect([buffer.mismatch(other), other.mismatch(buffer)]).toEqual([position, position]);
      other.put(position, buffer.get(position));
    }
  }
  expect(buffer.mismatch(other)).toBe(-1);
});

test('a search finds a match across the edge of any of its steps', () => {
  const { file } = open(MiB, { mode: 'PRIVATE', advice: 'random' });
  const needle = Buffer.of(0, 255, 0);
  for (let edge = 2 ** 14; edge < MiB; edge = 2 * edge + 2 ** 14) {
    for (let position = edge - 3; position <= edge; position++) {
      file.put(position, needle);
      expect([file.indexOf(needle), file.slice(0, MiB).indexOf(needle)]).toEqual([position, position]);
      file.put(position, pattern(3, position));
    }
  }
});
