import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { FileChannel, MappedFile } from 'nio-native';
import { temporaryDirectory, temporaryPath } from '../support/files.js';
import { evict, needsDisk, needsPagesKept, needsPlainProcess } from '../support/machine.js';
import { pattern } from '../support/patterns.js';
import { scenario } from '../support/scenario.js';

const MiB = 2 ** 20;
const named = (name) => expect.objectContaining({ name });

function open(contents, options?) {
  const path = temporaryPath();
  fs.writeFileSync(path, contents, { flush: true });
  fs.utimesSync(path, 1000, 1000);
  const file = MappedFile.openSync(path, options);
  onTestFinished(() => file.close());
  return { path, file };
}

describe('change', () => {
  test.each([
    [undefined, (path) => fs.chmodSync(path, 0o600)],
    ['replaced', (path) => (fs.copyFileSync(path, `${path}2`), fs.renameSync(`${path}2`, path))],
    ['removed', (path) => fs.unlinkSync(path)],
    ['truncated', (path) => fs.truncateSync(path, 99)],
    ['grown', (path) => fs.appendFileSync(path, 'x')],
    ['modified', (path) => fs.writeFileSync(path, 'x', { flag: 'r+' })],
  ])('reports %s', async (change, act) => {
    const { path, file } = open(pattern(100));
    expect(await file.change()).toBeUndefined();
    act(path);
    expect([await file.change(), file.changeSync()]).toEqual([change, change]);
  });

  test('counts from the last refresh or resizing, works after a fault, and not after a close', async () => {
    const { path, file } = open(pattern(100), { mode: 'READ_WRITE' });
    fs.appendFileSync(path, 'x');
    for (const act of [() => file.refresh(), () => file.grow(MiB), () => file.truncate(200)]) {
      await act();
      expect(await file.change()).toBeUndefined();
    }
    fs.truncateSync(path);
    expect(() => file.checkFault()).toThrow(named('MappingFaultError'));
    expect(await file.change()).toBe('truncated');
    file.close();
    await expect(file.change()).rejects.toThrow(named('ClosedBufferError'));
  });

  test('follows a link that is pointed elsewhere, from another working directory', () =>
    scenario(`
      process.chdir(directory);
      fs.symlinkSync(makeFile(10), 'current');
      const file = MappedFile.openSync('current');
      process.chdir('/');
      assert.equal(await file.change(), undefined);
      fs.symlinkSync(makeFile(10, path + '2'), directory + '/next');
      fs.renameSync(directory + '/next', directory + '/current');
      assert.equal(await file.change(), 'replaced');
    `));

  test('on Linux, finds a relative path in a working directory whose name is not UTF-8', () =>
    scenario(`
      const folder = Buffer.concat([Buffer.from(directory + '/caf'), Buffer.of(0xe9)]);
      fs.mkdirSync(folder);
      fs.symlinkSync(folder, directory + '/link');
      process.chdir(directory + '/link');
      fs.writeFileSync('index', 'abc');
      assert.equal(await MappedFile.openSync('index').change(), undefined);
      const live = await nio.LiveFile.open('index', (file) => file.size());
      assert.equal(await live.use((size) => size), 3);
      await live.close();
    `));
});

