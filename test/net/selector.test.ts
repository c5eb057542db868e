import { setTimeout as delay } from 'node:timers/promises';
import {
  AbortError,
  ByteBuffer,
  ClosedChannelError,
  DeviceChannel,
  FileChannel,
  IllegalArgumentError,
  IllegalStateError,
} from 'nio-native';
import {
  CancelledKeyError,
  ClosedSelectorError,
  SelectionKey,
  Selector,
  SocketChannel,
} from 'nio-native/net';
import { PassThrough } from 'node:stream';
import { expect, test, vi } from 'vitest';
import { readinessOf } from '../../dist/channel/selectable.js';
import { fifo } from '../device/support.js';
import { expectScript } from '../support/child.js';
import { temporaryPath } from '../support/files.js';
import { closing, FLOOD_BYTES, listen, plainClient, withPeer } from './support.js';

const { OP_READ, OP_WRITE, OP_ACCEPT } = SelectionKey;
const now = { timeout: 0 };
const newSelector = () => closing(new Selector<string>());
const attachments = (keys: SelectionKey<string>[]) => keys.map((key) => key.attachment()).sort();

test('reports a channel for as long as it has bytes, and then its end', async () => {
  const { channel, peer } = await withPeer();
  const selector = newSelector();
  const key = selector.register(channel, OP_READ, 'socket');
  expect(await selector.select({ timeout: 5 })).toEqual([]);
  peer.write('ab');
  for (let left = 2; left > 0; left--) {
    expect((await selector.select())[0]).toBe(key);
    expect(attachments(selector.selectNow())).toEqual(['socket']);
    expect([key.readyOps(), key.isReadable(), key.isWritable()]).toEqual([OP_READ, true, false]);
    expect(channel.tryRead(Buffer.alloc(1))).toBe(1);
  }
  expect(await selector.select(now)).toEqual([]);
  peer.end();
  expect(await selector.select()).toHaveLength(1);
  expect(channel.tryRead(Buffer.alloc(1))).toBe(-1);
});

test('reports a reset as readiness', async () => {
  const { channel, peer } = await withPeer();
  const selector = newSelector();
  selector.register(channel, OP_READ);
  const selecting = selector.select();
  peer.resetAndDestroy();
  expect(await selecting).toHaveLength(1);
  expect(() => channel.tryRead(Buffer.alloc(1))).toThrow(/ECONNRESET/);
});

test('reports a channel as writable only while it takes bytes', async () => {
  const { channel, peer } = await withPeer();
  const selector = newSelector();
  const key = selector.register(channel, OP_READ | OP_WRITE);
  const src = ByteBuffer.allocate(FLOOD_BYTES);
  while ((await selector.select({ timeout: 100 })).length > 0)
    expect(channel.tryWrite(src)).toBeGreaterThan(0);
  expect(src.hasRemaining()).toBe(true);
  peer.resume();
  await selector.select();
  expect(key.readyOps()).toBe(OP_WRITE);
});

test('reports a server for as long as connections wait', async () => {
  const server = await listen();
  const selector = newSelector();
  const key = selector.register(server, OP_ACCEPT);
  await Promise.all([plainClient(server), plainClient(server)]);
  for (let left = 2; left > 0; left--) {
    await selector.select();
    expect(key.isAcceptable()).toBe(true);
    closing(server.tryAccept()!);
  }
  expect(await selector.select(now)).toEqual([]);
});

test('waits on a socket and a FIFO together', async () => {
  const { channel, peer } = await withPeer();
  const pipe = closing(await DeviceChannel.open(fifo(), 'r+'));
  const selector = newSelector();
  selector.register(channel, OP_READ, 'socket');
  selector.register(pipe, OP_READ, 'fifo');
  const selectedAfter = async (action: () => unknown) =>
    attachments((await Promise.all([selector.select(), delay(5).then(action)]))[0]);
  expect(await selectedAfter(() => pipe.tryWrite(Buffer.from('f')))).toEqual(['fifo']);
  expect(pipe.tryRead(Buffer.alloc(9))).toBe(1);
  expect(await selectedAfter(() => peer.write('s'))).toEqual(['socket']);
  pipe.tryWrite(Buffer.from('f'));
  await vi.waitUntil(async () => (await selector.select()).length === 2, 60_000);
  await pipe.close();
  expect(attachments(await selector.select())).toEqual(['socket']);
});

test('a registration or a change of interests reaches a waiting select', async () => {
  const { channel } = await withPeer();
  const selector = newSelector();
  const [first, key] = await Promise.all([
    selector.select(),
    delay(5).then(() => selector.register(channel, OP_WRITE)),
  ]);
  expect(first).toHaveLength(1);
  expect(key.interestOps(0).interestOps()).toBe(0);
  expect(await selector.select(now)).toEqual([]);
  const [second] = await Promise.all([selector.select(), delay(5).then(() => key.interestOps(OP_WRITE))]);
  expect(second).toHaveLength(1);
});

test('a channel has one key in each selector, which carries an attachment', async () => {
  const { channel, peer } = await withPeer();
  const [selector, other] = [newSelector(), newSelector()];
  const key = selector.register(channel, OP_WRITE, 'one');
  expect(selector.register(channel, OP_READ, 'two')).toBe(key);
  expect([key.interestOps(), key.attach('three')]).toEqual([OP_READ, 'two']);
  expect([key.channel() === channel, key.selector() === selector]).toEqual([true, true]);
  other.register(channel, OP_READ, 'other');
  const [own, others] = await Promise.all([
    selector.select(),
    other.select(),
    delay(5).then(() => peer.write('x')),
  ]);
  expect(attachments([...own, ...others])).toEqual(['other', 'three']);
});

