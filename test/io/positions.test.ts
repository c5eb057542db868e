// A file stream and its descriptor have one position.
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import fc from 'fast-check';
import { ByteBuffer, FileChannel } from 'nio-native';
import * as io from 'nio-native/io';
import { expect, onTestFinished, test } from 'vitest';
import { expectScript } from '../support/child.js';
import { fileOf } from '../support/patterns.js';

const SIZE = 200;
const counting = () => fileOf(Buffer.from(Array.from({ length: SIZE }, (_, index) => index)));

function borrowing(path: string) {
  const fd = openSync(path, 'r');
  onTestFinished(() => closeSync(fd));
  return new io.FileInputStream(fd);
}

test.each([
  ['a FileInputStream', (path) => new io.FileInputStream(path)],
  ['a FileInputStream on a borrowed descriptor', borrowing],
  ['a RandomAccessFile', (path) => new io.RandomAccessFile(path, 'r')],
])('%s, a channel and fs take turns on one descriptor', (_, open) => {
  const path = counting();
  const step = fc.tuple(fc.constantFrom('read', 'skip', 'channel', 'position', 'fs'), fc.nat(9));
  const check = fc.property(fc.array(step, { maxLength: 15 }), (steps) => {
    const stream = open(path);
    let channel;
    let at = 0;
    for (const [name, count] of steps) {
      if (name === 'channel' || name === 'position') channel ??= FileChannel.from(stream.getFD());
      if (name === 'read') expect(stream.read()).toBe(at++);
      if (name === 'skip') at += stream.skip?.(count) ?? stream.skipBytes(count);
      if (name === 'channel') at += channel.readSync(ByteBuffer.allocate(count));
      if (name === 'position') channel.position((at = 5 * count));
      if (name === 'fs') at += readSync(stream.getFD(), Buffer.alloc(count + 1));
      expect(stream.getFilePointer?.() ?? SIZE - stream.available()).toBe(at);
      expect(channel?.position() ?? at).toBe(at);
    }
    expect(stream.read()).toBe(at);
    channel?.closeSync();
    stream.close();
  });
  fc.assert(check, { seed: 17, numRuns: 60 });
});

test('a RandomAccessFile writes, seeks and shrinks where its channel does', () => {
  const path = fileOf('........');
  const file = new io.RandomAccessFile(path, 'rw');
  file.seek(1);
  const channel = FileChannel.from(file.getFD());
  channel.writeSync(ByteBuffer.wrap(Buffer.from('a')));
  file.writeBytes('b');
  file.seek(7);
  file.setLength(5);
  channel.writeSync(ByteBuffer.wrap(Buffer.from('c')));
  expect([readFileSync(path, 'utf8'), file.getFilePointer()]).toEqual(['.ab..c', 6]);
  channel.closeSync();
  file.close();
});

test.runIf(process.platform === 'linux')(
  'a FileInputStream shares its position without the addon too',
  async () => {
    const script = `
    import { readSync } from 'node:fs';
    import { FileInputStream } from 'nio-native/io';
    const input = new FileInputStream(process.argv[1]);
    input.skip(10);
    const two = Buffer.alloc(2);
    const first = input.read();
    readSync(input.getFD(), two);
    console.log(JSON.stringify([first, ...two, input.available(), input.skip(5), input.read()]));`;
    const options = { args: [counting()], nodeFlags: ['--no-addons'] };
    expect(await expectScript(script, options)).toEqual([10, 11, 12, SIZE - 13, 5, 18]);
  },
);

test('a file pointer that the descriptor cannot take stays where it is', (context) => {
  const file = new io.RandomAccessFile(counting(), 'r');
  onTestFinished(() => file.close());
  file.seek(2 ** 52);
  let code;
  try {
    file.getFD();
  } catch (error) {
    code = error.code;
  }
  context.skip(code === undefined, 'this file system takes any position');
  expect([code, file.getFilePointer(), file.read()]).toEqual(['EINVAL', 2 ** 52, -1]);
});
