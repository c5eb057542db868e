// One page of a file cannot be written back. The kernel says so once, and then treats the page as clean.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, test } from 'node:test';
import { FileChannel, MappedFile } from 'nio-native';
import { Disk, PAGE, pattern } from './support/disk.js';
import { sh } from './support/guest.js';

const SIZE = 16 * PAGE;
const BAD = 8 * PAGE;

for (const type of ['ext4', 'xfs', 'vfat']) {
  describe(type, () => {
    const disk = Disk.formatted(type);
    function spoiledFile(name) {
      disk.heal();
      const path = disk.file(name, pattern(SIZE));
      disk.spoil(path, BAD, 'writes');
      return [path, { name: 'IOError', code: 'EIO', path, message: /may have been lost/ }];
    }

    test("a channel's force fails, and still does when the kernel has forgotten", async () => {
      const [path, LOST] = spoiledFile('channel');
      const channel = await FileChannel.open(path, 'r+');
      await channel.write(Buffer.from('lost'), BAD);
      await assert.rejects(channel.force(), LOST);
      disk.heal();
      fs.fsyncSync(channel.fd);
      assert.throws(() => channel.forceSync(false), LOST);
      await assert.rejects(channel.map('READ_WRITE', 0, 1).force(), LOST);
    });

    test("a mapping's force fails, and then so does that of its channel", async () => {
      const [path, LOST] = spoiledFile('window');
      const channel = await FileChannel.open(path, 'r+');
      const window = channel.map('READ_WRITE', 0, SIZE);
      await window.putInt(0, 1).force();
      await assert.rejects(window.putInt(BAD, 1).force(BAD, 4), LOST);
      disk.heal();
      await assert.rejects(window.force(), LOST);
      await assert.rejects(channel.force(), LOST);
    });

    test('a failure of writeback in the background reaches every force that follows', async () => {
      const [path, LOST] = spoiledFile('background');
      const file = await MappedFile.open(path, { mode: 'READ_WRITE' });
      file.putInt(BAD, 1);
      sh('sync');
      disk.heal();
      await Promise.all(
        [file.force(), file.force(), file.force(0, 1)].map((force) => assert.rejects(force, LOST)),
      );
      await file.grow(2 ** 21);
      await assert.rejects(file.force(), LOST);
    });

    test('a write that goes to the disk at once fails at once', async () => {
      const [path] = spoiledFile('at-once');
      for (const options of [{ direct: true }, { sync: true }]) {
        const channel = await FileChannel.open(path, 'r+', options);
        await assert.rejects(channel.write(pattern(PAGE), BAD), { code: 'EIO', path, bytesTransferred: 0 });
      }
    });
  });
}
