// FileChannel beyond what test/java replays.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import {
  ByteBuffer,
  ClosedChannelError,
  FileChannel,
  IllegalArgumentError,
  IllegalStateError,
  IOError,
  syncDirectory,
  syncDirectorySync,
} from 'nio-native';
import { describe, expect, test } from 'vitest';
import { temporaryDirectory, temporaryPath } from '../support/files.js';
import { injecting, needsDisk } from '../support/machine.js';
import { fileOf, pattern } from '../support/patterns.js';
import { scenario } from '../support/scenario.js';

const text = (path) => fs.readFileSync(path, 'latin1');
const bytes = (string) => ByteBuffer.wrap(Buffer.from(string));

describe('opening', () => {
  test('a path is a string, a Buffer or a URL', async () => {
    const path = temporaryPath('a ü%20');
    fs.writeFileSync(path, 'abc');
    for (const name of [path, Buffer.from(path), pathToFileURL(path)]) {
      const channel = await FileChannel.open(name);
      expect(channel.size()).toBe(3);
      await channel[Symbol.asyncDispose]();
    }
    for (const name of [5, undefined, 'a\0b', new URL('http://localhost/a'), new URL('file://host/a')]) {
      await expect(FileChannel.open(name)).rejects.toThrow(IllegalArgumentError);
    }
  });

  test.each(['r+', 'rs+', 'w', 'w+', 'a', 'a+', 'as', fs.constants.O_WRONLY])(
    'flags %s do what they do in Node',
    async (flags) => {
      const [ours, nodes] = [fileOf('12345'), fileOf('12345')];
      const channel = await FileChannel.open(ours, flags);
      await channel.write(bytes('ab'));
      await channel.close();
      fs.writeFileSync(nodes, 'ab', { flag: flags });
      expect(text(ours)).toBe(text(nodes));
    },
  );

  test("'rw' creates with the mode given and never truncates", () => {
    const path = temporaryPath();
    FileChannel.openSync(path, 'rw', { mode: 0o600, sync: true }).writeSync(bytes('abc'));
    expect([FileChannel.openSync(path, 'rw').size(), fs.statSync(path).mode & 0o777]).toEqual([3, 0o600]);
  });

  test('a mode of -0 is 0', () =>
    scenario(`
      FileChannel.openSync(path, 'w', { mode: -0 });
      assert.equal(fs.statSync(path).mode & 0o777, 0);
    `));

  test('a failure names its cause and changes nothing', async () => {
    const path = temporaryPath();
    const error = await FileChannel.open(path).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(IOError);
    expect(error).toMatchObject({ name: 'IOError', code: 'ENOENT', errno: -2, syscall: 'open', path });
    await expect(FileChannel.open(dirname(path))).rejects.toMatchObject({ code: 'EISDIR' });
    await expect(FileChannel.open(fileOf(''), 'wx')).rejects.toMatchObject({ code: 'EEXIST' });
    await expect(FileChannel.open(path, 'wr')).rejects.toThrow(/'wr'/);
    await expect(FileChannel.open(path, 'w', { direct: 1 })).rejects.toThrow(/direct/);
    await expect(FileChannel.open(path, 'w', { signal: AbortSignal.abort() })).rejects.toMatchObject({
      name: 'AbortError',
    });
    expect(fs.existsSync(path)).toBe(false);
  });

  test('a FIFO is refused at once, with a pointer to DeviceChannel', async () => {
    const directory = temporaryDirectory();
    execFileSync('mkfifo', [`${directory}/file`]);
    await scenario(
      `
      for (const flags of ['r', 'w', 'r+']) await assert.rejects(FileChannel.open(path, flags), /DeviceChannel/);
      await assert.rejects(MappedFile.open(path), /DeviceChannel/);
      assert.throws(() => FileChannel.from(fs.openSync(path, 'r+')), /DeviceChannel/);
      await assert.rejects(nio.syncDirectory(path), { code: 'ENOTDIR' });
    `,
      { args: [directory] },
    );
  });

  test('from() shares the position, and neither close affects the other', async () => {
    const path = fileOf('abcdef');
    const handle = await open(path, 'r+');
    await handle.read(Buffer.alloc(2), 0, 2, null);
    const channel = FileChannel.from(handle);
    expect([channel.fd, channel.position()]).toEqual([handle.fd, 2]);
    await channel.write(bytes('X'));
    await channel.close();
    await handle.write('Y');

    const second = FileChannel.from(handle.fd);
    await handle.close();
    const bystander = fileOf('');
    const reused = fs.openSync(bystander, 'w');
    second.writeSync(bytes('Z'));
    fs.closeSync(reused);
    expect([text(path), text(bystander)]).toEqual(['abXYZf', '']);
    expect(() => FileChannel.from(handle)).toThrow(IllegalArgumentError);
    expect(() => FileChannel.from(999_999)).toThrow(/EBADF/);
  });
});

