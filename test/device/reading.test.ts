import { writeFileSync } from 'node:fs';
import { ByteBuffer, EOFError, IllegalArgumentError, TimeoutError } from 'nio-native';
import { describe, expect, test } from 'vitest';
import { failure, fifo, open, PLENTY, seededBytes, staysPending, strategies, terminal } from './support.js';

describe.each(strategies)('%s', (strategy) => {
  test('a FIFO has no end before its first writer has come and gone', async () => {
    const path = fifo();
    const channel = await open(path, 'r', { strategy });
    const dst = ByteBuffer.allocate(10);
    expect(channel.tryRead(dst)).toBe(0);
    expect(() => channel.readSync(dst, { timeout: 10 })).toThrow(TimeoutError);
    expect(() => channel.readableSync({ timeout: 10 })).toThrow(TimeoutError);
    const read = channel.read(dst);
    expect(await staysPending(read)).toBe(true);
    writeFileSync(path, 'abc');
    expect(await read).toBe(3);
    expect(dst.flip().getString(3)).toBe('abc');
    await channel.readable();
    expect([await channel.read(dst.clear()), channel.readSync(dst), channel.tryRead(dst)]).toEqual([
      -1, -1, -1,
    ]);
  });

  test('a writer that writes nothing ends a FIFO', async () => {
    const path = fifo();
    const read = (await open(path, 'r', { strategy })).read(Buffer.alloc(1));
    writeFileSync(path, '');
    expect(await read).toBe(-1);
  });

  test.each([
    ['heap', () => ByteBuffer.allocate(PLENTY + 5)],
    ['direct', () => ByteBuffer.allocateDirect(PLENTY + 5)],
  ])('readFully fills a %s buffer', async (_, allocate) => {
    const path = fifo();
    const reader = await open(path, 'r', { strategy });
    const writer = await open(path, 'w', { strategy });
    const data = seededBytes(PLENTY);
    const dst = allocate().position(5);
    expect(await Promise.all([reader.readFully(dst), writer.write(data)])).toEqual([PLENTY, PLENTY]);
    expect(dst.flip().position(5).view().equals(data)).toBe(true);
  });

  test('readFully says how much came before a timeout or the end', async () => {
    const path = fifo();
    const reader = await open(path, 'r', { strategy });
    const writer = await open(path, 'w');
    const dst = ByteBuffer.allocate(10);
    await writer.write(Buffer.from('abc'));
    expect(await failure(reader.readFully(dst, { timeout: 20 }))).toMatchObject({
      name: 'TimeoutError',
      bytesTransferred: 3,
    });
    await writer.write(Buffer.from('de'));
    await writer.close();
    const error = await failure(() => reader.readFullySync(dst));
    expect(error).toBeInstanceOf(EOFError);
    expect(error.bytesTransferred).toBe(2);
    expect(dst.flip().getString(dst.remaining())).toBe('abcde');
  });

  test('reads take turns, and one that was aborted swallows nothing', async () => {
    const channel = await open(fifo(), 'r+', { strategy });
    const controller = new AbortController();
    const [lost, first, second] = [Buffer.alloc(2), Buffer.alloc(2), Buffer.alloc(2)];
    const aborted = failure(channel.read(lost, { signal: controller.signal }));
    const reads = [channel.read(first), channel.read(second)];
    expect(channel.tryRead(lost)).toBe(0);
    expect(() => channel.readSync(lost)).toThrow(/cannot overtake an unfinished read/);
    controller.abort();
    expect(await aborted).toMatchObject({ name: 'AbortError', bytesTransferred: 0 });
    await channel.write(Buffer.from('abcd'));
    await Promise.all(reads);
    expect([String(first), String(second)]).toEqual(['ab', 'cd']);
  });

  test('readable resolves when tryRead has something', async () => {
    const peer = await terminal();
    const channel = await open(peer.path, 'r', { strategy, raw: true });
    const dst = Buffer.alloc(1);
    const readable = channel.readable();
    expect(await staysPending(readable)).toBe(true);
    expect(channel.tryRead(dst)).toBe(0);
    await peer.send('x');
    await readable;
    expect([channel.tryRead(dst), String(dst)]).toEqual([1, 'x']);
  });

  test('a terminal ends at Ctrl-D, and fails when it is hung up', async () => {
    const peer = await terminal();
    const channel = await open(peer.path, 'r', { strategy });
    const dst = Buffer.alloc(8);
    await peer.send('\x04');
    expect(await channel.read(dst)).toBe(-1);
    const pending = failure(channel.read(dst));
    await peer.leave();
    for (const error of [await pending, await failure(channel.read(dst))])
      expect(error).toMatchObject({ code: 'EIO', syscall: 'read', bytesTransferred: 0 });
  });

  test('a terminal that was left with VMIN 0 is waited for like any other', async () => {
    const peer = await terminal();
    await peer.ask('read without waiting');
    const read = (await open(peer.path, 'r', { strategy })).read(Buffer.alloc(8));
    expect(await staysPending(read)).toBe(true);
    await peer.send('x');
    expect(await read).toBe(1);
  });

  test('/dev/zero and /dev/full give zeros, and /dev/null ends at once', async () => {
    for (const path of ['/dev/zero', '/dev/full']) {
      const dst = Buffer.alloc(PLENTY, 1);
      expect(await (await open(path, 'r', { strategy })).readFully(dst)).toBe(PLENTY);
      expect(dst.equals(Buffer.alloc(PLENTY))).toBe(true);
    }
    const empty = await open('/dev/null', 'r', { strategy });
    expect([await empty.read(Buffer.alloc(1)), await empty.read(Buffer.alloc(0))]).toEqual([-1, 0]);
  });

  test('a read-only buffer is refused, and nothing is read', async () => {
    const channel = await open(fifo(), 'r+', { strategy });
    await channel.write(Buffer.from('a'));
    await expect(channel.read(ByteBuffer.allocate(1).asReadOnlyBuffer())).rejects.toThrow(
      IllegalArgumentError,
    );
    expect(await channel.read(Buffer.alloc(4))).toBe(1);
  });
});
