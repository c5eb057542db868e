import { readFileSync, statSync } from 'node:fs';
import {
  ClosedBufferError,
  FileChannel,
  IllegalArgumentError,
  IllegalStateError,
  IndexOutOfBoundsError,
  MapMode,
} from 'nio-native';
import { describe, expect, test } from 'vitest';
import { expectScript } from '../support/child.js';
import { temporaryDirectory } from '../support/files.js';
import {
  needsPagesKept,
  evict,
  injecting,
  isEmulated,
  needsDisk,
  needsPlainProcess,
} from '../support/machine.js';
import { fileOf, pattern, sparseFile } from '../support/patterns.js';
import { prelude, scenario } from '../support/scenario.js';

const MAX = 2 ** 31 - 1;
const OFFSETS = [1, 4095, 4097, 2 ** 31, 2 ** 32 + 4097, 2 ** 40];

function map(path, mode, position, size, options?) {
  const channel = FileChannel.openSync(path, 'r+');
  try {
    return channel.map(mode, position, size, options);
  } finally {
    channel.closeSync();
  }
}

const contents = (buffer, length = buffer.limit()) => Buffer.from(buffer.slice(0, length).asBuffer());

describe('map', () => {
  test('marked bytes are found at any offset, by a new window and by a sliding one', () => {
    const path = sparseFile(2 ** 40 + 100, OFFSETS);
    const sliding = map(path, MapMode.READ_ONLY, 0, 16);
    for (const at of OFFSETS) {
      for (const window of [map(path, MapMode.READ_ONLY, at, 16), sliding.remap(at)]) {
        expect([contents(window), window.filePosition(), window.slice(3, 1).filePosition()]).toEqual([
          pattern(16, at),
          at,
          at + 3,
        ]);
      }
    }
  });

  test('a window of 2^31 - 1 bytes works at an unaligned offset, and a larger one points to MappedFile', () => {
    const path = sparseFile(2 ** 32, [4095, 4095 + MAX - 16]);
    const window = map(path, MapMode.READ_WRITE, 4095, MAX);
    expect([contents(window, 16), contents(window.slice(MAX - 16, 16))]).toEqual([
      pattern(16, 4095),
      pattern(16, 4095 + MAX - 16),
    ]);
    expect(window.put(MAX - 1, 255).indexOf(255, MAX - 100)).toBe(MAX - 1);
    expect(window.position(MAX - 3).asBuffer()[2]).toBe(255);
    expect(() => window.get(MAX)).toThrow(IndexOutOfBoundsError);
    window.close();
    expect(() => map(path, MapMode.READ_ONLY, 0, MAX + 1)).toThrow(/2147483648.*MappedFile/);
  });

  test('an empty mapping can be forced, loaded, advised and moved', async () => {
    const window = map(fileOf('abc'), MapMode.READ_WRITE, 3, 0);
    expect([await window.force(), await window.load(), window.advise('random')]).toEqual([
      window,
      window,
      window,
    ]);
    expect([
      window.isLoaded(),
      window.filePosition(),
      window.remap(1).filePosition(),
      window.asBuffer().length,
    ]).toEqual([true, 3, 1, 0]);
    window.checkFault();
  });

  test('writes reach the file unless the mapping is private', () => {
    const path = fileOf('abc');
    map(path, MapMode.READ_WRITE, 1, 1).put(88);
    expect([map(path, MapMode.PRIVATE, 0, 3).put(89).get(0), readFileSync(path, 'utf8')]).toEqual([
      89,
      'aXc',
    ]);
  });

  test('growth reserves the blocks of the window unless it is sparse', () => {
    const [reserved, sparse] = [fileOf('abc'), fileOf('abc')];
    map(reserved, MapMode.READ_WRITE, 2 ** 40, 2 ** 22, { populate: true });
    map(sparse, MapMode.READ_WRITE, 2 ** 40, 2 ** 22, { sparse: true });
    expect([statSync(reserved).size, statSync(sparse).size]).toEqual([2 ** 40 + 2 ** 22, 2 ** 40 + 2 ** 22]);
    expect([statSync(reserved).blocks * 512 >= 2 ** 22, statSync(sparse).blocks * 512 < 2 ** 20]).toEqual([
      true,
      true,
    ]);
  });

  test('growth works on a file system without fallocate', async (context) => {
    await scenario(
      `
      const channel = FileChannel.openSync(makeFile(3), 'r+');
      channel.map('READ_WRITE', 0, 2 ** 20);
      assert(fs.statSync(path).blocks * 512 >= 2 ** 20);
      channel.map('READ_WRITE', 0, 2 ** 24, { sparse: true });
      assert.deepEqual([channel.size(), fs.readFileSync(path)[2]], [2 ** 24, 3]);
    `,
      injecting(context, ['fallocate', 'EOPNOTSUPP', 99]),
    );
  });

  test('bad input changes nothing', () => {
    const path = fileOf('abc');
    expect(() => map(path, MapMode.READ_ONLY, 2, 2)).toThrow(/up to byte 4: it has 3 bytes/);
    for (const args of [
      ['rw', 0, 9],
      ['READ_WRITE', 0.5, 9],
      ['READ_WRITE', 0, undefined],
      ['READ_WRITE', 2 ** 53 - 5, 9],
      ['READ_WRITE', 0, 9, { sparse: 1 }],
    ]) {
      expect(() => map(path, ...args)).toThrow(IllegalArgumentError);
    }
    expect(statSync(path).size).toBe(3);
  });

  test('a device maps with the size given, or says that it cannot', () => {
    expect(map('/dev/zero', MapMode.PRIVATE, 0, 10_000).putInt(9996, 5).getInt(9996)).toBe(5);
    expect(() => map('/dev/null', MapMode.READ_ONLY, 0, 1)).toThrow(/ENODEV.*cannot be mapped/);
  });

  test('a refusal names ulimit -v, and neither grows the file nor moves a window', async (context) => {
    needsPlainProcess(context);
    await scenario(`
      const channel = FileChannel.openSync(makeFile(100), 'r+');
      const window = channel.map('READ_WRITE', 0, 2 ** 30, { sparse: true });
      const used = /VmSize:\\s+(\\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1] * 1024;
      (await import('node:child_process')).execSync(\`prlimit --pid \${process.pid} --as=\${used + 2 ** 29}\`);
      assert.throws(() => channel.map('READ_WRITE', 5, 2 ** 30), { code: 'ENOMEM', syscall: 'mmap', message: /ulimit -v allows/ });
      assert.equal(channel.size(), 2 ** 30);
      assert.throws(() => window.remap(7), /ulimit -v/);
      assert.deepEqual([window.filePosition(), window.get(0)], [0, 1]);
      assert.throws(() => ByteBuffer.allocateDirect(2 ** 30), { name: 'OutOfMemoryError' });
    `);
  });

  test('a refusal names vm.max_map_count, and comes while Node still has room', async (context) => {
    needsPlainProcess(context);
    const limit = Number(readFileSync('/proc/sys/vm/max_map_count', 'utf8'));
    context.skip(limit > 300_000, 'vm.max_map_count is too high to reach quickly');
    await scenario(`
      const channel = FileChannel.openSync(makeFile(2 ** 18));
      const kept = [channel.map('READ_ONLY', 0, 2 ** 18)];
      assert.throws(() => { for (;;) kept.push(channel.map('READ_ONLY', 0, 1)); }, /vm.max_map_count/);
      kept.pop().close();
      kept.push(channel.map('READ_ONLY', 0, 1), Array.from({ length: 1e6 }, () => ({})));
      fs.truncateSync(path, 0);
      assert.throws(() => kept[0].get(2 ** 17), FAULT);
    `);
  });
});

