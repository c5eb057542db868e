import { spawnSync } from 'node:child_process';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import {
  AbortError,
  ByteBuffer,
  ByteOrder,
  DeviceChannel,
  EOFError,
  FileChannel,
  IllegalArgumentError,
  MapMode,
  TimeoutError,
  type ReadableByteChannel,
} from 'nio-native';
import { FrameTooLongError, readFrame, SocketChannel, writeFrame } from 'nio-native/net';
import { describe, expect, test, vi } from 'vitest';
import { failure, fifo } from '../device/support.js';
import { start } from '../support/child.js';
import { temporaryPath } from '../support/files.js';
import { evict, needsDisk } from '../support/machine.js';
import { pattern } from '../support/patterns.js';
import { channelPair, closing, FLOOD_BYTES, listen, withPeer } from './support.js';

const hasJdk = spawnSync('javac', ['-version']).status === 0;
const messages = [0, 1, 65_536, 65_537, 3, 2_000_000].map((length) => pattern(length + 7).subarray(7));

function header(length: number) {
  return ByteBuffer.allocate(4).putInt(0, length).view();
}

function framed(...parts: Uint8Array[]) {
  return Buffer.concat(parts.flatMap((part) => [header(part.length), part]));
}

/** A channel that gives `bytes` in pieces of the `sizes`, over and over. */
function trickle(bytes: Uint8Array, sizes = [1]): ReadableByteChannel {
  let at = 0;
  let reads = 0;
  return {
    isOpen: () => true,
    close: async () => undefined,
    async read(dst) {
      const count = Math.min(sizes[reads++ % sizes.length], dst.remaining(), bytes.length - at);
      dst.put(bytes, at, count);
      at += count;
      return count === 0 ? -1 : count;
    },
  };
}

function areMessages(frames: (ByteBuffer | null)[]) {
  return frames.length === messages.length && frames.every((frame, i) => frame?.view().equals(messages[i]));
}

async function textOf(frame: Promise<ByteBuffer | null>) {
  return String((await frame)?.view());
}

test('frames survive however their bytes are split or merged', async () => {
  const sizes = fc.array(fc.integer({ min: 1, max: 50 }), { minLength: 1 });
  const property = fc.asyncProperty(
    fc.array(fc.uint8Array({ maxLength: 40 })),
    sizes,
    async (sent, pieces) => {
      const channel = trickle(framed(...sent), pieces);
      for (const message of sent) expect((await readFrame(channel))?.view()).toEqual(Buffer.from(message));
      expect(await readFrame(channel)).toBeNull();
    },
  );
  await fc.assert(property, { seed: 8 });
});

describe('calls made all at once carry whole frames in order', () => {
  test('over a socket', async () => {
    const [sender, receiver] = await channelPair();
    const writes = messages.map((message) => writeFrame(sender, message));
    expect(areMessages(await Promise.all(messages.map(() => readFrame(receiver))))).toBe(true);
    await Promise.all(writes);
  });

  test('over a FIFO', async () => {
    const pipe = closing(await DeviceChannel.open(fifo(), 'r+'));
    const writes = messages.map((message) => writeFrame(pipe, message));
    expect(areMessages(await Promise.all(messages.map(() => readFrame(pipe))))).toBe(true);
    await Promise.all(writes);
  });

  test('through a file', async () => {
    const path = temporaryPath();
    const file = closing(await FileChannel.open(path, 'rw'));
    await Promise.all(messages.map((message) => writeFrame(file, message)));
    expect(readFileSync(path).equals(framed(...messages))).toBe(true);
    file.position(0);
    expect(areMessages(await Promise.all(messages.map(() => readFrame(file))))).toBe(true);
    expect(await readFrame(file)).toBeNull();
  });
});

test('writeFrame sends what remains of a buffer behind a big-endian length, and readFrame no more', async () => {
  const channel = closing(SocketChannel.from(new PassThrough()));
  const src = ByteBuffer.wrap(Buffer.from('..abc.'), 2, 3).order(ByteOrder.LITTLE_ENDIAN);
  await writeFrame(channel, src);
  expect(src.position()).toBe(5);
  await channel.write(Buffer.from('rest'));
  expect(await textOf(readFrame(channel))).toBe('abc');
  expect(channel.tryRead(Buffer.alloc(9))).toBe(4);
});

test.each([1, 2, 3, 4, 5, 6])('a frame cut after %i bytes is an EOFError, and stays one', async (length) => {
  const channel = trickle(framed(Buffer.from('abc')).subarray(0, length));
  for (let i = 0; i < 2; i++) {
    const error = await failure(readFrame(channel));
    expect([error instanceof EOFError, error.bytesTransferred]).toEqual([true, length]);
  }
});

test('a length above maxLength is refused before anything is allocated', async () => {
  const allocate = vi.spyOn(ByteBuffer, 'allocate');
  for (const length of [2 ** 26 + 1, 2 ** 31, 2 ** 32 - 1]) {
    const error = await failure(readFrame(trickle(header(length))));
    expect(error).toBeInstanceOf(FrameTooLongError);
    expect(error).toMatchObject({ length, maxLength: 2 ** 26 });
  }
  expect(Math.max(...allocate.mock.calls.flat())).toBe(4);
  allocate.mockRestore();
  await expect(readFrame(trickle(header(2 ** 26)))).rejects.toThrow(EOFError);
});

