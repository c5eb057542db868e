import { cpSync, readFileSync, rmSync, symlinkSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { gunzipSync } from 'node:zlib';
import { ByteBuffer, ClosedChannelError, FileChannel, IllegalArgumentError } from 'nio-native';
import * as io from 'nio-native/io';
import { describe, expect, test } from 'vitest';
import { fifo } from '../device/support.js';
import { expectScript, projectRoot, start } from '../support/child.js';
import { temporaryDirectory, temporaryPath } from '../support/files.js';
import { needsPlainProcess } from '../support/machine.js';
import { fileOf } from '../support/patterns.js';
import { pattern, Sink, Trickle } from './support.js';

describe("Node's streams", () => {
  test('carry the bytes, and close both ends once', async () => {
    const [source, sink] = [new Trickle(pattern(100_000), 9000), new Sink()];
    await pipeline(io.toReadable(source), io.toWritable(new io.BufferedOutputStream(sink)));
    expect(sink.bytes().equals(pattern(100_000))).toBe(true);
    expect([source.closes, sink.events]).toEqual([1, ['flush', 'close']]);
  });

  test('report a failed read, write or close', async () => {
    const source = new Trickle(pattern(9), 2, 5);
    await expect(buffer(io.toReadable(source))).rejects.toThrow('The source failed');
    expect(source.closes).toBe(1);
    for (const wrap of [(sink: Sink) => sink, (sink: Sink) => new io.BufferedOutputStream(sink)]) {
      const sink = new Sink(3);
      await expect(pipeline(Readable.from([pattern(9)]), io.toWritable(wrap(sink)))).rejects.toThrow('full');
      expect(sink.events).toEqual(['close']);
    }
  });

  test('heed back-pressure, and let a timer abort an endless source', async () => {
    const result = await expectScript(`
      import { Writable } from 'node:stream';
      import { pipeline } from 'node:stream/promises';
      import { InputStream, toReadable } from 'nio-native/io';
      class Endless extends InputStream {
        reads = 0;
        read(bytes, offset, length) { this.reads++; return length; }
        close() { this.closed = true; }
      }
      const run = async (write) => {
        const source = new Endless();
        const controller = new AbortController();
        setTimeout(() => controller.abort(), 50);
        const error = await pipeline(toReadable(source), new Writable({ write }), { signal: controller.signal }).catch((e) => e);
        return [error.name, source.closed, source.reads];
      };
      console.log(JSON.stringify([await run(() => {}), await run((chunk, encoding, done) => done())]));`);
    expect(result[0][2]).toBeLessThan(5);
    expect(result).toEqual(Array(2).fill(['AbortError', true, expect.any(Number)]));
  });
});

describe('Channels', () => {
  test('a channel on a stream fills direct buffers, and ends with -1', async () => {
    const source = new Trickle(pattern(5), 3);
    const channel = io.Channels.newChannel(source);
    const dst = ByteBuffer.allocateDirect(8);
    await expect(channel.read(dst.asReadOnlyBuffer())).rejects.toThrow(IllegalArgumentError);
    await expect(channel.read(dst, { signal: AbortSignal.abort() })).rejects.toMatchObject({
      name: 'AbortError',
    });
    expect(await channel.read(ByteBuffer.allocate(0))).toBe(0);
    expect([await channel.read(dst), await channel.read(dst), await channel.read(dst)]).toEqual([3, 2, -1]);
    expect(dst.flip().asBuffer()).toEqual(pattern(5));
    await channel[Symbol.asyncDispose]();
    await channel.close();
    expect([channel.isOpen(), source.closes]).toEqual([false, 1]);
    await expect(channel.read(dst)).rejects.toThrow(ClosedChannelError);
  });

  test('a failed write leaves the buffer at what the stream took', async () => {
    const src = ByteBuffer.wrap(pattern(9));
    await expect(io.Channels.newChannel(new Sink(4)).write(src)).rejects.toMatchObject({
      bytesTransferred: 4,
    });
    expect(src.position()).toBe(4);
  });

  test('a FileChannel transfers from and to streams', async () => {
    const data = pattern(200_000);
    const file = await FileChannel.open(temporaryPath(), 'rw');
    const sink = new io.ByteArrayOutputStream();
    await file.transferFrom(io.Channels.newChannel(new Trickle(data, 70_000)), 0, data.length);
    await file.transferTo(0, data.length, io.Channels.newChannel(sink));
    expect(sink.toByteArray().equals(data)).toBe(true);
    const stream = io.Channels.newInputStream(file);
    expect([stream.skip(150_000), file.position(), stream.available()]).toEqual([150_000, 150_000, 50_000]);
    stream.close();
    expect(file.isOpen()).toBe(false);
  });

  test('streams run on a DeviceChannel', async () => {
    const path = fifo();
    const text = await expectScript(
      `import { DeviceChannel } from 'nio-native';
      import { Channels, DataInputStream, DataOutputStream } from 'nio-native/io';
      const device = DeviceChannel.openSync(process.argv[1], 'r+');
      new DataOutputStream(Channels.newOutputStream(device)).writeUTF('é');
      const input = new DataInputStream(Channels.newInputStream(device).buffered());
      console.log(JSON.stringify(input.readUTF()));
      input.close();`,
      { args: [path] },
    );
    expect(text).toBe('é');
  });

  test('a channel without synchronous calls is refused', () => {
    const channel = { read: async () => -1, write: async () => 0, close: async () => {} } as never;
    expect(() => io.Channels.newInputStream(channel)).toThrow(/readSync.*streams are synchronous/);
    expect(() => io.Channels.newOutputStream(channel)).toThrow(/writeSync/);
    expect(() => io.Channels.newChannel(channel)).toThrow(/an InputStream or an OutputStream/);
  });
});

describe('the entry points', () => {
  function copyOfPackage(...omitted: string[]) {
    const root = temporaryDirectory();
    cpSync(join(projectRoot, 'dist'), join(root, 'dist'), { recursive: true });
    cpSync(join(projectRoot, 'package.json'), join(root, 'package.json'));
    symlinkSync(join(projectRoot, 'node_modules'), join(root, 'node_modules'));
    for (const folder of omitted) rmSync(join(root, 'dist', folder), { recursive: true });
    return root;
  }

  test('work in a package that has no addon', async () => {
    const result = await expectScript(
      `const load = (name) => import(process.argv[1] + '/dist/' + name);
      const [core, io, mime] = await Promise.all(['index.js', 'io/index.js', 'mime/index.js'].map(load));
      const path = process.argv[1] + '/data';
      const out = new io.LineOutputStream(new mime.Base64EncoderStream(new io.FileOutputStream(path)));
      out.writeln(mime.encodeText('é'));
      out.close();
      const bytes = core.ByteBuffer.allocate(99);
      await io.Channels.newChannel(new mime.Base64DecoderStream(new io.SharedFileInputStream(path))).read(bytes);
      const line = new io.LineInputStream(new io.ByteBufferInputStream(bytes.flip())).readLine();
      let hasAddon = true;
      try { core.ByteBuffer.allocateDirect(1); } catch { hasAddon = false; }
      console.log(JSON.stringify([mime.decodeText(line), hasAddon]));`,
      { args: [copyOfPackage()] },
    );
    expect(result).toEqual(['é', false]);
  });

  test('are not loaded by the core', async () => {
    const script = `console.log(JSON.stringify('ByteBuffer' in await import(process.argv[1] + '/dist/index.js')))`;
    expect(await expectScript(script, { args: [copyOfPackage('io', 'mime')] })).toBe(true);
  });
});

describe('the example base64-gzip-range', () => {
  async function run(path: string, from: number, to: number) {
    const output = temporaryPath();
    const command = [process.execPath, 'out/examples/base64-gzip-range.js', path, `${from}`, `${to}`, output];
    const { code, stdout, stderr } = await start(command).exited;
    expect(code, stderr).toBe(0);
    return { output, megabytes: Number(/(\d+) MB/.exec(stdout)![1]) };
  }

  test('encodes just the range, and takes little more memory for 300 MB beyond 4 GiB', async (context) => {
    needsPlainProcess(context);
    const path = fileOf(pattern(200_000));
    const small = await run(path, 1000, 150_001);
    const decoded = Buffer.from(String(gunzipSync(readFileSync(small.output))), 'base64');
    expect(decoded.equals(pattern(200_000).subarray(1000, 150_001))).toBe(true);
    truncateSync(path, 2 ** 32 + 300e6);
    const large = await run(path, 2 ** 32, -1);
    const gzipped = readFileSync(large.output);
    expect(gzipped.readUInt32LE(gzipped.length - 4)).toBe(400e6 + 2 * Math.floor(400e6 / 76));
    expect(large.megabytes - small.megabytes).toBeLessThan(150);
  });
});
