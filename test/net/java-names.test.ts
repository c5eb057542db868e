import { connect } from 'node:net';
import { IllegalArgumentError } from 'nio-native';
import { CancelledKeyError, SelectionKey, Selector, SocketChannel } from 'nio-native/net';
import { expect, test } from 'vitest';
import { channelPair, closing, listen } from './support.js';

const { OP_ACCEPT, OP_READ, OP_WRITE } = SelectionKey;

test('channels register themselves, and know their keys and their operations', async () => {
  const [selector, other] = [closing(Selector.open()), closing(Selector.open())];
  const [[socket], server] = [await channelPair(), await listen()];
  expect([socket.validOps(), server.validOps()]).toEqual([OP_READ | OP_WRITE, OP_ACCEPT]);
  for (const channel of [socket, server]) {
    const key = channel.register(selector, channel.validOps(), 'attached');
    expect(channel.keyFor(selector)).toBe(key);
    expect([key.attachment(), key.interestOps(), channel.keyFor(other)]).toEqual([
      'attached',
      channel.validOps(),
      null,
    ]);
    expect(() => channel.register({}, 0)).toThrow(IllegalArgumentError);
    await channel.close();
    expect(channel.keyFor(selector)).toBeNull();
  }
});

test('interestOpsOr and interestOpsAnd return the old interests, and wake a waiting select', async () => {
  const [channel] = await channelPair();
  const selector = closing(Selector.open());
  const key = channel.register(selector, OP_READ);
  const selecting = selector.select();
  expect(key.interestOpsOr(OP_WRITE)).toBe(OP_READ);
  expect(await selecting).toHaveLength(1);
  expect([key.interestOpsAnd(~OP_WRITE), key.interestOps()]).toEqual([OP_READ | OP_WRITE, OP_READ]);
  expect(() => key.interestOpsOr(OP_ACCEPT)).toThrow(IllegalArgumentError);
  for (const ops of [undefined, '1', 1.5])
    expect(() => key.interestOpsAnd(ops)).toThrow(IllegalArgumentError);
  key.cancel();
  expect(() => key.interestOpsAnd(0)).toThrow(CancelledKeyError);
});

test('a channel is connected from its connect to its close', async () => {
  const server = await listen();
  const channel = closing(SocketChannel.from(connect(server.address())));
  const states = [channel.isConnected()];
  await (await server.accept()).close();
  expect(await channel.read(Buffer.alloc(1))).toBe(-1);
  states.push(channel.isConnected());
  await channel.close();
  expect([...states, channel.isConnected()]).toEqual([false, true, false]);
});
