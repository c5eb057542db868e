// How connections end: by a failure, by shutting one direction, and by closing.
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { connect as connectPlain } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { connect, createServer } from 'node:tls';
import { ClosedChannelError } from 'nio-native';
import { SelectionKey, Selector, SocketChannel } from 'nio-native/net';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { expectScript } from '../support/child.js';
import { pattern } from '../support/patterns.js';
import { channelPair, closing, listen, readAll, TRANSPORTS, withPeer } from './support.js';

// Node cannot set TCP_USER_TIMEOUT. This makes a connection whose peer has sent data and then frozen.
const FROZEN_PEER = `
import socket, subprocess, sys
listener = socket.create_server(('127.0.0.1', 0))
listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
ours = socket.socket()
ours.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 200000)
ours.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 200000)
ours.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 300)
ours.connect(listener.getsockname())
peer = listener.accept()[0]
child = subprocess.Popen(sys.argv[1:] + [str(ours.fileno())], pass_fds=[ours.fileno()])
peer.sendall(bytes(300001))
sys.exit(child.wait())`;
const canFreeze = spawnSync('python3', ['-c', 'import socket; socket.TCP_USER_TIMEOUT']).status === 0;

test.runIf(canFreeze)('a connection that the kernel gives up is no clean end', async () => {
  const script = `
    import { Socket } from 'node:net';
    import { setTimeout as delay } from 'node:timers/promises';
    import { SocketChannel } from 'nio-native/net';
    const channel = SocketChannel.from(new Socket({ fd: Number(process.argv[1]) }));
    await channel.write(Buffer.alloc(50_000));
    await delay(2000);
    const { code } = await channel.readFully(Buffer.alloc(400_000)).catch((error) => error);
    console.log(JSON.stringify(code));`;
  expect(await expectScript(script, { wrapper: ['python3', '-c', FROZEN_PEER] })).toBe('ETIMEDOUT');
});

test('a reset right behind TLS data is no clean end', async () => {
  const psk = Buffer.alloc(32, 7);
  const settings = { ciphers: 'PSK-AES128-GCM-SHA256', maxVersion: 'TLSv1.2' as const };
  const server = closing(createServer({ ...settings, pskCallback: () => psk }).listen(0, '127.0.0.1'));
  await once(server, 'listening');
  const socket = connectPlain({ host: '127.0.0.1', port: server.address().port });
  const pskCallback = () => ({ psk, identity: 'test' });
  const peer = connect({ ...settings, socket, pskCallback, checkServerIdentity: () => undefined });
  peer.on('error', () => undefined);
  const [[served]] = await Promise.all([once(server, 'secureConnection'), once(peer, 'secureConnect')]);
  const channel = closing(SocketChannel.from(served));
  peer.write('abc', () => socket.resetAndDestroy());
  await expect(channel.readFully(Buffer.alloc(4))).rejects.toMatchObject({ code: 'ECONNRESET' });
});

describe.each(TRANSPORTS)('over %s', (transport) => {
  test('shutdownOutput and close deliver everything to a slow peer that talks', async () => {
    const [sender, receiver] = await channelPair(transport);
    const message = pattern(2 << 20);
    const sending = sender.write(message).then(async () => {
      await sender.shutdownOutput();
      await sender.close();
    });
    const chunks = [];
    for (let count, chunk; (count = await receiver.read((chunk = Buffer.alloc(50_000)))) >= 0;) {
      chunks.push(chunk.subarray(0, count));
      await receiver.write(Buffer.from('still here'));
      await delay(2);
    }
    await sending;
    expect(Buffer.concat(chunks).equals(message)).toBe(true);
  });

  test('shutdownInput ends waiting and later reads, and leaves the output working', async () => {
    const [ours, theirs] = await channelPair(transport);
    const waiting = ours.read(Buffer.alloc(1));
    await ours.shutdownInput();
    await theirs.write(Buffer.alloc(16 << 20));
    expect([await waiting, ours.tryRead(Buffer.alloc(1 << 20))]).toEqual([-1, -1]);
    await ours.write(Buffer.from('answer'));
    await ours.shutdownOutput();
    expect(String(await readAll(theirs))).toBe('answer');
    await ours.close();
    await expect(ours.shutdownInput()).rejects.toThrow(ClosedChannelError);
  });
});

test('shutdownInput drops what has arrived, and makes the channel readable', async () => {
  const { channel, peer } = await withPeer();
  peer.write(Buffer.alloc(4 << 20));
  await channel.readFully(Buffer.alloc(200_000));
  await delay(20);
  await channel.shutdownInput();
  const selector = closing(Selector.open());
  const key = channel.register(selector, SelectionKey.OP_READ);
  expect([selector.selectNow(), channel.tryRead(Buffer.alloc(1 << 20))]).toEqual([[key], -1]);
});

describe('after shutdownOutput and close, the socket is given up', () => {
  async function lingering() {
    const server = await listen();
    const socket = connectPlain(server.address());
    const [channel, peer] = [SocketChannel.from(socket), closing(await server.accept())];
    await channel.shutdownOutput();
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    await channel.close();
    return { socket, peer };
  }

  test('when the peer ends', async () => {
    const { socket, peer } = await lingering();
    expect(socket.destroyed).toBe(false);
    await Promise.all([peer.close(), once(socket, 'close')]);
    expect(vi.getTimerCount()).toBe(0);
  });

  test('when the peer has been silent for ten seconds', async () => {
    const { socket } = await lingering();
    vi.advanceTimersByTime(10_000);
    expect(socket.destroyed).toBe(true);
  });

  test('after a minute if the peer goes on talking', async () => {
    const { socket, peer } = await lingering();
    let seconds = 0;
    for (; !socket.destroyed; seconds += 5) {
      await Promise.all([peer.write(Buffer.from('x')), once(socket, 'data')]);
      vi.advanceTimersByTime(5000);
    }
    expect(seconds).toBe(60);
  });
});
