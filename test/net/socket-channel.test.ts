import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import {
  AbortError,
  ByteBuffer,
  ClosedChannelError,
  EOFError,
  FileChannel,
  IllegalArgumentError,
  IOError,
  MapMode,
  TimeoutError,
} from 'nio-native';
import { ServerSocketChannel, SocketChannel } from 'nio-native/net';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { temporaryPath } from '../support/files.js';
import { failure } from '../device/support.js';
import { pattern } from '../support/patterns.js';
import {
  channelPair,
  closing,
  FLOOD_BYTES,
  listen,
  plainClient,
  readAll,
  received,
  TRANSPORTS,
  withPeer,
} from './support.js';

const flood = pattern(FLOOD_BYTES);

describe.each(TRANSPORTS)('over %s', (transport) => {
  test('a read returns what has arrived, and -1 from the end on', async () => {
    const { channel, peer } = await withPeer(transport);
    const buffer = ByteBuffer.allocate(100);
    expect(channel.tryRead(buffer)).toBe(0);
    expect(await channel.read(ByteBuffer.allocate(0))).toBe(0);
    peer.write('abc');
    expect(await channel.read(buffer)).toBe(3);
    peer.end('de');
    expect(await channel.read(new Uint8Array(1))).toBe(1);
    expect([channel.tryRead(buffer), await channel.read(buffer), channel.tryRead(buffer)]).toEqual([
      1, -1, -1,
    ]);
    expect(buffer.flip().getString(4)).toBe('abce');
  });

  test('readFully says how much came before the end', async () => {
    const { channel, peer } = await withPeer(transport);
    const buffer = ByteBuffer.allocate(4);
    const filling = channel.readFully(buffer);
    peer.write('ab');
    await delay(5);
    peer.end('cdefg');
    expect(await filling).toBe(4);
    const error = await failure(channel.readFully(buffer.clear()));
    expect(error).toBeInstanceOf(EOFError);
    expect([error.bytesTransferred, buffer.position()]).toEqual([3, 3]);
  });

  test('either side can stop writing and go on reading', async () => {
    const [client, served] = await channelPair(transport);
    await Promise.all([client.write(Buffer.from('question')), client.shutdownOutput()]);
    await client.shutdownOutput();
    await expect(client.write(Buffer.from('more'))).rejects.toThrow(ClosedChannelError);
    expect(String(await readAll(served))).toBe('question');
    await delay(5);
    await served.write(Buffer.from('answer'));
    await served.close();
    expect(String(await readAll(client))).toBe('answer');
  });

  test('a buffer can be reused as soon as its write resolves', async () => {
    const [sender, receiver] = await channelPair(transport);
    const all = delay(20).then(() => readAll(receiver));
    const buffer = closing(ByteBuffer.allocateDirect(1 << 20));
    for (let at = 0; at < 16 << 20; at += 1 << 20) {
      expect(
        await sender.write(
          buffer
            .clear()
            .put(flood, at, 1 << 20)
            .flip(),
        ),
      ).toBe(1 << 20);
      buffer.clear().fill(0);
    }
    await sender.close();
    expect((await all).equals(flood.subarray(0, 16 << 20))).toBe(true);
  });

  test.each(['timeout', 'abort', 'close'])(
    'a stalled write ended by %s reports what the peer gets',
    async (how) => {
      const { channel, peer } = await withPeer(transport);
      const src = ByteBuffer.wrap(Buffer.from(flood));
      const options = { timeout: { timeout: 50 }, abort: { signal: AbortSignal.timeout(50) } }[how];
      if (how === 'close') setTimeout(() => channel.close(), 50);
      const error = await failure(channel.write(src, options));
      expect(error).toBeInstanceOf({ timeout: TimeoutError, abort: AbortError }[how] ?? ClosedChannelError);
      expect(channel.isOpen()).toBe(how !== 'close');
      expect(error.bytesTransferred).toBe(src.position());
      expect(src.hasRemaining()).toBe(true);
      src.array().fill(0);
      await channel.close();
      expect((await received(peer)).equals(flood.subarray(0, src.position()))).toBe(true);
    },
  );

  test('a timed-out write can be taken up where it stopped', async () => {
    const { channel, peer } = await withPeer(transport);
    const src = ByteBuffer.wrap(flood);
    await expect(channel.write(src, { timeout: 20 })).rejects.toThrow(TimeoutError);
    const all = received(peer);
    await channel.write(src);
    await channel.shutdownOutput();
    expect((await all).equals(flood)).toBe(true);
  });

  test('tryWrite stops taking when the peer is behind, and close delivers what it took', async () => {
    const { channel, peer } = await withPeer(transport);
    const src = ByteBuffer.wrap(flood);
    let taken = 0;
    for (let count; (count = channel.tryWrite(src)) > 0;) taken += count;
    expect([taken > 0, src.hasRemaining(), src.position()]).toEqual([true, true, taken]);
    await channel.close();
    expect((await received(peer)).equals(flood.subarray(0, taken))).toBe(true);
  });

  test('a peer cannot get far ahead of the reader', async () => {
    const [sender, receiver] = await channelPair(transport);
    const src = ByteBuffer.wrap(flood);
    const writing = sender.write(src).then(() => sender.shutdownOutput());
    await delay(200);
    expect(src.position()).toBeLessThan(FLOOD_BYTES / 2);
    expect((await readAll(receiver)).equals(flood)).toBe(true);
    await writing;
  });

  test('writing to a peer that has gone is an IOError', async () => {
    const { channel, peer } = await withPeer(transport);
    const writing = failure(channel.write(flood));
    peer.destroy();
    expect(await writing).toMatchObject({ name: 'IOError', code: expect.stringMatching(/EPIPE|ECONNRESET/) });
    expect(() => channel.tryWrite(flood)).toThrow(IOError);
    await expect(channel.shutdownOutput()).rejects.toThrow(IOError);
  });
});

