import { createHash, createHmac } from 'node:crypto';
import { ByteBuffer, ClosedBufferError, IllegalArgumentError, IndexOutOfBoundsError } from 'nio-native';
import * as io from 'nio-native/io';
import { describe, expect, test } from 'vitest';
import { expectScript } from '../support/child.js';
import { fileOf } from '../support/patterns.js';
import { pattern, Sink, thrownBy, Trickle } from './support.js';

describe('BufferedInputStream', () => {
  test('allocates on first use, and not for reads that bypass it', async () => {
    const sizes = await expectScript(`
      import { BufferedInputStream, ByteArrayInputStream } from 'nio-native/io';
      const before = process.memoryUsage().arrayBuffers;
      const grown = () => Math.round((process.memoryUsage().arrayBuffers - before) / 2 ** 25);
      const stream = new BufferedInputStream(new ByteArrayInputStream(new Uint8Array(0)), 2 ** 25);
      const sizes = [grown()];
      const large = new Uint8Array(2 ** 25);
      stream.read(large);
      sizes.push(grown());
      stream.read();
      console.log(JSON.stringify([...sizes, grown(), large.length / 2 ** 25]));`);
    expect(sizes).toEqual([0, 1, 2, 1]);
  });

  test('is bypassed by a large read only while no mark is set', () => {
    const source = new Trickle(pattern(500), 500);
    const stream = new io.BufferedInputStream(source, 16);
    expect(stream.read(new Uint8Array(100))).toBe(100);
    stream.mark(200);
    expect(stream.read(new Uint8Array(100))).toBe(16);
    expect(source.requests).toEqual([100, 16]);
  });

  test('grows to honour a readlimit, and drops the mark beyond it', () => {
    const data = pattern(5000);
    const stream = new io.BufferedInputStream(new Trickle(data, 7), 4);
    stream.skipNBytes(3);
    stream.mark(1000);
    stream.readNBytes(1000);
    stream.reset();
    expect(stream.readNBytes(1001)).toEqual(data.subarray(3, 1004));
    expect(thrownBy(() => stream.reset()).code).toBe('ERR_INVALID_MARK');
  });

  test('buffered() wraps only where that helps', () => {
    const path = fileOf('abc');
    const file = new io.FileInputStream(path);
    const wrapped = file.buffered();
    expect(wrapped).toBeInstanceOf(io.BufferedInputStream);
    const others = [
      new io.ByteArrayInputStream(pattern(1)),
      new io.ByteBufferInputStream(ByteBuffer.allocate(1)),
      new io.SharedFileInputStream(path),
    ];
    for (const stream of [wrapped, ...others]) {
      expect(stream.buffered()).toBe(stream);
      stream.close();
    }
  });

  test.each([0, -1, 1.5, 2 ** 31, '8'])('refuses the size %s', (size) => {
    expect(() => new io.BufferedInputStream(new Trickle(pattern(1)), size as number)).toThrow(
      IllegalArgumentError,
    );
  });
});

describe('BufferedOutputStream', () => {
  test('holds small writes and passes large ones on in order', () => {
    const sink = new Sink();
    const stream = new io.BufferedOutputStream(sink, 4);
    stream.write(Uint8Array.of(1, 2, 3));
    expect(sink.taken).toEqual([]);
    stream.write(Uint8Array.of(4, 5, 6, 7));
    expect(sink.taken).toEqual([1, 2, 3, 4, 5, 6, 7]);
  });

  test('writes nothing twice when a failed flush is tried again', () => {
    const sink = new Sink(2);
    const stream = new io.BufferedOutputStream(sink, 8);
    stream.write(pattern(6));
    expect(thrownBy(() => stream.flush()).bytesTransferred).toBe(2);
    expect(thrownBy(() => stream.write(pattern(6))).bytesTransferred).toBe(0);
    sink.room = Infinity;
    stream.flush();
    expect(sink.bytes()).toEqual(pattern(6));
  });
});