describe('remap', () => {
  test('it clears the window, keeps its order, and closes what was derived', () => {
    const window = map(fileOf(pattern(20_000)), MapMode.READ_ONLY, 0, 8).order('LITTLE_ENDIAN');
    for (const [position, withRawView] of [
      [5000, false],
      [9001, true],
      [3, false],
    ]) {
      const derived = [window.slice(), window.duplicate(), window.asIntBuffer()];
      const raw = withRawView ? window.asBuffer() : Buffer.alloc(0);
      expect(() => derived[1].remap(0)).toThrow(IllegalStateError);
      window.position(2).mark().limit(5).remap(position);
      expect([String(window), window.getInt(0), raw.length]).toEqual([
        'MappedByteBuffer[pos=0 lim=8 cap=8]',
        pattern(4, position).readInt32LE(),
        0,
      ]);
      for (const buffer of derived) expect(() => buffer.get(0)).toThrow(/remapped/);
    }
    window.close();
    expect(() => window.remap(0)).toThrow(ClosedBufferError);
  });

  test('near the end of a read-only file nothing past it can be reached', () => {
    const window = map(fileOf(pattern(100)), MapMode.READ_ONLY, 0, 40).remap(90);
    expect([
      window.limit(),
      window.clear().limit(),
      window.duplicate().clear().limit(),
      window.capacity(),
    ]).toEqual([10, 10, 10, 40]);
    expect(() => window.limit(11)).toThrow(/end of the file/);
    window.forceSync().loadSync().checkFault();
    expect(() => window.remap(101)).toThrow(/it has 100 bytes/);
    expect(() => window.remap(-1)).toThrow(IllegalArgumentError);
    expect([contents(window), window.remap(100).limit(), window.remap(0).limit()]).toEqual([
      pattern(10, 90),
      0,
      40,
    ]);
  });

  test('a writable window grows the file as it slides', () => {
    const path = fileOf('');
    const window = map(path, MapMode.READ_WRITE, 0, 5000);
    for (let at = 0; at < 50_000; at += 5000) window.remap(at).put(pattern(5000, at));
    expect(readFileSync(path).equals(pattern(50_000))).toBe(true);
  });

  test('advice for the whole window carries over', (context) => {
    context.skip(isEmulated, 'the emulator ignores advice');
    const path = fileOf(pattern(20_000));
    const flags = () =>
      readFileSync('/proc/self/smaps', 'utf8')
        .split(path)[1]
        .match(/VmFlags:.*/)[0];
    const window = map(path, MapMode.READ_ONLY, 0, 100);
    expect(flags()).not.toMatch(/ rr /);
    window.advise('random').remap(9000);
    expect(flags()).toMatch(/ rr /);
    expect(() => window.advise('often')).toThrow(/'often'/);
  });
});