describe('truncate', () => {
  test('cuts the file, ends earlier slices, and leaves a file that can grow again', async () => {
    const { path, file } = open(pattern(100), { mode: 'READ_WRITE' });
    const slices = [file.slice(0, 10)];
    await file.grow(4 * MiB);
    slices.push(file.slice(0, 10));
    const view = file.view(0, 50);
    await file.truncate(50);
    expect([file.size(), fs.readFileSync(path), view]).toEqual([50, pattern(50), pattern(50)]);
    for (const slice of slices) expect(() => slice.get(0)).toThrow(/has been truncated/);
    expect(() => file.get(50)).toThrow(named('IndexOutOfBoundsError'));
    file.truncateSync(60);
    expect(fs.statSync(path).size).toBe(50);
    file.growSync(60);
    await file.put(59, 7).force();
    expect([...fs.readFileSync(path).subarray(49)]).toEqual([50, ...Array(9).fill(0), 7]);
    file.truncateSync(0);
    expect([file.size(), fs.statSync(path).size]).toEqual([0, 0]);
  });

  test('is not undone by a call in flight that meets the cut, but answers for a view that does', () =>
    scenario(`
      const file = MappedFile.openSync(makeFile(2 ** 22), { mode: 'READ_WRITE' });
      const channel = FileChannel.openSync(path + '2', 'w');
      const calls = [channel.write(Buffer.of(1)), channel.write(file.slice(2 ** 21, 100))];
      file.truncateSync(2 ** 20);
      await assert.rejects(Promise.all(calls), FAULT);
      await file.force();
      const view = file.view(2 ** 19, 1);
      file.truncateSync(100);
      assert.deepEqual([view[0], file.get(0)], [0, 1]);
      assert.throws(() => file.checkFault(), FAULT);
    `));

  test('takes its turn among growths', async () => {
    const { path, file } = open('', { mode: 'READ_WRITE' });
    const calls = [file.grow(8 * MiB), file.truncate(10), file.grow(20)];
    expect(() => file.growSync(30)).toThrow(named('IllegalStateError'));
    await Promise.all(calls);
    expect([file.size(), fs.statSync(path).size]).toEqual([20, 20]);
  });

  test.each([
    ['READ_ONLY', 5, 'ReadOnlyBufferError'],
    ['PRIVATE', 5, 'UnsupportedOperationError'],
    ['READ_WRITE', -1, 'IllegalArgumentError'],
  ])('of %s to %d is refused and changes nothing', async (mode, size, name) => {
    const { path, file } = open(pattern(100), { mode });
    const slice = file.slice(0, 100);
    await expect(file.truncate(size)).rejects.toThrow(named(name));
    expect([fs.statSync(path).size, slice.get(99)]).toEqual([100, 100]);
  });
});

test('getString decodes any range, and refuses a bad one', () => {
  const { file } = open('aé日本\n');
  expect([file.getString(1, 8), file.getString(0, 2, 'hex'), file.getString(10, 0)]).toEqual([
    'é日本',
    '61c3',
    '',
  ]);
  expect(() => file.getString(5, 6)).toThrow(named('IndexOutOfBoundsError'));
  expect(() => file.getString(0, 1, 'ebcdic')).toThrow(named('IllegalArgumentError'));
});

test("lastIndexOf agrees with Buffer's, in every range", () => {
  const bytes = Buffer.from(fc.sample(fc.nat(2), { seed: 1, numRuns: 5000 }));
  const { file } = open(bytes);
  const range = fc.tuple(fc.nat(5000), fc.nat(5000)).map((ends) => ends.sort((left, right) => left - right));
  fc.assert(
    fc.property(range, fc.nat(4999), fc.nat(600), ([from, to], start, length) => {
      for (const needle of [
        bytes.subarray(start, start + length),
        bytes.subarray(start, start + (length % 9)),
      ]) {
        const found = bytes.subarray(from, to).lastIndexOf(needle);
        expect(file.lastIndexOf(needle, from, to)).toBe(found < 0 ? -1 : from + found);
      }
    }),
    { seed: 1, numRuns: 1000 },
  );
  expect([file.lastIndexOf(bytes[4999]), file.lastIndexOf(9)]).toEqual([4999, -1]);
});

test('a file of /proc, and a device with no size, are refused rather than mapped as empty', () => {
  for (const path of ['/proc/version', '/proc/self/status']) {
    expect(() => MappedFile.openSync(path)).toThrow(/cannot be mapped/);
    const channel = FileChannel.openSync(path);
    expect(() => channel.map('READ_ONLY', 0, channel.size())).toThrow(/cannot be mapped/);
    channel.closeSync();
  }
  expect(() => MappedFile.openSync('/dev/zero')).toThrow(/size option/);
  expect(open('').file.size()).toBe(0);
});