describe('streams in memory', () => {
  test('ByteArrayOutputStream gives copies and text, and outlives close()', () => {
    const stream = new io.ByteArrayOutputStream();
    stream.writeBytes(Buffer.from('é'));
    stream.toByteArray().fill(0);
    stream.close();
    stream.write(0x80);
    expect([stream.size(), `${stream}`, stream.toString('windows-1252')]).toEqual([3, 'é\ufffd', 'Ã©€']);
    stream.writeTo(stream);
    expect(stream.toByteArray().toString('hex')).toBe('c3a980c3a980');
    stream.reset();
    expect(stream.size()).toBe(0);
  });

  test('shared streams nest, with positions of their own', () => {
    const child = new io.SharedByteArrayInputStream(Buffer.from('0123456789'), 1, 8).newStream(2, -1);
    child.skip(2);
    expect([
      child.getPosition(),
      String(child.newStream(1, 3).readAllBytes()),
      String(child.readAllBytes()),
    ]).toEqual([2, '45', '5678']);
    expect(() => child.newStream(0, 7)).toThrow(IndexOutOfBoundsError);
  });

  test('a stream over memory that has gone throws instead of ending', () => {
    const buffer = ByteBuffer.allocateDirect(8);
    const streams = [new io.ByteBufferInputStream(buffer), new io.ByteArrayInputStream(buffer.asBuffer())];
    buffer.close();
    for (const stream of streams) {
      expect(() => stream.read()).toThrow(ClosedBufferError);
      expect(() => stream.readAllBytes()).toThrow(ClosedBufferError);
    }
  });

  test('a stream over a mapping whose file was cut throws', async () => {
    const names = await expectScript(
      `import { truncateSync } from 'node:fs';
      import { FileChannel, MapMode } from 'nio-native';
      import { ByteArrayInputStream, ByteBufferInputStream } from 'nio-native/io';
      const map = () => FileChannel.openSync(process.argv[1]).map(MapMode.READ_ONLY, 0, 200000);
      const streams = [new ByteBufferInputStream(map()), new ByteArrayInputStream(map().asBuffer())];
      truncateSync(process.argv[1], 0);
      console.log(JSON.stringify(streams.map((stream) => { try { stream.readAllBytes(); } catch (error) { return error.name; } })));`,
      { args: [fileOf(pattern(200_000))] },
    );
    expect(names).toEqual(['MappingFaultError', 'MappingFaultError']);
  });

  test('ByteArrayDataSource takes streams, and strings in the charset of its type', () => {
    const hexOf = (data: string | io.InputStream, type: string) =>
      new io.ByteArrayDataSource(data, type).getInputStream().readAllBytes().toString('hex');
    expect(hexOf('é', 'text/plain')).toBe('c3a9');
    expect(hexOf('é', 'text/plain; name="a;charset=x"; CHARSET="iso-8859-1"')).toBe('e9');
    expect(hexOf(new Trickle(Uint8Array.of(1, 2)), 'a/b')).toBe('0102');
    const source = new io.ByteArrayDataSource('', 'a/b');
    source.setName('n');
    expect([source.getName(), source.getContentType()]).toEqual(['n', 'a/b']);
  });
});

describe('digest streams', () => {
  const data = pattern(100);

  test('digest what is read or skipped while they are on', () => {
    const stream = new io.DigestInputStream(new Trickle(data, 7), 'SHA-256');
    stream.read();
    stream.skipNBytes(20);
    stream.readNBytes(29);
    stream.on(false);
    stream.readAllBytes();
    expect(stream.getMessageDigest().digest()).toEqual(
      createHash('sha256').update(data.subarray(0, 50)).digest(),
    );
  });

  test('digest just what the sink took', () => {
    const stream = new io.DigestOutputStream(new Sink(40), createHmac('sha1', 'key'));
    stream.write(data[0]);
    expect(() => stream.write(data, 1, 99)).toThrow('full');
    expect(stream.getMessageDigest().digest()).toEqual(
      createHmac('sha1', 'key').update(data.subarray(0, 40)).digest(),
    );
  });

  test('name an unknown algorithm', () => {
    expect(() => new io.DigestOutputStream(new Sink(), 'sha-0.5')).toThrow(/sha-0\.5/);
  });
});