describe('order', () => {
  test('relative calls run in call order, with positions set between them, and close waits', async () => {
    const path = temporaryPath();
    const channel = await FileChannel.open(path, 'rw');
    const parts = Array.from({ length: 200 }, (_, index) => pattern(index % 7 ? 10 : 100_000, index));
    const calls = parts.map((part) => channel.write(part));
    expect(channel.position(3).position()).toBe(3);
    const [first, second] = [Buffer.alloc(4), Buffer.alloc(4)];
    calls.push(channel.read(first), channel.read(second), channel.force());
    expect(() => channel.writeSync(bytes('x'))).toThrow(IllegalStateError);
    const closed = channel.close();
    await expect(channel.read(first)).rejects.toThrow(ClosedChannelError);
    await closed;
    expect(fs.readFileSync(path).equals(Buffer.concat(parts))).toBe(true);
    expect([...first, ...second]).toEqual([...pattern(8, 3)]);
    await Promise.all([...calls, channel.close()]);
    expect([channel.isOpen(), channel.fd]).toEqual([false, -1]);
  });

  test('any number of positions set behind a call take effect as it ends', async () => {
    const channel = await FileChannel.open(fileOf('abcdef'), 'r+');
    const writing = channel.write(bytes('x'));
    for (let round = 0; round < 50_000; round++) channel.position(round % 5);
    await writing;
    const rest = Buffer.alloc(2);
    expect([channel.readSync(rest), String(rest)]).toEqual([2, 'ef']);
  });

  test('a position that is set behind a call holds when the call after it is aborted', async () => {
    const path = fileOf('abcdef');
    const channel = await FileChannel.open(path, 'r+');
    const controller = new AbortController();
    const calls = [
      channel.write(bytes('1')),
      channel.position(3).write(bytes('2'), { signal: controller.signal }),
      channel.write(bytes('3')),
    ];
    controller.abort();
    await Promise.allSettled(calls);
    expect([text(path), channel.position()]).toEqual(['1bc3ef', 4]);
  });

  test('force and truncate wait for earlier positional writes', async () => {
    const channel = await FileChannel.open(temporaryPath(), 'rw');
    const ended = [];
    await Promise.all([
      channel.write(pattern(2 ** 23), 0).then(() => ended.push('write')),
      channel.truncate(5).then(() => ended.push('truncate')),
      channel.force(false).then(() => ended.push('force')),
    ]);
    expect([ended, channel.size()]).toEqual([['write', 'truncate', 'force'], 5]);
  });

  test('closeSync lets unfinished calls finish', async () => {
    const path = temporaryPath();
    const channel = FileChannel.openSync(path, 'w');
    const written = Promise.all([channel.write(bytes('ab')), channel.write(bytes('cd'))]);
    channel[Symbol.dispose]();
    expect([await written, text(path)]).toEqual([[2, 2], 'abcd']);
  });

  test('an abort takes a call out of the queue and leaves the others in order', async () => {
    const path = temporaryPath();
    const channel = await FileChannel.open(path, 'w');
    const controller = new AbortController();
    const skipped = bytes('b');
    const calls = [
      channel.write(bytes('a')),
      channel.write(skipped, { signal: controller.signal }),
      channel.write(bytes('c')),
    ];
    controller.abort('why');
    expect((await Promise.allSettled(calls))[1].reason).toMatchObject({
      name: 'AbortError',
      code: 'ABORT_ERR',
      cause: 'why',
    });
    expect([text(path), skipped.position(), channel.isOpen()]).toEqual(['ac', 0, true]);
  });

  test('two unfinished reads cannot share a buffer', async () => {
    const channel = await FileChannel.open(fileOf('abcdef'));
    const buffer = ByteBuffer.allocate(2);
    const first = channel.read(buffer);
    await expect(channel.read(buffer)).rejects.toThrow(IllegalStateError);
    expect([await first, await channel.read(buffer.clear())]).toEqual([2, 2]);
  });
});

