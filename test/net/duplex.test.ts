import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect as connectPlain } from 'node:net';
import { Duplex, PassThrough, Readable } from 'node:stream';
import { setImmediate as loopTurn } from 'node:timers/promises';
import { connect, createServer, type TLSSocket } from 'node:tls';
import {
  ByteBuffer,
  ClosedChannelError,
  IllegalArgumentError,
  IllegalStateError,
  IOError,
  TimeoutError,
} from 'nio-native';
import { SocketChannel } from 'nio-native/net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { failure } from '../device/support.js';
import { pattern } from '../support/patterns.js';
import { closing, listen, readAll } from './support.js';

const data = pattern(3 << 20);

async function echoed(channel: SocketChannel) {
  const [all] = await Promise.all([readAll(channel), channel.write(data), channel.shutdownOutput()]);
  return all.equals(data);
}

test('works over TLS, with half-close', async () => {
  // A pre-shared key needs no certificate.
  const psk = Buffer.alloc(32, 7);
  const settings = { ciphers: 'PSK-AES128-GCM-SHA256', maxVersion: 'TLSv1.2' as const };
  const server = closing(createServer({ ...settings, pskCallback: () => psk }).listen(0, '127.0.0.1'));
  await once(server, 'listening');
  const client = SocketChannel.from(
    connect({
      ...settings,
      host: '127.0.0.1',
      port: (server.address() as { port: number }).port,
      pskCallback: () => ({ psk, identity: 'test' }),
      checkServerIdentity: () => undefined,
    }),
  );
  const echoing = echoed(closing(client));
  const served = SocketChannel.from(((await once(server, 'secureConnection')) as [TLSSocket])[0]);
  await served.write(await readAll(served));
  await served.close();
  expect(await echoing).toBe(true);
});

test("works over a child's standard input and output", async () => {
  const { stdin, stdout } = spawn('cat');
  expect(await echoed(closing(SocketChannel.from(Duplex.from({ readable: stdout, writable: stdin }))))).toBe(
    true,
  );
});

test('keeps all the output of a child that exits before its input ends', async () => {
  const child = spawn('head', ['-c', '250000', '/dev/zero']);
  const channel = closing(SocketChannel.from({ readable: child.stdout, writable: child.stdin }));
  await channel.readFully(Buffer.alloc(50_000));
  await expect(channel.write(data)).rejects.toThrow(IOError);
  expect((await readAll(channel)).length).toBe(200_000);
});

test('close ends both streams of a pair', async () => {
  const child = spawn('cat');
  await SocketChannel.from({ readable: child.stdout, writable: child.stdin }).close();
  expect(await once(child, 'close')).toEqual([0, null]);
});

test('takes a socket that is still connecting and already holds bytes', async () => {
  const server = await listen();
  const socket = connectPlain(server.address());
  socket.write('first ');
  const channel = closing(SocketChannel.from(socket));
  await channel.write(Buffer.from('second'));
  await channel.close();
  expect(String(await readAll(closing(await server.accept())))).toBe('first second');
});

test('a buffer can be reused although the stream keeps its chunks', async () => {
  const channel = closing(SocketChannel.from(new PassThrough()));
  const buffer = Buffer.alloc(2);
  for (const letter of 'abc') await channel.write(buffer.fill(letter));
  await channel.shutdownOutput();
  expect(String(await readAll(channel))).toBe('aabbcc');
});

test('a timed-out write reports exactly what the stream took', async () => {
  const channel = closing(SocketChannel.from(new PassThrough()));
  const src = ByteBuffer.wrap(Buffer.from(data));
  const error = await failure(channel.write(src, { timeout: 20 }));
  expect(error).toBeInstanceOf(TimeoutError);
  expect([error.bytesTransferred, src.hasRemaining()]).toEqual([src.position(), true]);
  src.array().fill(0);
  const [all] = await Promise.all([readAll(channel), channel.shutdownOutput()]);
  expect(all.equals(data.subarray(0, src.position()))).toBe(true);
});

