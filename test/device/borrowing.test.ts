import { closeSync, constants, fstatSync, openSync, readFileSync, writeSync } from 'node:fs';
import { open as openHandle } from 'node:fs/promises';
import { DeviceChannel, IllegalArgumentError, NonWritableChannelError, TimeoutError } from 'nio-native';
import { expect, test } from 'vitest';
import { expectScript } from '../support/child.js';
import { fifo, PRELUDE, staysPending } from './support.js';

const isBlocking = (fd: number) =>
  (parseInt(/flags:\s*(\d+)/.exec(readFileSync(`/proc/self/fdinfo/${fd}`, 'utf8'))![1], 8) &
    constants.O_NONBLOCK) ===
  0;

test.each([
  [true, 'auto', 'thread', true],
  [true, 'poll', 'poll', false],
  [false, 'auto', 'poll', false],
  [false, 'thread', 'thread', false],
] as const)(
  'a borrowed descriptor (blocking: %s) under %s gets %s',
  async (blocking, strategy, picked, meanwhile) => {
    const fd = openSync(fifo(), constants.O_RDWR | (blocking ? 0 : constants.O_NONBLOCK));
    const channel = DeviceChannel.from(fd, { strategy });
    expect([channel.fd, channel.strategy]).toEqual([fd, picked]);
    await expect(channel.read(Buffer.alloc(1), { timeout: 10 })).rejects.toThrow(TimeoutError);
    expect(() => channel.readableSync({ timeout: 10 })).toThrow(TimeoutError);
    const readable = channel.readable();
    expect(await staysPending(readable)).toBe(true);
    await channel.writable();
    writeSync(fd, 'abc');
    await readable;
    expect([await channel.read(Buffer.alloc(8)), isBlocking(fd)]).toEqual([3, meanwhile]);
    await channel.close();
    expect([isBlocking(fd), writeSync(fd, 'x')]).toEqual([blocking, 1]);
    closeSync(fd);
  },
);

test('the channel has the access of its FileHandle, and outlives it', async () => {
  const handle = await openHandle('/dev/zero', 'r');
  const channel = DeviceChannel.from(handle);
  await handle.close();
  expect(await channel.read(Buffer.alloc(4))).toBe(4);
  await expect(channel.write(Buffer.alloc(1))).rejects.toThrow(NonWritableChannelError);
  await channel.close();
  expect(() => DeviceChannel.from(handle)).toThrow(IllegalArgumentError);
  expect(() => DeviceChannel.from(1 << 20)).toThrow(/EBADF/);
});

test('a failure leaves the descriptor with its owner', () => {
  const fd = openSync('/dev/null', 'r');
  expect(() => DeviceChannel.from(fd, { autoClose: true, baudRate: 9600 })).toThrow(/ENOTTY/);
  expect(() => DeviceChannel.from({ fd }, { autoClose: true })).toThrow(/close method/);
  expect(fstatSync(fd).isCharacterDevice()).toBe(true);
  closeSync(fd);
});

test('autoClose closes a number or a FileHandle with the channel, or after its collection', async () => {
  const result = await expectScript(
    `${PRELUDE}
    const channel = DeviceChannel.from(fs.openSync(path, 'r+'), { autoClose: true });
    const waiting = outcome(channel.readable());
    await channel.close();
    const afterNumber = descriptors();
    const handle = await fs.promises.open(path, 'r+');
    await DeviceChannel.from(handle, { autoClose: true }).close();
    print([channel.strategy, await waiting, afterNumber, handle.fd, descriptors()]);
    DeviceChannel.from(fs.openSync(path, 'r+'), { autoClose: true });
    await released();`,
    { args: [fifo(), 'auto'] },
  );
  expect(result).toEqual(['poll', ['ERR_CLOSED_CHANNEL', 0], 0, -1, 0]);
});
