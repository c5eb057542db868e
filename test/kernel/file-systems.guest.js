// Mappings on the file systems of containers and servers.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { FileChannel, MappedFile } from 'nio-native';
import { Disk, MiB, pattern } from './support/disk.js';
import { mountFuse, mountHugePages, mountNfs, mountOverlay } from './support/mounts.js';

const FAULT = { name: 'MappingFaultError' };
const numberIn = (path, name) =>
  Number(new RegExp(`${name}:\\s*(\\d+)`).exec(fs.readFileSync(path, 'utf8'))[1]);

describe('a file of the lower layer of an overlay', () => {
  function lowerFile(contents) {
    const lower = fs.mkdtempSync('/tmp/lower-');
    fs.writeFileSync(`${lower}/file`, contents);
    fs.utimesSync(`${lower}/file`, 1000, 1000);
    return `${mountOverlay(lower)}/file`;
  }

  for (const old of ['', 'apple\n', 'x'.repeat(4096)]) {
    test(`of ${old.length} bytes shows each append after refresh`, async () => {
      const path = lowerFile(old);
      const file = await MappedFile.open(path);
      const slice = file.slice(0, old.length);
      let text = old;
      for (const more of ['pear\n', 'y'.repeat(9000), 'z']) {
        fs.appendFileSync(path, more);
        text += more;
        assert.equal(await file.change(), 'grown');
        assert.equal(file.getString(0, file.refresh()), text);
        assert.equal(String(await file.read(0, text.length)), text);
      }
      assert.deepEqual([slice.getString(old.length), await file.change()], [old, undefined]);
      file.checkFault();
    });
  }

  test('shows a rewrite after refresh, and keeps its pages locked', async () => {
    const path = lowerFile(pattern(MiB));
    const file = await MappedFile.open(path);
    await file.lockPages();
    fs.writeFileSync(path, 'new', { flag: 'r+' });
    assert.equal(await file.change(), 'modified');
    file.refresh();
    assert.deepEqual([file.getString(0, 3), numberIn('/proc/self/status', 'VmLck')], ['new', 1024]);
    file.close();
  });

  test('shows an append to a window that is mapped or moved afterwards', () => {
    const path = lowerFile('apple\n');
    const channel = FileChannel.openSync(path);
    const window = channel.map('READ_ONLY', 0, 5);
    fs.appendFileSync(path, 'pear\n');
    assert.deepEqual(
      [channel.map('READ_ONLY', 6, 5).getString(5), window.remap(6).getString(5)],
      ['pear\n', 'pear\n'],
    );
  });
});

describe('hugetlbfs', () => {
  const HUGE = 2 * MiB;
  const PAGES = 8;
  const path = `${mountHugePages(PAGES)}/file`;
  const open = (size) => MappedFile.openSync(path, { mode: 'READ_WRITE', size });
  const pagesTaken = () =>
    PAGES - numberIn('/proc/meminfo', 'HugePages_Free') + numberIn('/proc/meminfo', 'HugePages_Rsvd');

  async function removeAndExpectNoLeak(...mappings) {
    for (const mapping of mappings) mapping.close();
    fs.rmSync(path);
    // Another thread gives the pages back. The limit is only against a hang.
    for (let round = 0; round < 1200 && pagesTaken() > 0; round++) await sleep(50);
    assert.equal(pagesTaken(), 0);
  }

  test('a cut is a fault, at any size and position', async () => {
    for (const position of [HUGE, 3_000_000, 4_999_992]) {
      const file = open(5_000_000);
      const channel = FileChannel.openSync(path, 'r+');
      const window = channel.map('READ_WRITE', position - 5, 13);
      channel.closeSync();
      fs.truncateSync(path, HUGE);
      assert.throws(() => file.getLong(position), { ...FAULT, position });
      assert.throws(() => window.putLong(5, 1), FAULT);
      await removeAndExpectNoLeak(file, window);
    }
  });

  test('a file grows by whole pages and no further, and shrinks', async () => {
    const file = open(0);
    for (const [size, pages] of [
      [1, 1],
      [HUGE, 1],
      [HUGE + 1, 2],
      [PAGES * HUGE, PAGES],
    ]) {
      await file.grow(size);
      file.put(size - 1, 7);
      assert.deepEqual(
        [file.size(), fs.statSync(path).size, pagesTaken()],
        [pages * HUGE, pages * HUGE, pages],
      );
    }
    await assert.rejects(file.grow(PAGES * HUGE + 1), { code: 'ENOMEM', message: /nr_hugepages/ });
    await assert.rejects(file.truncate(5), { name: 'IllegalArgumentError', message: /huge page/ });
    await file.truncate(HUGE);
    await file.advise('random', 5, 5).lockPages(5, 5);
    await file.force(5, 5);
    assert.deepEqual(
      [file.get(0), [...(await file.read(HUGE - 1, 1))], await file.change(), pagesTaken()],
      [7, [7], undefined, 1],
    );
    await removeAndExpectNoLeak(file);
  });

  test('a window slides, and takes only the pages that it covers', async () => {
    const channel = FileChannel.openSync(path, 'rw');
    const window = channel.map('READ_WRITE', 4096, 100).put(0, 7);
    channel.closeSync();
    assert.equal(fs.statSync(path).size, HUGE);
    window.remap(HUGE + 4096).put(0, 8);
    assert.deepEqual([window.remap(4095).get(1), fs.statSync(path).size], [7, 2 * HUGE]);
    await removeAndExpectNoLeak(window);
  });
});

test('a FUSE mount that cannot be mapped is named as the cause', () => {
  const source = fs.mkdtempSync('/tmp/source-');
  fs.writeFileSync(`${source}/file`, 'text');
  const path = `${mountFuse(source, '-o direct_io')}/file`;
  assert.throws(() => MappedFile.openSync(path), { message: /cannot be mapped.*direct_io/ });
});

test('on NFSv3, a file that was replaced on the server is a fault that says so', async () => {
  const disk = Disk.formatted('ext4');
  const directory = mountNfs(disk.directory);
  const calls = [(file) => file.get(MiB - 1), (file) => file.read(MiB - 1, 1), (file) => file.load()];
  for (const [number, call] of calls.entries()) {
    const original = disk.file(`file${number}`, pattern(MiB));
    const file = await MappedFile.open(`${directory}/file${number}`);
    fs.renameSync(disk.file('next', 'new'), original);
    await assert.rejects(async () => call(file), { ...FAULT, message: /stale/ });
    file.close();
  }

  const original = disk.file('idle', pattern(MiB));
  const [idle, refreshed] = [0, 1].map(() => MappedFile.openSync(`${directory}/idle`));
  fs.renameSync(disk.file('next', 'new'), original);
  // Opening the path makes the client ask the server.
  fs.readFileSync(`${directory}/idle`);
  assert.throws(() => idle.checkFault(), { ...FAULT, message: /stale/ });
  assert.throws(() => refreshed.refresh(), { ...FAULT, message: /stale/ });
});
