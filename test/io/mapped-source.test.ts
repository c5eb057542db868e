// A raw view of a mapping whose file was truncated reads as zeros, which must not be passed on.
import { test } from 'vitest';
import { scenario } from '../support/scenario.js';

const truncated = `
  import * as io from 'nio-native/io';
  import * as mime from 'nio-native/mime';
  const view = mapFile(200_000, 'READ_ONLY').asBuffer();
  fs.truncateSync(path, 4096);
`;

test.each(['sink', 'new io.BufferedOutputStream(sink, 1 << 20)', 'new mime.Base64EncoderStream(sink)'])(
  'writing a truncated mapping to %s throws and writes nothing',
  (stream) =>
    scenario(`${truncated}
      const sink = new io.ByteArrayOutputStream();
      const stream = ${stream};
      assert.throws(() => stream.write(view), FAULT);
      stream.close();
      assert.equal(sink.size(), 0);`),
);

test('a Transform fails on a truncated mapping, and gives none of it', () =>
  scenario(`${truncated}
    const encoder = mime.createBase64Encoder().on('data', () => assert.fail('It gave bytes'));
    await assert.rejects(encoder.end(view).toArray(), FAULT);`));
