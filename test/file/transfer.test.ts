import { readFileSync, statSync } from 'node:fs';
import { ClosedChannelError, FileChannel, IllegalArgumentError } from 'nio-native';
import { expect, test } from 'vitest';
import { temporaryDirectory, temporaryPath } from '../support/files.js';
import { injecting, isEmulated, needsDisk, onTinyDisk } from '../support/machine.js';
import { fileOf, pattern, sparseFile } from '../support/patterns.js';
import { scenario } from '../support/scenario.js';

const SIZE = 3_000_001;
const ALL = Number.MAX_SAFE_INTEGER;

/** A channel that takes at most `step` bytes a call. */
function sink(step = Infinity) {
  const chunks = [];
  const writeSync = (src) => {
    chunks.push(Buffer.alloc(Math.min(step, src.remaining())));
    src.get(chunks.at(-1));
    return chunks.at(-1).length;
  };
  return {
    isOpen: () => true,
    writeSync,
    write: async (src) => writeSync(src),
    bytes: () => Buffer.concat(chunks),
  };
}

test.skipIf(isEmulated)('more than 2 GiB arrives whole, with progress', async () => {
  const size = 2 ** 31 + 2 ** 20;
  const marks = [1, 2 ** 30, 2 ** 31 - 5, size - 16];
  const source = await FileChannel.open(sparseFile(size, marks));
  const target = await FileChannel.open(temporaryPath(), 'w+');
  const progress = [];
  expect(await source.transferTo(1, ALL, target, { onProgress: (...args) => progress.push(args) })).toBe(
    size - 1,
  );
  expect([target.size(), target.position(), source.position()]).toEqual([size - 1, size - 1, 0]);
  expect([progress.length > 10, progress.at(-1)]).toEqual([true, [size - 1, size - 1]]);
  for (const at of marks) {
    const back = Buffer.alloc(16);
    await target.readFully(back, at - 1);
    expect(back).toEqual(pattern(16, at));
  }
  await Promise.all([source.close(), target.close()]);
});

test.each([
  ['the same file system', () => temporaryPath(), 'w'],
  ['another file system', () => `${temporaryDirectory('/dev/shm')}/file`, 'w'],
  ['a file in append mode', () => temporaryPath(), 'a'],
])('both directions work to %s', async (_, makePath, flags) => {
  const path = makePath();
  const source = await FileChannel.open(fileOf(pattern(SIZE)));
  const target = await FileChannel.open(path, flags);
  expect(await source.transferTo(0, 2_000_000, target)).toBe(2_000_000);
  expect(target.transferFromSync(source.position(2_000_000), 2_000_000, ALL)).toBe(SIZE - 2_000_000);
  expect([source.position(), readFileSync(path).equals(pattern(SIZE))]).toEqual([SIZE, true]);
});

test('files of /proc and devices, which have no size, are read to their end or to the count', async () => {
  const path = temporaryPath();
  const target = await FileChannel.open(path, 'w');
  await (await FileChannel.open('/proc/version')).transferTo(0, ALL, target);
  expect(readFileSync(path)).toEqual(readFileSync('/proc/version'));
  expect(await target.transferFrom(await FileChannel.open('/dev/zero'), 0, SIZE)).toBe(SIZE);
  expect(readFileSync(path).equals(Buffer.alloc(SIZE))).toBe(true);
});

test.for([
  ['refused', ['copy_file_range', 'ENOSYS', 99], ['sendfile', 'EINVAL', 99]],
  ['short', ['copy_file_range', 'short', 99], ['sendfile', 'short', 99]],
  ['interrupted', ['copy_file_range', 'EINTR', 5], ['sendfile', 'EINTR', 5]],
])('in-kernel copies that are %s still give the whole file', async ([, ...rules], context) => {
  await scenario(
    `
    const source = await FileChannel.open(makeFile(${SIZE}));
    assert.equal(await source.transferTo(0, ${SIZE}, await FileChannel.open(path + '2', 'w')), ${SIZE});
    assert(fs.readFileSync(path + '2').equals(pattern(${SIZE})));
  `,
    injecting(context, ...rules),
  );
});

test('any channel can be the target or the source, however little it moves at a time', async () => {
  const source = await FileChannel.open(fileOf(pattern(SIZE)));
  const [slow, blocking] = [sink(70_001), sink()];
  expect([await source.transferTo(5, ALL, slow), source.transferToSync(5, 9, blocking)]).toEqual([
    SIZE - 5,
    9,
  ]);
  expect([slow.bytes().equals(pattern(SIZE - 5, 5)), blocking.bytes()]).toEqual([true, pattern(9, 5)]);

  const path = temporaryPath();
  let given = 0;
  const trickle = {
    isOpen: () => true,
    read: async (dst) => (given === 20 ? -1 : (dst.put(pattern(1, given++)), 1)),
  };
  const target = await FileChannel.open(path, 'w');
  expect([await target.transferFrom(trickle, 0, 5), await target.transferFrom(trickle, 5, ALL)]).toEqual([
    5, 15,
  ]);
  expect(readFileSync(path)).toEqual(pattern(20));
});

