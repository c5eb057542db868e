// Every socket here is on loopback or in a temporary directory, and ends with its test.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { ByteBuffer } from 'nio-native';
import { ServerSocketChannel, SocketChannel, type ServerSocketOptions } from 'nio-native/net';
import { onTestFinished } from 'vitest';
import { temporaryPath } from '../support/files.js';

export type Transport = 'tcp' | 'unix';
export const TRANSPORTS: Transport[] = ['tcp', 'unix'];
/** More than the kernel's buffers of one loopback connection hold. */
export const FLOOD_BYTES = 64 << 20;

export function closing<Closeable extends { close(): unknown }>(closeable: Closeable) {
  onTestFinished(async () => void (await closeable.close()));
  return closeable;
}

export async function listen(transport: Transport = 'tcp', options?: ServerSocketOptions) {
  const address = transport === 'tcp' ? { port: 0 } : { path: temporaryPath('socket') };
  return closing(await ServerSocketChannel.open(address, options));
}

/** A `node:net` client that reads nothing until it is told to. */
export async function plainClient(server: ServerSocketChannel) {
  const socket = connect({ ...server.address(), allowHalfOpen: true }).pause();
  socket.on('error', () => undefined);
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  return socket;
}

/** A channel whose peer is a plain socket. */
export async function withPeer(transport: Transport = 'tcp') {
  const server = await listen(transport);
  const peer = await plainClient(server);
  return { channel: closing(await server.accept()), peer };
}

export async function channelPair(transport: Transport = 'tcp') {
  const server = await listen(transport);
  return [closing(await SocketChannel.open(server.address())), closing(await server.accept())];
}

/** All that a socket receives until its end. It stays open. */
export async function received(socket: Socket) {
  const chunks: Buffer[] = [];
  socket.on('data', (chunk: Buffer) => chunks.push(chunk)).resume();
  await once(socket, 'end');
  return Buffer.concat(chunks);
}

export async function readAll(channel: SocketChannel) {
  const chunks: Buffer[] = [];
  const buffer = ByteBuffer.allocate(100_000);
  while ((await channel.read(buffer.clear())) >= 0) chunks.push(Buffer.from(buffer.flip().view()));
  return Buffer.concat(chunks);
}
