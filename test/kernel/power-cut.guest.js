// What `force` has vouched for is still there after a power cut.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, test } from 'node:test';
import { FileChannel, MappedFile } from 'nio-native';
import { Disk, MiB, pattern } from './support/disk.js';
import { cutPower } from './support/power-cut.js';

const OLD = pattern(MiB);
const withByte = (bytes, position) => Buffer.from(bytes).fill(0xff, position, position + 1);

// Each changes a file that holds OLD, and is followed by what the file must hold then.
const CHANGES = {
  'a write': [(file) => file.put(5000, 0xff).force(), withByte(OLD, 5000)],
  'a growth': [(file) => file.grow(2 * MiB).then(() => file.force()), Buffer.concat([OLD], 2 * MiB)],
  'a write to what was added': [
    (file) => file.grow(2 * MiB).then(() => file.put(MiB + 7, 0xff).force(MiB + 7, 1)),
    withByte(Buffer.concat([OLD], 2 * MiB), MiB + 7),
  ],
  'a truncation': [(file) => file.truncate(5000).then(() => file.force()), OLD.subarray(0, 5000)],
  'a truncation and an empty range': [
    (file) => file.truncate(9).then(() => file.force(9)),
    OLD.subarray(0, 9),
  ],
  'a truncation to nothing': [(file) => file.truncate(0).then(() => file.force()), Buffer.alloc(0)],
};

for (const type of ['ext4', 'xfs', 'btrfs']) {
  describe(`on ${type}, a power cut`, () => {
    const disk = Disk.formatted(type);

    async function survivorOf(open, change) {
      const path = disk.file('file', OLD);
      const file = await open(path);
      await change(file);
      cutPower(disk, () => (file.closeSync ?? file.close).call(file));
      return fs.readFileSync(path);
    }
    const mapped = (path) => MappedFile.open(path, { mode: 'READ_WRITE' });

    test('loses a write that was not forced', async () => {
      assert.ok((await survivorOf(mapped, (file) => file.put(5000, 0xff))).equals(OLD));
    });

    for (const [name, [change, expected]] of Object.entries(CHANGES)) {
      test(`keeps ${name}`, async () => assert.ok((await survivorOf(mapped, change)).equals(expected)));
    }

    test("keeps a channel's truncation to nothing", async () => {
      const empty = (channel) => channel.truncate(0).then(() => channel.force(false));
      assert.equal((await survivorOf((path) => FileChannel.open(path, 'r+'), empty)).length, 0);
    });
  });
}