test('cancel and closing a channel each end a key', async () => {
  const { channel } = await withPeer();
  const selector = newSelector();
  const cancelled = selector.register(channel, OP_WRITE);
  cancelled.cancel();
  expect(await selector.select(now)).toEqual([]);
  expect(() => cancelled.interestOps(OP_READ)).toThrow(CancelledKeyError);
  const key = selector.register(channel, OP_WRITE);
  cancelled.cancel();
  expect([cancelled.isValid(), key.isValid(), selector.keys().length]).toEqual([false, true, 1]);
  await channel.close();
  expect([key.isValid(), selector.keys(), await selector.select(now)]).toEqual([false, [], []]);
  expect(() => key.isReadable()).toThrow(CancelledKeyError);
  expect(() => selector.register(channel, OP_READ)).toThrow(ClosedChannelError);
});

test('wakeup ends one select, the waiting one or the next', async () => {
  const selector = newSelector();
  setTimeout(() => selector.wakeup(), 5);
  expect(await selector.select()).toEqual([]);
  expect(await selector.wakeup().wakeup().select()).toEqual([]);
  await expect(selector.select({ signal: AbortSignal.timeout(30) })).rejects.toThrow(AbortError);
  expect(selector.isOpen()).toBe(true);
});

test('close ends a waiting select and every key, and leaves channels open', async () => {
  const { channel } = await withPeer();
  const selector = newSelector();
  const key = selector.register(channel, OP_READ);
  const selecting = selector.select();
  await expect(selector.select()).rejects.toThrow(IllegalStateError);
  await delay(5);
  selector[Symbol.dispose]();
  expect([await selecting, key.isValid(), channel.isOpen()]).toEqual([[], false, true]);
  await expect(selector.select()).rejects.toThrow(ClosedSelectorError);
  expect(() => selector.register(channel, OP_READ)).toThrow(ClosedSelectorError);
});

test('refuses a file, and operations that a channel lacks', async () => {
  const { channel } = await withPeer();
  const selector = newSelector();
  const file = closing(await FileChannel.open(temporaryPath(), 'rw'));
  expect(() => selector.register(file, OP_READ)).toThrow(IllegalArgumentError);
  for (const ops of [OP_ACCEPT, 2, -1, 1.5, 2 ** 32 + 1, undefined]) {
    expect(() => selector.register(channel, ops as number)).toThrow(/OP_READ \| OP_WRITE/);
  }
  expect(selector.keys()).toEqual([]);
});

test('a selection does not ask idle channels', async () => {
  const selector = newSelector();
  const channels = Array.from({ length: 200 }, () => closing(SocketChannel.from(new PassThrough())));
  for (const channel of channels) selector.register(channel, OP_READ);
  await selector.select(now);
  const asked = channels.map((channel) => vi.spyOn(readinessOf.get(channel)!, 'readyOps'));
  await channels[77].write(Buffer.from('x'));
  for (let i = 0; i < 5; i++) expect(await selector.select()).toHaveLength(1);
  expect(asked.flatMap((spy, index) => (spy.mock.calls.length > 0 ? [index] : []))).toEqual([77]);
});

test('an echo server on one Selector serves 1,000 node:net clients at once', async () => {
  const result = await expectScript(`
    import { once } from 'node:events';
    import { connect } from 'node:net';
    import { buffer as collect } from 'node:stream/consumers';
    import { ByteBuffer } from 'nio-native';
    import { SelectionKey, Selector, ServerSocketChannel } from 'nio-native/net';
    const { OP_READ, OP_WRITE, OP_ACCEPT } = SelectionKey;
    const server = await ServerSocketChannel.open({ port: 0 });
    const selector = new Selector();
    selector.register(server, OP_ACCEPT);
    const everyoneIsIn = new EventTarget();

    async function serve() {
      while (selector.isOpen()) {
        for (const key of await selector.select()) {
          const [channel, buffer] = [key.channel(), key.attachment()];
          if (key.isAcceptable()) {
            for (let next; (next = server.tryAccept()); ) selector.register(next, OP_READ, ByteBuffer.allocate(1500));
            if (selector.keys().length === 1001) everyoneIsIn.dispatchEvent(new Event('yes'));
          } else if (key.isReadable() && channel.tryRead(buffer) < 0) {
            await channel.close();
          } else {
            channel.tryWrite(buffer.flip());
            key.interestOps(buffer.compact().position() > 0 ? OP_WRITE : OP_READ);
          }
        }
      }
    }

    const serving = serve();
    const sockets = Array.from({ length: 1000 }, () => connect(server.address()));
    await once(everyoneIsIn, 'yes');
    const matches = await Promise.all(sockets.map(async (socket, index) => {
      const message = Buffer.alloc(5000 + index, 'client ' + index);
      return (await collect(socket.end(message))).equals(message);
    }));
    const keysLeft = selector.keys().length;
    selector.close();
    await Promise.all([serving, server.close()]);
    console.log(JSON.stringify({ echoed: matches.filter(Boolean).length, keysLeft }));
  `);
  expect(result).toEqual({ echoed: 1000, keysLeft: 1 });
});
