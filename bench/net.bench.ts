// Socket channels against plain node:net on loopback, and the cost of a selection. The far end is this
// script again, in a process of its own, and the same for both contenders unless the work says otherwise.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream, writeFileSync } from 'node:fs';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { ByteBuffer, FileChannel } from 'nio-native';
import { SelectionKey, Selector, ServerSocketChannel, SocketChannel } from 'nio-native/net';
import { compare, megabytesPerSecond, nanosEach } from './support/harness.js';
import { scratchPath } from './support/peers.js';

const host = '127.0.0.1';
const ECHO_BYTES = 256 << 20;
const FILE_BYTES = 256 << 20;
const CHUNK_BYTES = 64 << 10;
const ROUND_TRIPS = 10_000;
const SELECTIONS = 5_000;

interface Ports {
  channelEcho: number;
  plainEcho: number;
  sink: number;
}

async function plainServer(serve: (socket: Socket) => void): Promise<number> {
  const server = createServer({ allowHalfOpen: true, noDelay: true }, serve).listen(0, host);
  await once(server, 'listening');
  return (server.address() as AddressInfo).port;
}

async function echo(channel: SocketChannel): Promise<void> {
  const buffer = ByteBuffer.allocate(4 * CHUNK_BYTES);
  while ((await channel.read(buffer.clear())) >= 0) await channel.write(buffer.flip());
  await channel.close();
}

async function runServers(): Promise<void> {
  process.once('disconnect', () => process.exit());
  const server = await ServerSocketChannel.open({ host, port: 0 });
  const ports: Ports = {
    channelEcho: server.address().port,
    plainEcho: await plainServer((socket) => socket.pipe(socket)),
    sink: await plainServer((socket) =>
      socket.on('end', () => socket.end(String(socket.bytesRead))).resume(),
    ),
  };
  process.send?.(ports);
  while (true) void echo(await server.accept());
}

async function plainStream(port: number): Promise<number> {
  const socket = connect({ host, port, noDelay: true }).resume();
  const chunk = Buffer.alloc(CHUNK_BYTES, 1);
  for (let sent = 0; sent < ECHO_BYTES; sent += CHUNK_BYTES)
    if (!socket.write(chunk)) await once(socket, 'drain');
  await once(socket.end(), 'close');
  return socket.bytesRead;
}

async function channelStream(port: number): Promise<number> {
  const channel = await SocketChannel.open({ host, port });
  const send = async (): Promise<void> => {
    const chunk = Buffer.alloc(CHUNK_BYTES, 1);
    for (let sent = 0; sent < ECHO_BYTES; sent += CHUNK_BYTES) await channel.write(chunk);
    await channel.shutdownOutput();
  };
  const sending = send();
  const buffer = ByteBuffer.allocate(CHUNK_BYTES);
  let received = 0;
  while ((await channel.read(buffer.clear())) >= 0) received += buffer.position();
  await sending;
  await channel.close();
  return received;
}

async function roundTrips(port: number): Promise<number> {
  const socket = connect({ host, port, noDelay: true });
  const message = Buffer.alloc(64, 1);
  socket.write(message);
  socket.on('data', () =>
    socket.bytesRead < ROUND_TRIPS * message.length ? socket.write(message) : socket.end(),
  );
  await once(socket, 'close');
  return socket.bytesRead;
}

async function pipeFile(path: string, port: number): Promise<number> {
  const socket = connect({ host, port, allowHalfOpen: true });
  await pipeline(createReadStream(path), socket);
  return Number(await text(socket));
}

async function transferFile(path: string, port: number): Promise<number> {
  const [file, channel] = await Promise.all([FileChannel.open(path), SocketChannel.open({ host, port })]);
  await file.transferTo(0, file.size(), channel);
  await channel.shutdownOutput();
  const count = ByteBuffer.allocate(32);
  const length = await channel.read(count);
  await Promise.all([file.close(), channel.close()]);
  return Number(count.flip().getString(length));
}

/** Selects one ready channel again and again, with `idle` more registered. */
async function selections(
  port: number,
  idle: number,
): Promise<{ run: () => Promise<number>; stop: () => void }> {
  const selector = new Selector();
  for (let i = 0; i <= idle; i++) {
    selector.register(
      await SocketChannel.open({ host, port }),
      i === 0 ? SelectionKey.OP_WRITE : SelectionKey.OP_READ,
    );
  }
  return {
    async run() {
      let ready = 0;
      for (let i = 0; i < SELECTIONS; i++) ready += (await selector.select()).length;
      return ready;
    },
    stop() {
      for (const key of selector.keys()) void key.channel().close();
    },
  };
}

async function runSuite(): Promise<void> {
  const servers = fork(fileURLToPath(import.meta.url), ['servers']);
  const [{ channelEcho, plainEcho, sink }] = (await once(servers, 'message')) as [Ports];
  const plain = {
    name: 'node:net',
    run: megabytesPerSecond(ECHO_BYTES, () => plainStream(plainEcho)),
    atLeast: 0.9,
  };
  await compare({
    work: 'echo server, 64 KiB writes',
    unit: 'MB/s',
    ours: megabytesPerSecond(ECHO_BYTES, () => plainStream(channelEcho)),
    peers: [plain],
  });
  await compare({
    work: 'echo, channels at both ends',
    unit: 'MB/s',
    ours: megabytesPerSecond(ECHO_BYTES, () => channelStream(channelEcho)),
    peers: [plain],
  });
  await compare({
    work: 'echo server, 64-byte round trip',
    unit: 'ns',
    ours: nanosEach(ROUND_TRIPS, () => roundTrips(channelEcho)),
    peers: [{ name: 'node:net', run: nanosEach(ROUND_TRIPS, () => roundTrips(plainEcho)) }],
  });

  const path = scratchPath('file');
  writeFileSync(path, Buffer.alloc(FILE_BYTES, 'file to socket'));
  await compare({
    work: 'file to socket',
    unit: 'MB/s',
    ours: megabytesPerSecond(FILE_BYTES, () => transferFile(path, sink)),
    peers: [
      {
        name: 'stream pipeline',
        run: megabytesPerSecond(FILE_BYTES, () => pipeFile(path, sink)),
        atLeast: 0.9,
      },
    ],
  });

  const [crowded, alone] = [await selections(plainEcho, 900), await selections(plainEcho, 0)];
  await compare({
    work: 'select one ready channel among 900 idle',
    unit: 'ns',
    ours: nanosEach(SELECTIONS, crowded.run),
    peers: [{ name: 'the same with none idle', run: nanosEach(SELECTIONS, alone.run) }],
  });
  crowded.stop();
  alone.stop();
  servers.disconnect();
}

await (process.argv[2] === 'servers' ? runServers() : runSuite());
