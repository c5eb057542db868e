// Growth on real file systems, with room and without.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { describe, test } from 'node:test';
import { FileChannel, MappedFile } from 'nio-native';
import { ALL_FILE_SYSTEMS, Disk, dropCaches, MiB, PAGE, pattern } from './support/disk.js';

async function closing(resource, use) {
  try {
    await use(resource);
  } finally {
    await resource.close();
  }
}

const withChannel = (path, use) => closing(FileChannel.openSync(path, 'r+'), use);
const withFile = (path, options, use) =>
  closing(MappedFile.openSync(path, { mode: 'READ_WRITE', ...options }), use);

const RESERVING = [
  (path, end) => withChannel(path, (channel) => channel.allocate(0, end)),
  (path, end) => withChannel(path, (channel) => channel.map('READ_WRITE', 0, end).close()),
  (path, end) => withFile(path, {}, (file) => file.grow(end)),
];
const growSparse = (path, end) => withFile(path, { sparse: true }, (file) => file.grow(end));

/** Takes all the room that is left, and returns the path of the file that has it. */
function fill({ directory }) {
  const path = `${directory}/filler`;
  const channel = FileChannel.openSync(path, 'a');
  for (let length = 64 * MiB; length >= PAGE;) {
    try {
      channel.allocateSync(channel.size(), length);
    } catch (error) {
      assert.equal(error.code, 'ENOSPC');
      length /= 2;
    }
  }
  assert.throws(
    () => {
      for (;;) channel.writeSync(pattern(PAGE));
    },
    { code: 'ENOSPC' },
  );
  channel.closeSync();
  return path;
}

for (const type of ALL_FILE_SYSTEMS) {
  describe(type, () => {
    const disk = Disk.formatted(type);
    const makesHoles = type === 'ext4' || type === 'xfs';

    test('growth keeps the old bytes, adds zeros and reserves their blocks', async () => {
      const path = disk.file('grown', pattern(5));
      let end = 0;
      for (const grow of RESERVING) {
        await grow(path, (end += MiB + 1));
        assert.equal(fs.statSync(path).size, end);
        assert(fs.statSync(path).blocks * 512 >= end);
      }
      await growSparse(path, (end += 4 * MiB));
      assert.equal(fs.statSync(path).blocks * 512 < end, makesHoles);
      dropCaches();
      assert(fs.readFileSync(path).equals(Buffer.concat([pattern(5)], end)));
      fs.rmSync(path);
    });

    test('a growth that does not fit changes neither the size nor the free space', async () => {
      // Larger than the excess, so that counting the blocks it has as room would let the growth start.
      const path = disk.file('refused', pattern(8 * MiB));
      const before = [8 * MiB, disk.availableBytes()];
      const { bfree, bsize } = fs.statfsSync(disk.directory);
      const end = 8 * MiB + bfree * bsize + MiB;
      const past = (path) => withChannel(path, (channel) => channel.allocate(end - 1, 1));
      for (const grow of makesHoles ? RESERVING : [...RESERVING, growSparse, past]) {
        await assert.rejects(grow(path, end), { code: 'ENOSPC', path });
        assert.deepEqual([fs.statSync(path).size, disk.availableBytes()], before);
      }
      fs.rmSync(path);
    });

    test('on a full disk, reserved blocks take their writes, and a hole is a fault', async () => {
      const [reserved, holed] = [disk.file('reserved', ''), disk.file('holed', '')];
      // Half of it is a hole that is there already.
      fs.truncateSync(reserved, MiB);
      await RESERVING[0](reserved, 2 * MiB);
      fs.truncateSync(holed, 8 * MiB);
      const filler = fill(disk);

      await withFile(reserved, {}, async (file) => {
        file.slice(0, 2 * MiB).put(pattern(2 * MiB));
        await file.force();
      });
      for (const grow of RESERVING) await assert.rejects(grow(reserved, 8 * MiB), { code: 'ENOSPC' });
      dropCaches();
      assert(fs.readFileSync(reserved).equals(pattern(2 * MiB)));

      if (type !== 'vfat') {
        await withFile(holed, {}, async (file) => {
          const FULL = { name: 'MappingFaultError', message: /disk is full/ };
          assert.throws(() => file.slice(0, 8 * MiB).fill(1), FULL);
          await assert.rejects(file.force(), FULL);
        });
      }
      for (const path of [reserved, holed, filler]) fs.rmSync(path);
    });

    test('processes that write, grow and fail to grow one file lose no byte', () => {
      const stress = ['out/scripts/stress-growth.js', '--rounds', '2', '--directory', disk.directory];
      assert.match(execFileSync('node', stress, { encoding: 'utf8' }), /^\d{4} records intact/);
    });
  });
}
