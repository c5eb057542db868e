import { appendFileSync, closeSync, fstatSync, openSync, readFileSync, truncateSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { EOFError, IllegalArgumentError, IndexOutOfBoundsError } from 'nio-native';
import * as io from 'nio-native/io';
import { describe, expect, test } from 'vitest';
import { fifo } from '../device/support.js';
import { expectScript } from '../support/child.js';
import { temporaryDirectory, temporaryPath } from '../support/files.js';
import { fileOf } from '../support/patterns.js';
import { descriptorsOf, pattern, thrownBy } from './support.js';

const GIB = 2 ** 30;

const OPENERS: [string, (path: string) => Disposable][] = [
  ['FileInputStream', (path) => new io.FileInputStream(path)],
  ['SharedFileInputStream', (path) => new io.SharedFileInputStream(path)],
  ['RandomAccessFile', (path) => new io.RandomAccessFile(path, 'r')],
];

test.each(OPENERS)('%s names what it cannot open, and leaks nothing', (_name, open) => {
  const directory = temporaryDirectory();
  const path = `${directory}/missing`;
  expect(thrownBy(() => open(path))).toMatchObject({
    name: 'IOError',
    code: 'ENOENT',
    syscall: 'open',
    path,
  });
  expect(thrownBy(() => open(directory))).toMatchObject({ code: 'EISDIR', path: directory });
  expect(descriptorsOf(directory)).toBe(0);
});

describe('file streams', () => {
  test('create, append and empty, by any kind of path', () => {
    const path = temporaryPath();
    const write = (stream: io.FileOutputStream, text: string) => {
      stream.write(Buffer.from(text));
      stream.close();
      return readFileSync(path, 'utf8');
    };
    expect(write(new io.FileOutputStream(pathToFileURL(path)), 'ab')).toBe('ab');
    expect(write(new io.FileOutputStream(Buffer.from(path), true), 'c')).toBe('abc');
    expect(() => new io.FileOutputStream(path, 'a' as never)).toThrow(IllegalArgumentError);
    expect(readFileSync(path, 'utf8')).toBe('abc');
    expect(write(new io.FileOutputStream(path), 'd')).toBe('d');
  });

  test('follow a growing file, and never skip past its end', () => {
    const path = fileOf('abc');
    const stream = new io.FileInputStream(path);
    expect([stream.skip(10), stream.read()]).toEqual([3, -1]);
    appendFileSync(path, 'de');
    expect([stream.available(), String(stream.readAllBytes())]).toEqual([2, 'de']);
    stream.close();
    expect(thrownBy(() => stream.read()).code).toBe('ERR_CLOSED_STREAM');
  });

  test('read a file whose size is given as 0', () => {
    const stream = new io.FileInputStream('/proc/self/cmdline');
    stream.skipNBytes(2);
    expect(stream.readAllBytes()).toEqual(readFileSync('/proc/self/cmdline').subarray(2));
    stream.close();
  });

  test('leave a borrowed descriptor open, and go on from its position', () => {
    const fd = openSync(fileOf('abcd'), 'r');
    const first = new io.FileInputStream(fd);
    first.skip(2);
    first.close();
    const second = new io.FileInputStream(fd);
    expect([String(second.readAllBytes()), fstatSync(second.getFD()).size]).toEqual(['cd', 4]);
    closeSync(fd);
  });

  test('report a full disk from close(), and release the descriptor', () => {
    const before = descriptorsOf('/dev/full');
    const stream = new io.PrintStream(new io.BufferedOutputStream(new io.FileOutputStream('/dev/full')));
    stream.print('lost');
    expect(thrownBy(() => stream.close())).toMatchObject({
      code: 'ENOSPC',
      path: '/dev/full',
      bytesTransferred: 0,
    });
    expect(descriptorsOf('/dev/full')).toBe(before);
  });

  test.each(['blocking', 'non-blocking'])('carry every byte through a slow %s FIFO', async (mode) => {
    const prelude = `
      import { constants, openSync } from 'node:fs';
      import { DigestInputStream, FileInputStream, FileOutputStream } from 'nio-native/io';
      const [path, mode] = process.argv.slice(1);
      const sleep = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
      // The first open waits for the other side.
      const end = (flags) => mode === 'blocking' ? path : (openSync(path, flags), openSync(path, flags | constants.O_NONBLOCK));
      const data = Buffer.alloc(300000, 'abcdefg');`;
    const options = { args: [fifo(), mode] };
    const [, result] = await Promise.all([
      expectScript(
        `${prelude} const out = new FileOutputStream(end(constants.O_WRONLY)); sleep(); out.write(data); sleep(); out.write(7);`,
        options,
      ),
      expectScript(
        `${prelude} const input = new FileInputStream(end(constants.O_RDONLY));
        input.skipNBytes(10); sleep();
        console.log(JSON.stringify([input.readNBytes(299990).equals(data.subarray(10)), input.read(), input.read()]));`,
        options,
      ),
    ]);
    expect(result).toEqual([true, 7, -1]);
  });

  test('are closed after garbage collection', async () => {
    const counts = await expectScript(
      `import { readdirSync } from 'node:fs';
      import { setTimeout } from 'node:timers/promises';
      import { SharedFileInputStream } from 'nio-native/io';
      const count = () => readdirSync('/proc/self/fd').length;
      await setTimeout(1);
      const before = count();
      const kept = new SharedFileInputStream(process.argv[1]).newStream(1, -1);
      (() => new SharedFileInputStream(process.argv[1]).newStream(0, 1))();
      const opened = count() - before;
      for (let i = 0; i < 500 && count() > before + 1; i++) { gc(); await setTimeout(5); }
      console.log(JSON.stringify([opened, count() - before, kept.read()]));`,
      { args: [fileOf('ab')] },
    );
    expect(counts).toEqual([2, 1, 0x62]);
  });
});

test('what needs positions refuses a FIFO without waiting for a writer', async () => {
  const codes = await expectScript(
    `import { RandomAccessFile, SharedFileInputStream } from 'nio-native/io';
    const codeOf = (open) => { try { open(process.argv[1]); } catch (error) { return error.code; } };
    console.log(JSON.stringify([codeOf((path) => new SharedFileInputStream(path)), codeOf((path) => new RandomAccessFile(path, 'r'))]));`,
    { args: [fifo()] },
  );
  expect(codes).toEqual(['ESPIPE', 'ESPIPE']);
});

describe('SharedFileInputStream', () => {
  test('nests on one descriptor, which the last stream closes', () => {
    const path = fileOf('0123456789');
    const root = new io.SharedFileInputStream(path);
    root.read();
    const child = root.newStream(2, -1);
    const grandchild = child.newStream(1, 5);
    expect([root.getPosition(), child.getPosition(), descriptorsOf(path)]).toEqual([1, 0, 1]);
    root.close();
    root.close();
    expect(String(child.readAllBytes())).toBe('23456789');
    child.close();
    expect([String(grandchild.readAllBytes()), grandchild.getPosition(), descriptorsOf(path)]).toEqual([
      '3456',
      4,
      1,
    ]);
    for (const call of [() => root.read(), () => root.newStream(0, 1), () => root.getPosition()]) {
      expect(thrownBy(call).code).toBe('ERR_CLOSED_STREAM');
    }
    grandchild.close();
    expect(descriptorsOf(path)).toBe(0);
  });

  test('refuses a range outside itself, and holds nothing for it', () => {
    const path = fileOf('0123');
    const root = new io.SharedFileInputStream(path);
    for (const [start, end] of [
      [0, 5],
      [5, -1],
      [3, 2],
    ])
      expect(() => root.newStream(start, end)).toThrow(IndexOutOfBoundsError);
    for (const [start, end] of [
      [-1, 2],
      [0, -2],
      [0.5, 2],
    ])
      expect(() => root.newStream(start, end)).toThrow(IllegalArgumentError);
    expect(() => new io.SharedFileInputStream(path, 0)).toThrow(IllegalArgumentError);
    root.close();
    expect(descriptorsOf(path)).toBe(0);
  });

  test('reaches past 4 GiB, with a mark that never expires', () => {
    const path = temporaryPath();
    const file = new io.RandomAccessFile(path, 'rw');
    file.writeBytes('head');
    file.seek(5 * GIB);
    file.writeUTF('far away');
    expect(file.length()).toBe(5 * GIB + 10);
    file.close();
    const root = new io.SharedFileInputStream(path);
    root.read();
    root.mark(0);
    expect(root.skip(5 * GIB - 1)).toBe(5 * GIB - 1);
    expect([new io.DataInputStream(root).readUTF(), root.getPosition()]).toEqual(['far away', 5 * GIB + 10]);
    root.reset();
    expect([String(root.readNBytes(3)), root.available()]).toEqual(['ead', 5 * GIB + 6]);
    const outer = root.newStream(GIB, -1);
    const inner = outer.newStream(4 * GIB + 2, 4 * GIB + 5);
    expect(String(inner.readAllBytes())).toBe('far');
    const plain = new io.FileInputStream(path);
    plain.skipNBytes(5 * GIB + 6);
    expect(String(plain.readAllBytes())).toBe('away');
    for (const stream of [root, outer, inner, plain]) stream.close();
  });

  test('does not pass a truncated file off as complete', () => {
    const path = fileOf(pattern(100));
    const stream = new io.SharedFileInputStream(path, 8);
    truncateSync(path, 30);
    const error = thrownBy(() => stream.readAllBytes());
    expect(error).toBeInstanceOf(EOFError);
    expect(error).toMatchObject({
      path,
      bytesTransferred: 30,
      message: expect.stringContaining('truncated'),
    });
    stream.close();
  });
});

describe('RandomAccessFile', () => {
  test('keeps to its mode', () => {
    const path = fileOf('ab');
    expect(() => new io.RandomAccessFile(path, 'w' as never)).toThrow(/'r', 'rw', 'rws', 'rwd'/);
    const file = new io.RandomAccessFile(path, 'r');
    expect(thrownBy(() => file.writeInt(1)).code).toBe('EBADF');
    expect([file.getFilePointer(), file.readShort()]).toEqual([0, 0x6162]);
    file.close();
    expect(thrownBy(() => file.seek(0)).code).toBe('ERR_CLOSED_STREAM');
  });

  test.each([
    ['rw', 0],
    ['rwd', 0o10000],
    ['rws', 0o4010000],
  ] as const)('opens %s with the right sync flags', (mode, expected) => {
    const file = new io.RandomAccessFile(temporaryPath(), mode);
    const [, flags] = /flags:\s+(\d+)/.exec(readFileSync(`/proc/self/fdinfo/${file.getFD()}`, 'utf8'))!;
    expect(parseInt(flags, 8) & 0o4010000).toBe(expected);
    file.close();
  });
});
