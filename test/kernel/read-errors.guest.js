// One page in the middle of a file cannot be read.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { describe, test } from 'node:test';
import { FileChannel, MappedFile, SortedIndex } from 'nio-native';
import { Disk, dropCaches, PAGE, pattern } from './support/disk.js';

const SIZE = 64 * PAGE;
const BAD = 32 * PAGE;
const FAULT = { name: 'MappingFaultError', code: 'ERR_MAPPING_FAULT', message: /I\/O error/ };

const mapAll = (path, options) => FileChannel.openSync(path).map('READ_ONLY', 0, SIZE, options);

for (const type of ['ext4', 'xfs', 'vfat']) {
  describe(type, () => {
    const disk = Disk.formatted(type);
    const path = disk.file('data', pattern(SIZE));
    disk.spoil(path, BAD);

    test('an access is a fault at its position, and the other pages read rightly', () => {
      // Reading ahead, XFS takes several pages as one, and they fail together.
      const file = MappedFile.openSync(path, { advice: 'random' });
      assert.deepEqual(
        [file.get(BAD - 1), file.get(BAD + PAGE)],
        [BAD - 1, BAD + PAGE].map((at) => pattern(SIZE).readInt8(at)),
      );
      assert.throws(() => file.getInt(BAD + 8), { ...FAULT, path, position: BAD + 8 });
      assert.throws(() => mapAll(path).get(Buffer.alloc(SIZE)), FAULT);
      assert.throws(() => MappedFile.openSync(path).indexOf(0), FAULT);
    });

    test('a view survives the page, and checkFault tells', () => {
      const window = mapAll(path);
      Buffer.from(window.view());
      assert.throws(() => window.checkFault(), FAULT);
    });

    test('a write to the page is a fault, which force reports too', async () => {
      const file = await MappedFile.open(path, { mode: 'READ_WRITE' });
      assert.throws(() => file.putInt(BAD, 1), FAULT);
      await assert.rejects(file.force(), FAULT);
    });

    test('a search that meets the page is a fault', async () => {
      const layout = { key: 'float64' };
      await assert.rejects(
        new SortedIndex(MappedFile.openSync(path).slice(BAD, PAGE), layout).lowerBounds(new Float64Array(1)),
        FAULT,
      );
    });

    test('reads and transfers say how far they got, and pass on no zeros', async () => {
      const channel = await FileChannel.open(path);
      const [bytes, copy] = [Buffer.alloc(SIZE), `/tmp/copy-${type}`];
      await assert.rejects(channel.readFully(bytes, 0), { code: 'EIO', path, bytesTransferred: BAD });
      await assert.rejects(channel.transferTo(0, SIZE, FileChannel.openSync(copy, 'w')), (error) => {
        assert.deepEqual([error.code, fs.readFileSync(copy)], ['EIO', pattern(error.bytesTransferred)]);
        return true;
      });
      await assert.rejects(FileChannel.openSync(copy, 'w').write(mapAll(path)), FAULT);
      assert.deepEqual(fs.readFileSync(copy), pattern(fs.statSync(copy).size));
    });

    // In a process of its own, since Linux 6.1 retries for ever when it is asked to populate such a page.
    test('loading is a fault, and the process can exit in the middle of it', () => {
      const script = `
        import assert from 'node:assert/strict';
        import { FileChannel, MappedFile } from 'nio-native';
        const path = process.argv[1];
        const FAULT = { name: 'MappingFaultError', position: ${BAD} };
        const channel = FileChannel.openSync(path);
        await assert.rejects(MappedFile.openSync(path).load(), FAULT);
        assert.throws(() => MappedFile.openSync(path).loadSync(), FAULT);
        await assert.rejects(channel.map('READ_ONLY', 0, ${SIZE}).load(), FAULT);
        assert.throws(() => channel.map('READ_ONLY', 0, ${SIZE}, { populate: true }), FAULT);
        const window = channel.map('READ_ONLY', 0, ${PAGE}, { populate: true });
        assert.throws(() => window.remap(${BAD}), FAULT);
        await assert.rejects(MappedFile.openSync(path).lockPages(), FAULT);
        MappedFile.openSync(path).advise('willneed');
        MappedFile.openSync(path).load().catch(() => {});
        process.exit(7);
      `;
      const { status, signal, stderr } = spawnSync('node', ['--input-type=module', '-e', script, path], {
        encoding: 'utf8',
        timeout: 60_000,
        killSignal: 'SIGKILL',
      });
      assert.deepEqual({ status, signal, stderr }, { status: 7, signal: null, stderr: '' });
    });

    test('once the disk has recovered, a new mapping shows the whole file', async () => {
      disk.heal();
      dropCaches();
      const bytes = Buffer.alloc(SIZE);
      (await mapAll(path).load()).get(bytes);
      assert(bytes.equals(pattern(SIZE)));
    });
  });
}