test('a refused frame can be read with a larger maxLength', async () => {
  const channel = trickle(framed(Buffer.from('abc')));
  await expect(readFrame(channel, { maxLength: 2 })).rejects.toThrow(FrameTooLongError);
  expect(await textOf(readFrame(channel, { maxLength: 3 }))).toBe('abc');
});

test('a read that is aborted or times out in mid-frame leaves its bytes to the next', async () => {
  const channel = closing(SocketChannel.from(new PassThrough()));
  const bytes = framed(Buffer.from('abcdef'));
  await channel.write(bytes.subarray(0, 2));
  await expect(readFrame(channel, { timeout: 10 })).rejects.toThrow(TimeoutError);
  await channel.write(bytes.subarray(2, 7));
  const controller = new AbortController();
  const aborted = failure(readFrame(channel, { signal: controller.signal, timeout: 600_000 }));
  const queued = failure(readFrame(channel, { timeout: 1 }));
  const last = readFrame(channel);
  expect(await queued).toMatchObject({ name: 'TimeoutError', bytesTransferred: 0 });
  controller.abort();
  expect(await aborted).toBeInstanceOf(AbortError);
  await channel.write(bytes.subarray(7));
  expect(await textOf(last)).toBe('abcdef');
});

test('a cut frame of a file is finished when the file grows, and forgotten when it is positioned', async () => {
  const path = temporaryPath();
  const bytes = framed(Buffer.from('one'), Buffer.from('two'));
  writeFileSync(path, bytes.subarray(0, 12));
  const file = closing(await FileChannel.open(path));
  for (let pass = 0; pass < 2; pass++) {
    expect(await textOf(readFrame(file.position(0)))).toBe('one');
    await expect(readFrame(file)).rejects.toThrow(EOFError);
  }
  appendFileSync(path, bytes.subarray(12));
  expect(await textOf(readFrame(file))).toBe('two');
});

test('no frame follows one that was cut', async () => {
  const { channel } = await withPeer();
  const src = ByteBuffer.allocate(FLOOD_BYTES);
  const [cut, next] = await Promise.all(
    [writeFrame(channel, src, { timeout: 50 }), writeFrame(channel, Buffer.from('next'))].map(failure),
  );
  expect(cut).toMatchObject({ name: 'TimeoutError', bytesTransferred: 4 + src.position() });
  expect(next).toMatchObject({ code: 'ERR_FRAME_CUT', bytesTransferred: 0 });
  await expect(writeFrame(channel, Buffer.from('later'))).rejects.toMatchObject({ code: 'ERR_FRAME_CUT' });
  expect(channel.isOpen()).toBe(true);
});

test('a write that is aborted before its first byte leaves the channel fit for frames', async () => {
  const [sender, receiver] = await channelPair();
  const dropped = ByteBuffer.allocate(5);
  const first = writeFrame(sender, ByteBuffer.allocate(FLOOD_BYTES));
  await expect(writeFrame(sender, dropped, { signal: AbortSignal.timeout(5) })).rejects.toThrow(AbortError);
  const last = writeFrame(sender, Buffer.from('last'));
  expect([(await readFrame(receiver))?.remaining(), await textOf(readFrame(receiver))]).toEqual([
    FLOOD_BYTES,
    'last',
  ]);
  await Promise.all([first, last]);
  expect(dropped.position()).toBe(0);
});

test('bad arguments are refused', async () => {
  const channel = closing(SocketChannel.from(new PassThrough()));
  await expect(readFrame(new PassThrough() as never)).rejects.toThrow(IllegalArgumentError);
  await expect(readFrame(channel, { maxLength: 2 ** 31 })).rejects.toThrow(IllegalArgumentError);
  await expect(writeFrame(null as never, Buffer.alloc(1))).rejects.toThrow(IllegalArgumentError);
  await expect(writeFrame(channel, 'text' as never)).rejects.toThrow(IllegalArgumentError);
});

test('frames go both ways with a Java SocketChannel', async ({ skip }) => {
  skip(!hasJdk, 'no JDK is on the PATH');
  const server = await listen();
  const { port } = server.address() as { port: number };
  const java = start(['java', 'test/net/FrameClient.java', String(port)]);
  const channel = closing(await server.accept({ timeout: 90_000 }));
  expect(await textOf(readFrame(channel))).toBe('Grüße from Java');
  for (const message of messages) {
    await writeFrame(channel, message);
    expect((await readFrame(channel))?.view().reverse().equals(message)).toBe(true);
  }
  await channel.shutdownOutput();
  expect(await readFrame(channel)).toBeNull();
  expect(await java.exited).toMatchObject({ code: 0, stderr: '' });
});

test('a short message on cold mapped pages is read in first, on Linux, and may be closed meanwhile', async (context) => {
  needsDisk(context);
  const path = temporaryPath();
  writeFileSync(path, pattern(50_000), { flush: true });
  evict(path);
  const mapping = closing(await FileChannel.open(path)).map(MapMode.READ_ONLY, 0, 50_000);
  context.skip(mapping.isLoaded(), 'the pages of the file could not be evicted');
  const channel = closing(SocketChannel.from(new PassThrough()));
  const write = vi.spyOn(channel, 'write');
  const writing = writeFrame(channel, mapping);
  expect(write).not.toHaveBeenCalled();
  mapping.close();
  const [message] = await Promise.all([readFrame(channel), writing]);
  expect(pattern(50_000).equals(message.view())).toBe(true);
});
