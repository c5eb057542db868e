import { ByteBuffer } from 'nio-native';
import * as io from 'nio-native/io';
import * as mime from 'nio-native/mime';
import * as net from 'nio-native/net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { closing } from '../net/support.js';

const input = () => new io.ByteArrayInputStream(Buffer.alloc(4));
const output = () => new io.ByteArrayOutputStream();
const { signal } = new AbortController();
const WAIT = { signal, timeout: 60_000 };
const SOCKET = { ...WAIT, noDelay: true, keepAlive: false };
const QP = { lineLength: 76, binary: true };
const CODEC = { ...QP, strict: false, charset: 'UTF-8' };
const listen = async (...args) => closing(await net.ServerSocketChannel.open(...args));
const connect = async (...args) => closing(await net.SocketChannel.open(...args));

/** A server with a connection that waits to be accepted, and that connection's client. */
async function waiting() {
  const server = await listen({ port: 0 });
  return { server, client: await connect(server.address()) };
}

/** A socket that has a byte to read. */
async function socket() {
  const { server, client } = await waiting();
  await client.write(Buffer.of(1));
  return closing(await server.accept());
}

const each = (names: string, known: object, call: (name: string, options) => unknown) =>
  names.split(' ').map((name) => [name, known, (options) => call(name, options)]);

// The call, all the options that it knows, and a use of it.
const CALLS = [
  ['LineInputStream', { charset: 'UTF-8', maxLineLength: 9 }, (o) => new io.LineInputStream(input(), o)],
  ['LineOutputStream', { charset: 'UTF-8' }, (o) => new io.LineOutputStream(output(), o)],
  ['toReadable', { highWaterMark: 9 }, (o) => io.toReadable(input(), o)],
  ["a stream's read", { signal }, (o) => io.Channels.newChannel(input()).read(ByteBuffer.allocate(1), o)],
  ["a stream's write", { signal }, (o) => io.Channels.newChannel(output()).write(ByteBuffer.allocate(1), o)],
  ...each(
    'Base64DecoderStream QPDecoderStream QDecoderStream',
    { strict: true },
    (name, o) => new mime[name](input(), o),
  ),
  ...each('createBase64Decoder createQPDecoder', { strict: true }, (name, o) => mime[name](o)),
  ['createBase64Encoder', { lineLength: 76 }, mime.createBase64Encoder],
  ['createQPEncoder', QP, mime.createQPEncoder],
  ['QPEncoderStream', QP, (o) => new mime.QPEncoderStream(output(), o)],
  ...each('encode decode', CODEC, (name, o) => mime.QuotedPrintableCodec[name]('a', o)),
  ["a codec's encode", CODEC, (o) => new mime.QuotedPrintableCodec().encode('a', o)],
  ["a codec's decode", CODEC, (o) => new mime.QuotedPrintableCodec().decode('a', o)],
  ['encodeText', { charset: 'UTF-8', encoding: 'B' }, (o) => mime.encodeText('é', o)],
  ['decodeText', { strict: true, keepUnknown: true }, (o) => mime.decodeText('a', o)],
  ["a server's options", { ...SOCKET, backlog: 9 }, (o) => listen({ port: 0 }, o)],
  ["a server's address", { ...SOCKET, backlog: 9, host: '127.0.0.1', port: 0 }, listen],
  ["a client's options", SOCKET, async (o) => connect((await listen({ port: 0 })).address(), o)],
  ["a client's address", SOCKET, async (o) => connect({ ...(await listen({ port: 0 })).address(), ...o })],
  ['accept', WAIT, async (o) => closing(await (await waiting()).server.accept(o))],
  ...each('read readFully write', WAIT, async (name, o) => (await socket())[name](Buffer.alloc(1), o)),
  ['shutdownOutput', WAIT, async (o) => (await socket()).shutdownOutput(o)],
  ['select', WAIT, (o) => new net.Selector().wakeup().select(o)],
  ['readFrame', { ...WAIT, maxLength: 9 }, (o) => net.readFrame(io.Channels.newChannel(input()), o)],
  ['writeFrame', WAIT, (o) => net.writeFrame(io.Channels.newChannel(output()), Buffer.of(1), o)],
];

test.each(CALLS)('%s warns once of an unknown option, and of no other', async (name, known, call) => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
  onTestFinished(() => warn.mockRestore());
  const unknown = `not for ${name}`;
  for (const options of [known, { ...known, [unknown]: 1 }, { ...known, [unknown]: 1 }]) await call(options);
  expect(warn.mock.calls).toEqual([[expect.stringContaining(unknown), { code: 'NIO_UNKNOWN_OPTION' }]]);
  for (const right of Object.keys(known)) expect(warn.mock.calls[0][0]).toContain(right);
});
