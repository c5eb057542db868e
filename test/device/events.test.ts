// Hang-ups, urgent data, and input that beats its timeout.
import { constants, openSync, closeSync, writeSync } from 'node:fs';
import { ClosedChannelError, ioctlRequest, TimeoutError } from 'nio-native';
import { describe, expect, test } from 'vitest';
import {
  failure,
  fifo,
  fifoWithReader,
  open,
  sleepSync,
  staysPending,
  strategies,
  terminal,
} from './support.js';

describe.each(strategies)('%s', (strategy) => {
  test('disconnected waits for a hang-up, and takes no input', async () => {
    const peer = await terminal();
    const port = await open(peer.path, 'r+', { strategy, raw: true });
    const [first, second] = [failure(port.disconnected({ timeout: 10 })), port.disconnected()];
    await peer.send('x');
    expect(await first).toBeInstanceOf(TimeoutError);
    expect(() => port.disconnectedSync({ timeout: 10 })).toThrow(TimeoutError);
    expect(await port.read(Buffer.alloc(8))).toBe(1);
    expect(await staysPending(second)).toBe(true);
    const urgent = failure(port.urgent());
    await peer.leave();
    await Promise.all([second, port.disconnected()]);
    port.disconnectedSync();
    expect(await urgent).toMatchObject({ code: 'EIO' });
  });

  test('either end of a FIFO notices that the other has gone, and close ends the wait', async () => {
    const peer = fifoWithReader();
    const gone = (await open(peer.path, 'w', { strategy })).disconnected();
    expect(await staysPending(gone)).toBe(true);
    peer.leave();
    await gone;

    const path = fifo();
    const reader = await open(path, 'r', { strategy });
    const writer = await open(path, 'w', { strategy });
    const cut = failure(writer.disconnected());
    await Promise.all([reader.disconnected(), writer.close()]);
    expect(await cut).toBeInstanceOf(ClosedChannelError);
  });

  test('urgent reports a status change of a terminal in packet mode, and not its data', async () => {
    const master = await open('/dev/ptmx', 'r+', { strategy });
    const number = Buffer.alloc(4);
    await master.ioctl(ioctlRequest('write', 'T', 0x31, 4), number);
    await master.ioctl(ioctlRequest('read', 'T', 0x30, 4), number);
    const slave = await open(`/dev/pts/${number.readUInt32LE()}`, 'r+', { raw: true });
    await master.ioctl(0x5420, Buffer.of(1, 0, 0, 0));
    await slave.write(Buffer.from('data'));
    const urgent = master.urgent();
    expect(await staysPending(urgent)).toBe(true);
    await slave.discard('input');
    await urgent;
    master.urgentSync();
  });

  test('a reply that came while the event loop was busy beats its timeout', async () => {
    const path = fifo();
    const channel = await open(path, 'r+', { strategy });
    const fd = openSync(path, constants.O_WRONLY);
    for (const call of [
      () => channel.read(Buffer.alloc(8), { timeout: 5 }),
      () => channel.readFully(Buffer.alloc(2), { timeout: 5 }),
      () => channel.readable({ timeout: 5 }).then(() => channel.read(Buffer.alloc(8))),
    ]) {
      // From here the timers run before the next look at the device.
      await new Promise(setImmediate);
      const count = call();
      writeSync(fd, 'o');
      sleepSync(1);
      writeSync(fd, 'k');
      sleepSync(30);
      const first = await count;
      expect(first === 2 ? 2 : first + (await channel.read(Buffer.alloc(8)))).toBe(2);
    }
    closeSync(fd);
  });
});