describe('advice', () => {
  test.each(['READ_WRITE', 'PRIVATE'])("'dontneed' keeps every write to a %s mapping", (mode) => {
    const { file } = open(pattern(MiB), { mode });
    file.putInt(70000, -1).advise('dontneed').putInt(5, -1).advise('dontneed', 3, 10);
    expect([file.getInt(70000), file.getInt(5), file.get(0)]).toEqual([-1, -1, 1]);
  });

  test("on Linux, 'dontneed' gives the pages up, and 'willneed' reads all of a long range", async (context) => {
    needsDisk(context);
    needsPlainProcess(context);
    const { path, file } = open(pattern(48 * MiB));
    file.loadSync();
    expect(file.advise('dontneed').isLoaded(24 * MiB, 1)).toBe(false);
    evict(path);
    file.advise('willneed');
    // The kernel may take a page back before the last has come, so each needs to be seen only once.
    let missing = Array.from({ length: file.size() / 4096 }, (_, page) => page * 4096);
    const isAllSeen = () =>
      (missing = missing.filter((position) => !file.isLoaded(position, 1))).length === 0;
    await vi.waitUntil(isAllSeen, { timeout: 20_000 }).catch(() => needsPagesKept(context, path));
    expect(missing).toEqual([]);
  });
});

describe('locked pages on Linux', () => {
  const LOCKED = `const locked = () => 1024 * /VmLck:\\s*(\\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1], UNIT = 2 ** 16;`;

  test('stay through growth and dontneed, and end with unlockPages, remap and close', async (context) => {
    needsPlainProcess(context);
    await scenario(`${LOCKED}
      const file = MappedFile.openSync(makeFile(4 * UNIT), { mode: 'READ_WRITE' });
      await file.lockPages();
      file.unlockPages(UNIT, UNIT);
      assert.equal(locked(), 3 * UNIT);
      file.growSync(2 ** 24);
      assert.deepEqual([locked(), file.advise('dontneed').isLoaded(2 * UNIT, 2 * UNIT)], [3 * UNIT, true]);
      file.truncateSync(3 * UNIT);
      assert.equal(locked(), 2 * UNIT);
      const view = file.view(0, 1);
      file.close();
      assert.deepEqual([locked(), view[0]], [0, 1]);
      const window = mapFile(UNIT);
      assert.equal(await window.lockPages(), window);
      assert.equal(locked(), UNIT);
      assert.equal(window.unlockPages() && locked(), 0);
      assert.equal(window.lockPagesSync().remap(UNIT) && locked(), 0);
    `);
  });

  test.for([10_000, 3 * MiB + 5])('stay in memory below a cut to %d', (size, context) => {
    needsDisk(context);
    needsPlainProcess(context);
    const { path, file } = open(pattern(size + 20_000), { mode: 'READ_WRITE' });
    file.lockPagesSync();
    file.truncateSync(size);
    file.forceSync();
    evict(path);
    expect(file.isLoaded()).toBe(true);
  });

  test('do not hinder a cut that lies past the mapping through which they were locked', (context) => {
    needsPlainProcess(context);
    const { path, file } = open(pattern(14_900), { mode: 'READ_WRITE' });
    file.lockPagesSync();
    file.growSync(30_000);
    file.truncateSync(17_400);
    expect([file.size(), fs.statSync(path).size]).toEqual([17_400, 17_400]);
  });

  test('are not left behind by a lock that fails', async (context) => {
    needsPlainProcess(context);
    await scenario(`${LOCKED}
      const file = MappedFile.openSync(makeFile(4 * UNIT));
      file.lockPagesSync(0, UNIT);
      fs.truncateSync(path, 2 * UNIT);
      await assert.rejects(file.lockPages(), FAULT);
      assert.equal(locked(), UNIT);
      fs.truncateSync(path, 2 ** 42);
      await assert.rejects(MappedFile.openSync(path).lockPages(), { code: 'ENOMEM', message: /too little of the .* bytes of memory/ });
    `);
  });

  test('that are refused name RLIMIT_MEMLOCK', async (context) => {
    needsPlainProcess(context);
    // Root may lock without limit, but not from a namespace of its own.
    const wrapper = ['prlimit', '--memlock=65536', 'unshare', '--map-root-user'];
    context.skip(
      spawnSync(wrapper[0], [...wrapper.slice(1), 'true']).status !== 0,
      'no user namespace can be made',
    );
    await scenario(
      `await assert.rejects(mapFile(2 ** 20).lockPages(), { syscall: 'mlock', message: /RLIMIT_MEMLOCK, which is 65536 bytes/ });`,
      { wrapper, args: [temporaryDirectory()] },
    );
  });
});