describe('reading and writing', () => {
  test('readFully says how far it got', async () => {
    const channel = await FileChannel.open(fileOf('abcde'));
    const buffer = ByteBuffer.allocate(8);
    await expect(channel.readFully(buffer, 2)).rejects.toMatchObject({
      name: 'EOFError',
      bytesTransferred: 3,
    });
    expect(buffer.flip().getString(3)).toBe('cde');
    expect(() => channel.readFullySync(buffer.clear())).toThrow(/5 of 8/);
    expect([buffer.position(), channel.position()]).toEqual([5, 5]);
  });

  test('scatter and gather take any mix and number of buffers, at a position too', async () => {
    const channel = await FileChannel.open(temporaryPath(), 'rw');
    const mapping = (await FileChannel.open(fileOf(pattern(3 << 20, 3000)))).map('READ_ONLY', 0, 3 << 20);
    const small = Array.from({ length: 3000 }, (_, index) => pattern(1, index));
    const size = 3000 + (3 << 20) + 5;
    const tail = ByteBuffer.allocateDirect(5).put(0, pattern(5, size - 5));
    expect(await channel.write([...small, new Uint8Array(0), mapping, tail], 2 ** 32)).toBe(size);
    const parts = [...small.map(() => Buffer.alloc(1)), Buffer.alloc(size)];
    expect(await channel.read(parts, 2 ** 32)).toBe(size);
    expect(Buffer.concat(parts, size).equals(pattern(size))).toBe(true);
    expect(channel.position()).toBe(0);
  });

  test('bad arguments change nothing', async () => {
    const path = fileOf('abc');
    const channel = await FileChannel.open(path, 'r+');
    const source = bytes('xy');
    for (const position of [undefined, null, -1, 0.5, NaN, '1', 1n, 2 ** 53, 2 ** 53 - 2]) {
      await expect(channel.write(source, position)).rejects.toThrow(IllegalArgumentError);
      expect(() => channel.writeSync(source, position)).toThrow(IllegalArgumentError);
    }
    for (const data of ['text', undefined, [source, 5], new Int32Array(1)])
      await expect(channel.write(data)).rejects.toThrow(IllegalArgumentError);
    await expect(channel.write(source, 0, { signal: 5 })).rejects.toThrow(/signal/);
    await expect(channel.write(source, AbortSignal.abort())).rejects.toThrow(/signal/);
    await expect(channel.force('yes')).rejects.toThrow(/metadata/);
    expect([text(path), source.position(), channel.position()]).toEqual(['abc', 0, 0]);
    expect(await channel.write(source, undefined, {})).toBe(2);
  });

  test('appends land at the end, whoever else writes', async () => {
    const path = fileOf('a');
    const channel = await FileChannel.open(path, 'a+');
    fs.appendFileSync(path, 'b');
    await channel.write(bytes('c'));
    await channel.write(bytes('d'), 0);
    const back = Buffer.alloc(4);
    await channel.position(0).readFully(back);
    expect(String(back)).toBe('abcd');
  });

  test('direct I/O takes aligned and unaligned memory, and explains a bad length', async (context) => {
    needsDisk(context);
    const channel = await FileChannel.open(temporaryPath(), 'rw', { direct: true });
    const size = 3 << 20;
    await channel.write(ByteBuffer.allocateDirect(4096, { alignment: 4096 }).put(0, pattern(4096)));
    await channel.write(pattern(size + 1, 4095).subarray(1));
    const back = Buffer.alloc(size + 8193).subarray(1);
    expect(channel.readSync(back, 0)).toBe(size + 4096);
    expect(back.subarray(0, size + 4096).equals(pattern(size + 4096))).toBe(true);
    await expect(channel.write(pattern(100), 0)).rejects.toMatchObject({
      code: 'EINVAL',
      message: expect.stringMatching(/block size/),
    });
  });

  test('a full device is an error with a count', async () => {
    const channel = await FileChannel.open('/dev/full', 'w');
    const failure = { code: 'ENOSPC', syscall: 'write', path: '/dev/full', bytesTransferred: 0 };
    await expect(channel.write(bytes('a'))).rejects.toMatchObject(failure);
    expect(() => channel.writeSync(bytes('a'))).toThrow(expect.objectContaining(failure));
  });

  test.for(['short', 'EINTR'] as const)('%s reads and writes are completed', async (fault, context) => {
    await scenario(
      `
      const channel = await FileChannel.open(path, 'rw');
      assert.equal(channel.writeSync(pattern(10), 0), 10);
      assert.equal(await channel.write(ByteBuffer.wrap(pattern(90, 10)), 10), 90);
      const [first, second] = [ByteBuffer.allocate(80), Buffer.alloc(20)];
      await channel.readFully(first, 0);
      channel.readFullySync(second, 80);
      assert.deepEqual(Buffer.concat([first.array(), second]), pattern(100));
      assert.equal(await channel.read(second, 0), ${fault === 'short' ? 3 : 20});
    `,
      injecting(context, ['pread', fault, 50], ['pwrite', fault, 50]),
    );
  });

  test('an error of the first system call is reported, not tried again', async (context) => {
    await scenario(
      `
      const channel = await FileChannel.open(path, 'rw');
      assert.throws(() => channel.writeSync(ByteBuffer.allocate(4), 0), { code: 'EIO', bytesTransferred: 0 });
    `,
      injecting(context, ['pwrite', 'EIO', 1]),
    );
  });
});

test('allocate reserves blocks and never shrinks', async () => {
  const path = fileOf('abc');
  const channel = await FileChannel.open(path, 'r+');
  await channel.allocate(0, 2 ** 20);
  channel.allocateSync(0, 10);
  expect([channel.size(), text(path).slice(0, 4)]).toEqual([2 ** 20, 'abc\0']);
  expect(fs.statSync(path).blocks * 512).toBeGreaterThanOrEqual(2 ** 20);
});

test('syncDirectory syncs a directory, and reports a failure', async (context) => {
  const directory = temporaryDirectory();
  await syncDirectory(directory);
  expect(() => syncDirectorySync(`${directory}/missing`)).toThrow(/ENOENT/);
  await scenario(
    `await assert.rejects(nio.syncDirectory(directory), { code: 'EIO', path: directory });`,
    injecting(context, ['fsync', 'EIO', 1]),
  );
});