describe('calls', () => {
  test('run in the order in which they were made, and try calls do not overtake them', async () => {
    const [sender, receiver] = await channelPair();
    const sizes = [5 << 20, 1, 3 << 20, 0, 70_000];
    let at = 0;
    const parts = sizes.map((size) => flood.subarray(at, (at += size)));
    const targets = sizes.map((size) => Buffer.alloc(size));
    const calls = [
      ...parts.map((part) => sender.write(part)),
      ...targets.map((dst) => receiver.readFully(dst)),
    ];
    expect([sender.tryWrite(Buffer.from('x')), receiver.tryRead(Buffer.alloc(1))]).toEqual([0, 0]);
    expect(await Promise.all(calls)).toEqual([...sizes, ...sizes]);
    expect(Buffer.concat(targets).equals(Buffer.concat(parts))).toBe(true);
  });

  test('that are aborted or time out lose nothing and free their place', async () => {
    const { channel, peer } = await withPeer();
    const controller = new AbortController();
    const buffer = ByteBuffer.allocate(4);
    const aborted = failure(channel.readFully(buffer, controller));
    const queued = failure(channel.read(Buffer.alloc(9), { timeout: 0 }));
    const last = Buffer.alloc(3);
    const reading = channel.readFully(last);
    expect(await queued).toMatchObject({ name: 'TimeoutError', bytesTransferred: 0 });
    peer.write('ab');
    await vi.waitUntil(() => buffer.position() === 2, 60_000);
    controller.abort('enough');
    expect(await aborted).toMatchObject({ name: 'AbortError', cause: 'enough', bytesTransferred: 2 });
    await expect(channel.write(last, controller)).rejects.toThrow(AbortError);
    peer.write('cde');
    await reading;
    expect(String(last)).toBe('cde');
  });

  test('end with ClosedChannelError at and after close', async () => {
    const { channel } = await withPeer();
    const reading = failure(channel.read(Buffer.alloc(1)));
    channel[Symbol.dispose]();
    await channel[Symbol.asyncDispose]();
    expect(await reading).toBeInstanceOf(ClosedChannelError);
    expect(() => channel.tryRead(Buffer.alloc(1))).toThrow(ClosedChannelError);
    expect(() => channel.tryWrite(Buffer.alloc(0))).toThrow(ClosedChannelError);
    await expect(channel.write(Buffer.alloc(1))).rejects.toThrow(ClosedChannelError);
    await expect(channel.shutdownOutput()).rejects.toThrow(ClosedChannelError);
  });

  test('refuse bad arguments, and leave the buffer usable', async () => {
    const { channel, peer } = await withPeer();
    const buffer = ByteBuffer.allocate(1);
    await expect(channel.write('text' as never)).rejects.toThrow(IllegalArgumentError);
    await expect(channel.read(buffer.asReadOnlyBuffer())).rejects.toThrow(IllegalArgumentError);
    await expect(channel.read(buffer, { timeout: -1 })).rejects.toThrow(IllegalArgumentError);
    await expect(channel.read(buffer, { signal: {} as never })).rejects.toThrow(IllegalArgumentError);
    peer.write('x');
    expect(await channel.read(buffer)).toBe(1);
  });

  test('write a mapping, and go on with a direct buffer that is closed under them', async () => {
    const [sender, receiver] = await channelPair();
    const path = temporaryPath();
    const expected = flood.subarray(0, 12 << 20);
    writeFileSync(path, expected);
    const mapping = closing(closing(await FileChannel.open(path)).map(MapMode.READ_ONLY, 0, expected.length));
    const direct = ByteBuffer.allocateDirect(expected.length).put(expected).flip();
    const writing = Promise.all([sender.write(mapping), sender.write(direct), sender.shutdownOutput()]);
    direct.close();
    expect((await readAll(receiver)).equals(Buffer.concat([expected, expected]))).toBe(true);
    await writing;
  });
});

