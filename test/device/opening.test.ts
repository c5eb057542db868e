import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import {
  ByteBuffer,
  ClosedChannelError,
  DeviceChannel,
  IllegalArgumentError,
  NonReadableChannelError,
  NonWritableChannelError,
  TimeoutError,
} from 'nio-native';
import { describe, expect, test } from 'vitest';
import { expectScript } from '../support/child.js';
import { temporaryDirectory, temporaryPath } from '../support/files.js';
import { isEmulated } from '../support/machine.js';
import { failure, fifo, open, PRELUDE, staysPending, strategies, terminal, workerOn } from './support.js';

test('auto polls what can be polled', async () => {
  const paths = [fifo(), (await terminal()).path, '/dev/null', '/dev/zero', '/dev/full'];
  const channels = await Promise.all(paths.map((path) => open(path, 'r+')));
  expect(channels.map(({ strategy }) => strategy)).toEqual(['poll', 'poll', 'thread', 'thread', 'thread']);
});

test('a path may be a Buffer or a URL', () => {
  for (const path of [Buffer.from('/dev/zero'), pathToFileURL('/dev/zero')]) {
    const channel = DeviceChannel.openSync(path, 'r');
    expect(channel.readSync(Buffer.alloc(3))).toBe(3);
    channel[Symbol.dispose]();
    expect(channel.isOpen()).toBe(false);
  }
});

test.each([
  [5, 'r', {}, /path must be/],
  ['/dev/null', 'a', {}, /flags must be one of 'r', 'w', 'r\+'/],
  ['/dev/null', 'w', null, /options must be/],
  ['/dev/null', 'w', { strategy: 'epoll' }, /strategy must be/],
  ['/dev/null', 'w', { maxWriteSize: 0 }, /maxWriteSize must be/],
  ['/dev/null', 'w', { raw: 1 }, /raw must be/],
  ['/dev/null', 'w', { timeout: -1 }, /timeout must be/],
])('open(%j, %j, %j) is refused', async (path, flags, options, message) => {
  const args = [path, flags, options] as Parameters<typeof DeviceChannel.open>;
  await expect(DeviceChannel.open(...args)).rejects.toThrow(message);
  expect(() => DeviceChannel.openSync(...args)).toThrow(IllegalArgumentError);
});

test('a call with bad arguments or in the wrong direction changes nothing', async () => {
  const path = fifo();
  const [reader, writer] = [await open(path, 'r'), await open(path, 'w')];
  const src = ByteBuffer.allocate(1);
  await expect(writer.write('text' as never)).rejects.toThrow(IllegalArgumentError);
  await expect(writer.write(src, { timeout: NaN })).rejects.toThrow(IllegalArgumentError);
  await expect(writer.write(src, { signal: {} as never })).rejects.toThrow(IllegalArgumentError);
  await expect(reader.write(src)).rejects.toThrow(NonWritableChannelError);
  await expect(writer.readable()).rejects.toThrow(NonReadableChannelError);
  expect(() => writer.createReadStream()).toThrow(NonReadableChannelError);
  expect([src.position(), reader.tryRead(src)]).toEqual([0, 0]);
});

test('a permission error names the path and the cure', async () => {
  const path = fifo();
  chmodSync(dirname(path), 0o755);
  chmodSync(path, 0);
  const message = await expectScript(
    `${PRELUDE}
    await (await DeviceChannel.open('/dev/null', 'r')).close();
    if (process.getuid() === 0) process.setuid(65534);
    print(await DeviceChannel.open(path, 'w').catch((error) => error.message));`,
    { args: [path, 'auto'] },
  );
  expect(message).toMatch(new RegExp(`^EACCES.*'${path}'.*group.*udev rule`));
});