test.each([
  [new Error('broken'), 'ERR_IO'],
  [undefined, 'ERR_STREAM_PREMATURE_CLOSE'],
])('after destroy(%s) what had arrived is read, and then calls fail', async (cause, code) => {
  const stream = new Duplex({ read: () => undefined, write: (_chunk, _encoding, done) => done() });
  const channel = closing(SocketChannel.from(stream));
  await loopTurn();
  for (let at = 0; at < 1 << 20; at += 1 << 16) stream.push(data.subarray(at, at + (1 << 16)));
  stream.destroy(cause);
  await expect(channel.write(Buffer.from('lost'))).rejects.toMatchObject({ code, bytesTransferred: 0 });
  const dst = Buffer.alloc(2 << 20);
  await expect(channel.readFully(dst)).rejects.toMatchObject({
    name: 'IOError',
    code,
    bytesTransferred: 1 << 20,
  });
  expect(dst.subarray(0, 1 << 20).equals(data.subarray(0, 1 << 20))).toBe(true);
});

test('a write that the stream fails later is rejected', async () => {
  const write = (_chunk: unknown, _encoding: unknown, done: (error: Error) => void) =>
    void setImmediate(done, new Error('no room'));
  const channel = closing(SocketChannel.from(new Duplex({ read: () => undefined, write })));
  await expect(channel.write(Buffer.from('x'))).rejects.toThrow('no room');
});

test('a stream that had ended or failed before is seen as such', async () => {
  const ended = new PassThrough().end().resume();
  await once(ended, 'close');
  expect(await SocketChannel.from(ended).read(Buffer.alloc(1))).toBe(-1);
  await expect(SocketChannel.from(new PassThrough().destroy()).read(Buffer.alloc(1))).rejects.toThrow(
    IOError,
  );
});

test('close ends the stream in good order and then destroys it', async () => {
  const stream = new PassThrough();
  await SocketChannel.from(stream).close();
  await once(stream, 'close');
  expect(stream.writableFinished).toBe(true);
});

test('calls that never wait still let timers run', async () => {
  const write = (_chunk: unknown, _encoding: unknown, done: () => void) => done();
  const channel = closing(SocketChannel.from(new Duplex({ read: () => undefined, write })));
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), 5);
  onTestFinished(() => clearTimeout(timer));
  const writeOn = async () => {
    for (let i = 0; i < 20_000_000; i++) await channel.write(data.subarray(0, 1), controller);
  };
  await expect(writeOn()).rejects.toMatchObject({ name: 'AbortError' });
});

describe('while calls that never wait give the event loop a turn', () => {
  /** Starts a read that the channel puts off although its byte is there. */
  async function putOff(options?: { timeout: number }) {
    const channel = closing(SocketChannel.from(new PassThrough()));
    await channel.write(Buffer.alloc(1000));
    await loopTurn();
    while (true) {
      const dst = ByteBuffer.allocate(1);
      const reading = channel.read(dst, options);
      if (dst.hasRemaining()) return { channel, reading };
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
      await reading;
    }
  }

  test('a read whose bytes have arrived does not time out', async () => {
    const { reading } = await putOff({ timeout: 0 });
    // Its timer is then due before the loop's next immediate.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3);
    expect(await reading).toBe(1);
  });

  test('close ends the calls before that turn', async () => {
    const { channel, reading } = await putOff();
    const turn = new Promise((resolve) => process.nextTick(resolve, 'too late'));
    const failures = Promise.all([reading, channel.read(Buffer.alloc(1))].map(failure));
    await channel.close();
    expect(await Promise.race([failures, turn])).toEqual(Array(2).fill(expect.any(ClosedChannelError)));
  });
});

test('refuses what is not a Duplex of bytes, or has a channel already', async () => {
  expect(() => SocketChannel.from(new Readable() as never)).toThrow(IllegalArgumentError);
  expect(() => SocketChannel.from(new PassThrough().setEncoding('utf8'))).toThrow(IllegalArgumentError);
  const objects = new PassThrough({ objectMode: true });
  const channel = closing(SocketChannel.from(objects));
  expect(() => SocketChannel.from(objects)).toThrow(IllegalStateError);
  objects.write({ not: 'bytes' });
  await expect(channel.read(Buffer.alloc(1))).rejects.toThrow(/needs bytes/);
});

test("a stream that was left corked, or with a 'readable' listener, still carries bytes", async () => {
  const stream = new PassThrough().on('readable', () => undefined);
  stream.cork();
  const channel = closing(SocketChannel.from(stream));
  const arrived = Buffer.alloc(3);
  await Promise.all([channel.write(Buffer.from('abc')), channel.readFully(arrived)]);
  expect(String(arrived)).toBe('abc');
});