test('what a source gave before it failed is written and counted', async () => {
  const path = temporaryPath();
  const read = async (dst) => {
    dst.put(pattern(5));
    throw new Error('broken');
  };
  const transfer = (await FileChannel.open(path, 'w')).transferFrom({ isOpen: () => true, read }, 0, ALL);
  await expect(transfer).rejects.toMatchObject({ message: 'broken', bytesTransferred: 5 });
  expect(readFileSync(path)).toEqual(pattern(5));
});

test('a target that is no channel, or takes nothing, is an error', async () => {
  const source = await FileChannel.open(fileOf('abc'));
  for (const target of [undefined, {}, process.stdout])
    await expect(source.transferTo(0, 3, target)).rejects.toThrow(IllegalArgumentError);
  await expect(source.transferTo(0, 3, sink(0))).rejects.toThrow(/took none/);
});

test('an abort says how far the transfer got, and leaves both channels open', async () => {
  const source = await FileChannel.open(sparseFile(2 ** 28));
  const target = await FileChannel.open(temporaryPath(), 'w');
  const controller = new AbortController();
  const error = await source
    .transferTo(0, ALL, target, { signal: controller.signal, onProgress: () => controller.abort() })
    .catch((thrown) => thrown);
  expect(error).toMatchObject({ name: 'AbortError', bytesTransferred: target.size() });
  expect([target.size() > 0 && target.size() < 2 ** 28, source.isOpen()]).toEqual([true, true]);
});

test('close does not wait for a target that has stalled', async () => {
  const source = await FileChannel.open(fileOf(pattern(SIZE)));
  let resume;
  let stalled;
  const reached = new Promise((resolve) => (stalled = resolve));
  const target = sink();
  const write = (src) => new Promise((resolve) => stalled((resume = () => resolve(target.writeSync(src)))));
  const transfer = source.transferTo(0, ALL, { ...target, write });
  await reached;
  await source.close();
  resume();
  await expect(transfer).rejects.toThrow(ClosedChannelError);
  await expect(transfer).rejects.toMatchObject({ bytesTransferred: target.bytes().length });
});

test('a file can be appended to itself, but not copied over bytes that are still to be read', async () => {
  const path = fileOf('abcdef');
  const channel = await FileChannel.open(path, 'r+');
  await expect(channel.position(2).transferTo(0, 4, channel)).rejects.toThrow(/overwrite/);
  expect(await channel.position(6).transferTo(0, ALL, channel)).toBe(6);
  expect(await channel.position(0).transferTo(1, 5, channel)).toBe(5);
  expect([readFileSync(path, 'utf8'), statSync(path).size]).toEqual(['bcdeffabcdef', 12]);
});

test('on a full disk, counts and positions say exactly what arrived', async (context) => {
  const large = fileOf(pattern(SIZE));
  await scenario(
    `
    const source = await FileChannel.open(${JSON.stringify(large)});
    const target = await FileChannel.open(path, 'w');
    const buffer = ByteBuffer.wrap(pattern(${SIZE}));
    for (const [call, position] of [
      [() => source.transferTo(0, ${SIZE}, target), () => target.position()],
      [() => target.transferFrom(source, 0, ${SIZE}), () => source.position()],
      [() => target.write(buffer), () => buffer.position()],
    ]) {
      await assert.rejects(call(), { code: 'ENOSPC', bytesTransferred: 2 ** 20 });
      assert.equal(position(), 2 ** 20);
      assert(fs.readFileSync(path).equals(pattern(2 ** 20)));
      await target.truncate(0);
    }
  `,
    onTinyDisk(context),
  );
});

test('a direct source is transferred to an end within a block', async (context) => {
  needsDisk(context);
  const source = await FileChannel.open(fileOf(pattern(SIZE)), 'r', { direct: true });
  for (const [count, expected] of [
    [ALL, SIZE],
    [5, 5],
  ]) {
    const other = sink();
    expect(await source.transferTo(0, count, other)).toBe(expected);
    expect(other.bytes().equals(pattern(expected))).toBe(true);
    const path = temporaryPath();
    const target = await FileChannel.open(path, 'w');
    expect(await target.transferFrom(source.position(0), 0, count)).toBe(expected);
    expect([readFileSync(path).equals(pattern(expected)), source.position()]).toEqual([true, expected]);
  }
});

test('a closed channel at the other end is an error, even with nothing to move', async () => {
  const channel = await FileChannel.open(fileOf('abc'), 'r+');
  const closed = { isOpen: () => false, close() {}, read: async () => -1, write: async () => 0 };
  await expect(channel.transferTo(3, 0, closed)).rejects.toMatchObject({ name: 'ClosedChannelError' });
  await expect(channel.transferFrom(closed, 9, 0)).rejects.toMatchObject({ name: 'ClosedChannelError' });
});
