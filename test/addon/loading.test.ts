import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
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

/** The errors of calls that need the addon, in a process that believes it is on `platform`. */
function errorsOn(platform: string, root: string) {
  const script = `
    Object.defineProperty(process, 'platform', { value: '${platform}' });
    const { ByteBuffer, DeviceChannel, FileChannel, MappedFile } = await import('nio-native');
    const calls = [
      async () => ByteBuffer.allocateDirect(ByteBuffer.allocate(4).putInt(0, 1).getInt(0)),
      () => FileChannel.open('package.json'),
      () => MappedFile.open('package.json'),
      () => DeviceChannel.open('/dev/null', 'r'),
    ];
    console.log(JSON.stringify(await Promise.all(calls.map((call) => call().catch(String)))));
  `;
  return expectScript(script, { env: { NIO_NATIVE_PREBUILD: root, PREBUILDS_ONLY: '' } });
}

const unsupported = (text: string) =>
  expect.stringMatching(new RegExp(`^UnsupportedOperationError: .*${text}`, 's'));

test('on Windows, all that needs the addon says "Linux only"', async () => {
  expect(await errorsOn('win32', '')).toEqual(Array(4).fill(unsupported('Linux only')));
});

test("on macOS, a missing addon names Apple's tools, and devices do not ask for it", async () => {
  expect(await errorsOn('darwin', temporaryDirectory())).toEqual([
    ...Array(3).fill(unsupported('xcode-select')),
    unsupported('Linux only'),
  ]);
});

test('a binary that does not load is reported with the reason', async () => {
  const root = temporaryDirectory();
  mkdirSync(join(root, 'build/Release'), { recursive: true });
  writeFileSync(join(root, 'build/Release/nio_native.node'), 'not a library');
  expect(await errorsOn('linux', root)).toEqual(
    Array(4).fill(unsupported('nio_native.node: file too short')),
  );
});

const HERE = `prebuilds/linux-${process.arch}/nio-native`;
const BOTH = [`${HERE}.musl.node`, `${HERE}.glibc.node`];
const OTHER = 'prebuilds/linux-other/nio-native.node';

// The files that exist beside the two included binaries, node-gyp-build's settings, and the files that are tried.
test.each([
  [[], {}, BOTH],
  [['build/Debug/nio_native.node', 'build/Release/nio_native.node'], {}, ['build/Release/nio_native.node']],
  [['build/Release/addon.node'], {}, BOTH],
  [['build/Release/addon.node', 'build/Release/nio_native.node'], {}, ['build/Release/nio_native.node']],
  [['build/Debug/nio_native.node'], {}, ['build/Debug/nio_native.node']],
  [['build/Release/nio_native.node'], { PREBUILDS_ONLY: '1' }, BOTH],
  [[], { LIBC: 'musl' }, [BOTH[0]]],
  [[], { LIBC: 'glibc' }, [BOTH[1]]],
  [[OTHER], { npm_config_arch: 'other' }, [OTHER]],
])('node-gyp-build chooses among %j with the settings %j', async (files, settings, tried) => {
  const root = temporaryDirectory();
  for (const file of [...files, ...BOTH]) {
    mkdirSync(dirname(join(root, file)), { recursive: true });
    writeFileSync(join(root, file), 'not a library');
  }
  const script = `
    import { ByteBuffer } from 'nio-native';
    try { ByteBuffer.allocateDirect(1); } catch (error) { console.log(JSON.stringify(error.message)); }`;
  const env = { NIO_NATIVE_PREBUILD: root, PREBUILDS_ONLY: '', LIBC: '', ...settings };
  expect((await expectScript(script, { env })).match(/(pre)?builds?\/\S+\.node/g)).toEqual(tried);
});