describe('a reset', () => {
  test('fails the waiting read and every later call', async () => {
    const { channel, peer } = await withPeer();
    const reading = failure(channel.read(Buffer.alloc(1)));
    peer.resetAndDestroy();
    expect(await reading).toMatchObject({ name: 'IOError', code: 'ECONNRESET', syscall: 'read' });
    await expect(channel.write(Buffer.alloc(1))).rejects.toMatchObject({ code: 'ECONNRESET' });
    expect(channel.isOpen()).toBe(true);
    expect(channel.getRemoteAddress()?.host).toBe('127.0.0.1');
  });

  test.each([false, true])('right behind data is no clean end (output shut down: %s)', async (isShutDown) => {
    const { channel, peer } = await withPeer();
    if (isShutDown) await channel.shutdownOutput();
    peer.write('abc');
    peer.resetAndDestroy();
    const error = await failure(channel.readFully(Buffer.alloc(4)));
    expect(error).toMatchObject({ code: 'ECONNRESET', bytesTransferred: 3 });
  });

  test('before accept shows on the accepted channel', async () => {
    const server = await listen();
    await once((await plainClient(server)).resetAndDestroy(), 'close');
    const channel = closing(await server.accept());
    await expect(channel.read(Buffer.alloc(1))).rejects.toMatchObject({ code: 'ECONNRESET' });
  });

  test('is what the peer sees when bytes cannot leave within ten seconds of close', async () => {
    const [sender, receiver] = await channelPair();
    const src = ByteBuffer.wrap(flood);
    while ((await failure(sender.write(src, { timeout: 100 }))).bytesTransferred > 0);
    vi.useFakeTimers({ toFake: ['setTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    await sender.close();
    vi.advanceTimersByTime(10_000);
    await expect(readAll(receiver)).rejects.toMatchObject({ code: 'ECONNRESET' });
  });
});

describe('opening', () => {
  test('a server binds loopback by default, and both ends know their addresses', async () => {
    const server = await listen();
    expect(server.address()).toEqual({ host: '127.0.0.1', port: expect.any(Number) });
    const client = closing(await SocketChannel.open(server.address()));
    expect(client.getRemoteAddress()).toEqual(server.address());
    expect(closing(await server.accept()).getRemoteAddress()).toEqual(client.getLocalAddress());
  });

  test("failures are IOErrors with Node's codes", async () => {
    const server = await listen('unix');
    const taken = { name: 'IOError', code: 'EADDRINUSE' };
    await expect(ServerSocketChannel.open(server.address())).rejects.toMatchObject(taken);
    await expect(ServerSocketChannel.open((await listen()).address())).rejects.toMatchObject(taken);
    const path = temporaryPath();
    await expect(SocketChannel.open({ path })).rejects.toMatchObject({ name: 'IOError', code: 'ENOENT' });
    writeFileSync(path, '');
    await expect(SocketChannel.open({ path })).rejects.toThrow(IOError);
  });

  test.each([
    undefined,
    {},
    { port: -1 },
    { port: '0' },
    { port: 65536 },
    { path: '' },
    { path: '', port: 0 },
  ])('refuses the address %j', async (address) => {
    await expect(SocketChannel.open(address as never)).rejects.toThrow(IllegalArgumentError);
    await expect(ServerSocketChannel.open(address as never)).rejects.toThrow(IllegalArgumentError);
  });

  test('refuses a path that the system would cut short', async () => {
    await expect(ServerSocketChannel.open({ path: temporaryPath('x'.repeat(110)) })).rejects.toThrow(
      /at most 10\d/,
    );
  });

  test('can be aborted, and then leaves nothing behind', async () => {
    const server = await listen();
    const path = temporaryPath();
    await expect(ServerSocketChannel.open({ path, signal: AbortSignal.abort() })).rejects.toThrow(AbortError);
    const controller = new AbortController();
    const calls = [
      ServerSocketChannel.open({ path }, controller),
      SocketChannel.open(server.address(), controller),
    ];
    controller.abort();
    const errors = await Promise.all(calls.map(failure));
    expect(errors.map(({ name }) => name)).toEqual(['AbortError', 'AbortError']);
    expect(existsSync(path)).toBe(false);
  });
});

describe('a server', () => {
  test('accepts in order, with a timeout, or without waiting', async () => {
    const server = await listen();
    expect(server.tryAccept()).toBeNull();
    await expect(server.accept({ timeout: 5 })).rejects.toThrow(TimeoutError);
    const accepting = [server.accept(), server.accept()];
    const ports = [(await plainClient(server)).localPort, (await plainClient(server)).localPort];
    const channels = (await Promise.all(accepting)).map(closing);
    expect(channels.map((channel) => channel.getRemoteAddress()?.port)).toEqual(ports);
  });

  test('resets connections beyond its backlog, and at close those not accepted', async () => {
    const server = await listen('tcp', { backlog: 1 });
    const waiting = closing(await SocketChannel.open(server.address()));
    const surplus = SocketChannel.open(server.address()).then((channel) => readAll(closing(channel)));
    await expect(surplus).rejects.toMatchObject({ code: 'ECONNRESET' });
    await server.close();
    await expect(readAll(waiting)).rejects.toMatchObject({ code: 'ECONNRESET' });
  });

  test('at close ends a waiting accept, removes its file and leaves accepted channels open', async () => {
    const server = closing(await ServerSocketChannel.open({ path: temporaryPath() }));
    const peer = await plainClient(server);
    const channel = closing(await server.accept());
    const accepting = failure(server.accept());
    await server.close();
    expect(await accepting).toBeInstanceOf(ClosedChannelError);
    expect(() => server.tryAccept()).toThrow(ClosedChannelError);
    expect(existsSync(server.address().path)).toBe(false);
    peer.end('still here');
    expect(String(await readAll(channel))).toBe('still here');
  });
});
