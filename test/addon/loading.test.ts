import { expect, test } from 'vitest';
import { expectScript } from '../support/child.js';
import { temporaryDirectory } from '../support/files.js';

test('without a usable binary heap buffers work, and native calls say what was looked for and how to build', async () => {
  const directory = temporaryDirectory();
  const script = `
    import { readdirSync } from 'node:fs';
    import { ByteBuffer, FileChannel } from 'nio-native';
    const heap = ByteBuffer.allocate(16).putInt(7).putString('é').flip();
    const calls = [async () => ByteBuffer.allocateDirect(1), () => FileChannel.open(process.argv[1] + '/new', 'w')];
    const errors = await Promise.all(calls.map((call) => call().catch(String)));
    console.log(JSON.stringify([heap.asIntBuffer().get(), heap.indexOf(7), readdirSync(process.argv[1]), errors]));
  `;
  const error = expect.stringMatching(
    new RegExp(`^UnsupportedOperationError: .* linux-${process.arch} .*\\n.*npx node-gyp rebuild`),
  );
  const result = await expectScript(script, { args: [directory], env: { NIO_NATIVE_PREBUILD: directory } });
  expect(result).toEqual([7, 3, [], [error, error]]);
});

test('importing the package does not load the addon', async () => {
  const script = `
    import { readFileSync } from 'node:fs';
    import { ByteBuffer } from 'nio-native';
    const isLoaded = () => /nio.native.*\\.node/.test(readFileSync('/proc/self/maps', 'utf8'));
    console.log(JSON.stringify([isLoaded(), ByteBuffer.allocateDirect(1) && isLoaded()]));
  `;
  expect(await expectScript(script)).toEqual([false, true]);
});