test('load brings in the range that isLoaded asks about', async (context) => {
  needsDisk(context);
  const size = 2 ** 25;
  const path = fileOf(pattern(size));
  FileChannel.openSync(path).forceSync();
  evict(path);
  const window = map(path, MapMode.READ_ONLY, 1, size - 1).advise('random');
  await window.slice(2 ** 24, 2 ** 20).load(5, 10_000);
  const partly = [window.isLoaded(2 ** 24 + 5, 10_000), window.isLoaded(0, 1), window.isLoaded()];
  needsPagesKept(context, path);
  expect(partly).toEqual([true, false, false]);
  await expect(window.load({ signal: AbortSignal.abort() })).rejects.toMatchObject({ name: 'AbortError' });
  await expect(window.load(1, size)).rejects.toThrow(IndexOutOfBoundsError);
  await expect(window.load(undefined)).rejects.toThrow(IllegalArgumentError);
  const isLoaded = (await window.load()).isLoaded();
  needsPagesKept(context, path);
  expect(isLoaded).toBe(true);
});

test('populate covers what the file grows by', (context) => {
  const path = fileOf('a');
  const isLoaded = map(path, MapMode.READ_WRITE, 3, 2 ** 22, { populate: true }).isLoaded();
  needsPagesKept(context, path);
  expect(isLoaded).toBe(true);
});

test("load reads ahead under the advice 'random' too", async (context) => {
  needsDisk(context);
  const directory = temporaryDirectory();
  const script = `${prelude}
    const channel = FileChannel.openSync(makeFile(2 ** 22));
    channel.forceSync();
    (await import('node:child_process')).execFileSync('dd', ['if=' + path, 'iflag=nocache', 'count=0', 'status=none']);
    const mapping = channel.map('READ_ONLY', 0, 2 ** 22).advise('random');
    const before = process.resourceUsage().majorPageFault;
    await mapping.load();
    console.log(JSON.stringify([process.resourceUsage().majorPageFault - before, mapping.isLoaded()]));
  `;
  const [waits, isLoaded] = await expectScript(script, { args: [directory] });
  needsPagesKept(context, `${directory}/file`);
  expect(isLoaded).toBe(true);
  expect(waits).toBeLessThan(256);
});
