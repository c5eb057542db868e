// A decoder fills an array as far as its source can go without waiting, and no further.
import { execFileSync } from 'node:child_process';
import { FileChannel } from 'nio-native';
import * as io from 'nio-native/io';
import { Base64DecoderStream, QPDecoderStream } from 'nio-native/mime';
import { expect, onTestFinished, test } from 'vitest';
import { latin1, pattern } from '../io/support.js';
import { expectScript } from '../support/child.js';
import { temporaryPath } from '../support/files.js';
import { fileOf } from '../support/patterns.js';

test('what has arrived on a pipe that stays open can be read', async () => {
  const path = temporaryPath();
  execFileSync('mkfifo', [path]);
  const script = `
    import { openSync, readSync, writeSync } from 'node:fs';
    import * as io from 'nio-native/io';
    import * as mime from 'nio-native/mime';
    const fd = openSync(process.argv[1], 'r+');
    const pipe = () => new io.FileInputStream(fd);
    const results = [];
    const readOnce = (input, sent) => {
      const bytes = Buffer.alloc(9000);
      writeSync(fd, sent);
      results.push(bytes.toString('utf8', 0, input.read(bytes)));
    };
    for (const source of [pipe(), pipe().buffered(), new io.SequenceInputStream([pipe()])]) {
      readOnce(new mime.Base64DecoderStream(source), 'YWJjZG');
      readOnce(new mime.QDecoderStream(source), 'a=62c');
      readOnce(new mime.QPDecoderStream(new mime.Base64DecoderStream(source)), btoa('a=62c') + '\\r\\n');
    }
    class OwnSource extends io.InputStream {
      _readBytes = (bytes, offset, length) => readSync(fd, bytes, offset, length, null);
    }
    for (const source of [pipe(), new OwnSource()]) {
      const lines = new io.LineInputStream(new mime.QPDecoderStream(source));
      for (const line of ['caf=C3=A9', 'a=\\r\\nb']) {
        writeSync(fd, line + '\\r\\n');
        results.push(lines.readLine());
      }
    }
    const own = (Decoder) => new Decoder(new OwnSource());
    readOnce(own(mime.QPDecoderStream), 'one\\r\\ntw');
    readOnce(own(mime.Base64DecoderStream), btoa('three\\n'));
    const parts = () => [new io.ByteArrayInputStream(Buffer.from('four\\nfi')), pipe()];
    for (const inputs of [parts(), parts().values()]) {
      readOnce(new mime.QPDecoderStream(new io.SequenceInputStream(inputs)), '');
    }
    console.log(JSON.stringify(results));`;
  const results = await expectScript(script, { args: [path] });
  expect(results.slice(0, 9)).toEqual(Array(9).fill(expect.stringMatching(/^abcd?$/)));
  expect(results.slice(9, 13)).toEqual(['café', 'ab', 'café', 'ab']);
  expect(results.slice(13)).toEqual(['one\r\ntw', 'three\n', 'four\nfi', 'four\nfi']);
});

// Without padding, the last bytes are known only at the end of the source.
const data = pattern(200_000);
const encoded = latin1(data.toString('base64').replace(/=+$/, ''));
const inMemory = (start?: number, end?: number) => new io.ByteArrayInputStream(encoded.subarray(start, end));

test.each(
  Object.entries({
    memory: inMemory,
    'a file': () => new io.FileInputStream(fileOf(encoded)),
    'a shared file': () => new io.SharedFileInputStream(fileOf(encoded)),
    "a file's channel": () => io.Channels.newInputStream(FileChannel.openSync(fileOf(encoded), 'r')),
    filters: () => new io.PushbackInputStream(new io.BufferedInputStream(inMemory())),
    'a sequence': () => new io.SequenceInputStream(inMemory(0, 99), inMemory(99)),
    'another decoder': () => new QPDecoderStream(inMemory()),
  }),
)('one read takes all that comes from %s', (_, open) => {
  const input = new Base64DecoderStream(open());
  onTestFinished(() => input.close());
  const bytes = Buffer.alloc(data.length + 1);
  expect(bytes.subarray(0, input.read(bytes)).equals(data)).toBe(true);
});

test('a source whose available() throws is read to its end', () => {
  class Part extends io.FilterInputStream {
    left = 16;
    _readBytes(bytes, offset, length) {
      if (this.left === 0) return -1;
      const count = super._readBytes(bytes, offset, Math.min(length, this.left));
      if ((this.left -= count) === 0) this.in.close();
      return count;
    }
  }
  const part = new Part(new io.FileInputStream(fileOf(latin1('aGVsbG8gd29ybGQ=--next part'))));
  expect(String(new Base64DecoderStream(part).readAllBytes())).toBe('hello world');
});