describe.each(strategies)('%s', (strategy) => {
  test('opening neither creates nor truncates', async () => {
    const path = temporaryPath();
    expect(await failure(open(path, 'w', { strategy }))).toMatchObject({
      code: 'ENOENT',
      syscall: 'open',
      path,
    });
    expect(existsSync(path)).toBe(false);
    writeFileSync(path, 'kept');
    await open(path, 'w', { strategy });
    expect(readFileSync(path, 'utf8')).toBe('kept');
    expect(await failure(open(temporaryDirectory(), 'r', { strategy }))).toMatchObject({ code: 'EISDIR' });
  });

  test('opening a FIFO for writing waits for a reader, under timeout and signal', async () => {
    const path = fifo();
    await expect(open(path, 'w', { strategy, timeout: 10 })).rejects.toThrow(TimeoutError);
    expect(() => DeviceChannel.openSync(path, 'w', { strategy, timeout: 10 })).toThrow(TimeoutError);
    expect(await failure(open(path, 'w', { strategy, signal: AbortSignal.timeout(10) }))).toMatchObject({
      name: 'AbortError',
    });
    const opening = open(path, 'w', { strategy });
    expect(await staysPending(opening)).toBe(true);
    await open(path, 'r');
    expect((await opening).isOpen()).toBe(true);
  });

  test('an abort that comes while opening succeeds leaves nothing open', async () => {
    const path = fifo();
    const reader = await open(path, 'r');
    const controller = new AbortController();
    const opening = failure(open(path, 'w', { strategy, signal: controller.signal }));
    controller.abort();
    expect((await opening).name).toBe('AbortError');
    await (await open(path, 'w')).close();
    expect(reader.tryRead(Buffer.alloc(1))).toBe(-1);
  });

  test('a closed channel refuses every call, and can be closed again in any way', async () => {
    const channel = await open(fifo(), 'r+', { strategy });
    const bytes = Buffer.alloc(4);
    const read = failure(channel.read(bytes));
    const closing = channel.close();
    channel.closeSync();
    await Promise.all([closing, channel.close(), channel[Symbol.asyncDispose]()]);
    expect(await read).toBeInstanceOf(ClosedChannelError);
    expect([channel.isOpen(), channel.fd]).toEqual([false, -1]);
    for (const call of [
      channel.write(bytes),
      channel.readFully(bytes),
      channel.readable(),
      channel.ioctl(0x541b, bytes),
      channel.drain(),
    ].map(failure))
      expect(await call).toBeInstanceOf(ClosedChannelError);
    for (const method of ['writeSync', 'readSync', 'tryWrite', 'tryRead'] as const)
      expect(() => channel[method](bytes)).toThrow(ClosedChannelError);
    expect(() => channel.createWriteStream()).toThrow(ClosedChannelError);
  });

  test('a terminal never becomes the controlling one', async (context) => {
    context.skip(isEmulated, 'the emulator leaves the terminal out of /proc/self/stat');
    // The child leads a session without a terminal, so a plain open would take this one.
    const terminals = await expectScript(
      `${PRELUDE}
      const controlling = () => fs.readFileSync('/proc/self/stat', 'utf8').split(') ')[1].split(' ')[4] !== '0';
      await DeviceChannel.open(path, 'r+', { strategy });
      const before = controlling();
      fs.openSync(path, 'r+');
      print([before, controlling()]);`,
      { args: [(await terminal()).path, strategy] },
    );
    expect(terminals).toEqual([false, true]);
  });

  test('raw mode passes every byte both ways, and lasts until its last holder closes', async () => {
    const peer = await terminal();
    const original = await peer.ask('settings');
    const writer = await open(peer.path, 'w', { strategy, raw: true });
    const reader = await open(peer.path, 'r', { strategy, raw: true });
    const all = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
    await writer.write(all);
    await writer.drain();
    await writer.close();
    expect(await peer.take(256)).toEqual(all);
    await peer.send(all);
    const arrived = Buffer.alloc(256);
    await reader.readFully(arrived);
    expect(arrived).toEqual(all);
    await reader.close();
    expect(await peer.ask('settings')).toBe(original);
  });
});

test('a speed that is set under raw mode outlasts it, since queued output still needs it', async () => {
  const { path } = await terminal();
  const stty = (word: string) => execFileSync('stty', ['-F', path, word], { encoding: 'utf8' });
  const original = stty('-a');
  const channel = await open(path, 'w', { raw: true });
  stty('1200');
  await channel.close();
  expect(stty('-a')).toBe(original.replace(/^speed \d+/, 'speed 1200'));
});

const OPEN_RAW = `globalThis.channel = await DeviceChannel.open(path, 'r+', { raw: true });`;
test.each([
  ['process.exit()', `${OPEN_RAW} process.exit(0);`],
  ['the end of the program', OPEN_RAW],
  ['collection', `${OPEN_RAW} globalThis.channel = undefined; await released();`],
  ['the end of a worker', `await once(${workerOn(OPEN_RAW)}, 'exit');`],
])('raw mode ends with %s', async (_, body) => {
  const peer = await terminal();
  const original = await peer.ask('settings');
  await expectScript(PRELUDE + body, { args: [peer.path, 'auto'] });
  expect(await peer.ask('settings')).toBe(original);
});
