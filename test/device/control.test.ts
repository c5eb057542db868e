// ioctl, mappings and the readiness that a Selector uses.
import { truncateSync, writeFileSync } from 'node:fs';
import {
  ByteBuffer,
  ByteOrder,
  FileChannel,
  IllegalArgumentError,
  MapMode,
  MappingFaultError,
  NonWritableChannelError,
} from 'nio-native';
import { describe, expect, test } from 'vitest';
import { OP_READ, OP_WRITE, readinessOf } from '../../dist/channel/selectable.js';
import { temporaryPath } from '../support/files.js';
import { isEmulated } from '../support/machine.js';
import { failure, fifo, open, PLENTY, seededBytes, staysPending, strategies, terminal } from './support.js';

const FIONREAD = 0x541b;
const TCFLSH = 0x540b;
const TIOCGWINSZ = 0x5413;
const TIOCSWINSZ = 0x5414;
/** Encodes that the driver fills 4 bytes. */
const TIOCGPTN = 0x80045430;

describe.each(strategies)('%s', (strategy) => {
  test('ioctl fills the remaining bytes of a buffer, and leaves its position', async () => {
    const channel = await open(fifo(), 'r+', { strategy });
    await channel.write(Buffer.from('abc'));
    for (const buffer of [ByteBuffer.allocate(12), ByteBuffer.allocateDirect(12)]) {
      buffer.order(ByteOrder.nativeOrder()).putInt(-1).putInt(8, -1);
      expect(await channel.ioctl(FIONREAD, buffer)).toBe(0);
      expect([buffer.position(), buffer.getInt(0), buffer.getInt(4), buffer.getInt(8)]).toEqual([
        4, -1, 3, -1,
      ]);
    }
    expect(await failure(channel.ioctl(TIOCGWINSZ, Buffer.alloc(8)))).toMatchObject({
      code: 'ENOTTY',
      syscall: 'ioctl',
    });
  });

  test('ioctl passes buffers and numbers in', async () => {
    const channel = await open((await terminal()).path, 'r+', { strategy });
    const size = Buffer.from([24, 0, 80, 0, 1, 0, 2, 0]);
    await channel.ioctl(TIOCSWINSZ, ByteBuffer.wrap(size).asReadOnlyBuffer());
    const reported = Buffer.alloc(8);
    channel.ioctlSync(TIOCGWINSZ, reported);
    expect(reported).toEqual(size);
    expect(await channel.ioctl(TCFLSH, 2)).toBe(0);
    expect(await failure(channel.ioctl(TCFLSH, 99))).toMatchObject({ code: 'EINVAL' });
  });

  test('ioctl refuses an argument that the driver would overrun', async () => {
    const channel = await open('/dev/ptmx', 'r+', { strategy });
    await expect(channel.ioctl(TIOCGPTN, Buffer.alloc(3))).rejects.toThrow(
      '0x80045430 needs a buffer of 4 bytes, not one of 3',
    );
    await expect(channel.ioctl(TIOCGPTN, ByteBuffer.allocate(4).position(1))).rejects.toThrow(
      IllegalArgumentError,
    );
    await expect(channel.ioctl(TIOCGPTN, 4096)).rejects.toThrow('not a number');
    await expect(channel.ioctl(TIOCGPTN, ByteBuffer.allocate(4).asReadOnlyBuffer())).rejects.toThrow(
      IllegalArgumentError,
    );
    await expect(channel.ioctl(2 ** 32)).rejects.toThrow(IllegalArgumentError);
    await expect(channel.ioctl(TCFLSH, 0.5)).rejects.toThrow(IllegalArgumentError);
    // This request is too old to encode its size, which is 8.
    for (const length of [0, 7]) {
      // The emulator translates the argument itself, and has an error of its own for a short one.
      await expect(channel.ioctl(TIOCGWINSZ, Buffer.alloc(length))).rejects.toThrow(
        isEmulated ? /ENOMEM|EFAULT/ : /EFAULT.*larger/,
      );
    }
    expect(await channel.ioctl(TIOCGPTN | 0, Buffer.alloc(4))).toBe(0);
  });

  test('a device maps with the size given, and the mapping outlives the channel', async () => {
    const channel = await open('/dev/zero', 'r+', { strategy });
    const map = channel.map(MapMode.READ_WRITE, 0, 10_000);
    await channel.close();
    expect([map.capacity(), map.getInt(9996), map.putInt(9996, 7).getInt(9996)]).toEqual([10_000, 0, 7]);
    map.close();
    const readOnly = await open('/dev/zero', 'r', { strategy });
    expect(() => readOnly.map(MapMode.READ_WRITE, 0, 1)).toThrow(NonWritableChannelError);
    const pipe = await open(fifo(), 'r+', { strategy });
    expect(await failure(() => pipe.map(MapMode.READ_ONLY, 0, 1))).toMatchObject({ code: 'ENODEV' });
  });

  test('a mapping is a source and a destination, and one that has lost its file says so', async () => {
    const data = seededBytes(PLENTY);
    const path = temporaryPath();
    writeFileSync(path, data);
    const file = FileChannel.openSync(path, 'r+');
    const [src, dst, lostSrc, lostDst] = [0, PLENTY, 0, 0].map((position) =>
      file.map(MapMode.READ_WRITE, position, PLENTY),
    );
    await file.close();
    const channel = await open(fifo(), 'r+', { strategy });
    await Promise.all([channel.write(src), channel.readFully(dst)]);
    expect(dst.flip().equals(ByteBuffer.wrap(data))).toBe(true);
    truncateSync(path, 0);
    await expect(channel.write(lostSrc)).rejects.toThrow(MappingFaultError);
    await channel.write(Buffer.from('abc'));
    await expect(channel.read(lostDst)).rejects.toThrow(MappingFaultError);
    expect(await channel.read(Buffer.alloc(10))).toBe(3);
  });

  test('readiness follows the device, unfinished calls and closing', async () => {
    const channel = await open(fifo(), 'r+', { strategy });
    const readiness = readinessOf.get(channel)!;
    const watch = (ops: number) => new Promise<void>((resolve) => readiness.watch(ops, resolve));
    const both = OP_READ | OP_WRITE;
    expect([readiness.validOps, readiness.readyOps(both)]).toEqual([both, OP_WRITE]);

    const [closed, readable, alsoReadable] = [watch(0), watch(OP_READ), watch(OP_READ)];
    const cancelled = new Promise<void>((resolve) => readiness.watch(OP_READ, resolve)());
    expect(await staysPending(readable)).toBe(true);
    const write = channel.write(Buffer.alloc(PLENTY));
    await Promise.all([readable, alsoReadable]);
    expect(readiness.readyOps(both)).toBe(OP_READ);

    const writable = watch(OP_WRITE);
    expect(await staysPending(writable)).toBe(true);
    await Promise.all([channel.readFully(Buffer.alloc(PLENTY)), write, writable]);
    expect(await staysPending(Promise.race([closed, cancelled]))).toBe(true);
    await Promise.all([channel.close(), closed, watch(OP_READ)]);
  });

  test('a device that cannot be polled is always ready', async () => {
    const readiness = readinessOf.get(await open('/dev/null', 'w', { strategy }))!;
    expect(readiness.readyOps(OP_READ | OP_WRITE)).toBe(OP_WRITE);
    await new Promise<void>((resolve) => readiness.watch(OP_WRITE, resolve));
  });
});
