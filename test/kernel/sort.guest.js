// sortRecords on real file systems whose power is cut.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { test } from 'node:test';
import { sortRecords } from 'nio-native';
import { Disk, dropCaches } from './support/disk.js';
import { cutPower } from './support/power-cut.js';

const LAYOUT = { key: 'uint32' };
const records = randomBytes(400_000);
const sorted = Buffer.from(
  new Uint32Array(Uint8Array.from(Buffer.from(records).swap32()).buffer).sort().buffer,
).swap32();

for (const type of ['ext4', 'xfs', 'btrfs']) {
  test(`on ${type}, the output of a sort outlives a power cut`, async () => {
    const disk = Disk.formatted(type);
    const [input, old] = [disk.file('input', records), disk.file('old', 'old')];
    fs.chmodSync(old, 0o640);
    fs.chownSync(old, 1, 2);
    dropCaches();
    for (const output of [`${disk.directory}/new`, old, input]) {
      await sortRecords(input, output, LAYOUT, { memory: 500_000 });
      fs.writeFileSync(`${disk.directory}/unsynced`, 'lost');
      await cutPower(disk);
      assert.ok(fs.readFileSync(output).equals(sorted), output);
      const names = fs.readdirSync(disk.directory).filter((name) => name !== 'lost+found');
      assert.deepEqual(names.sort(), ['input', 'new', 'old']);
    }
    const { mode, uid, gid } = fs.statSync(old);
    assert.deepEqual([mode & 0o777, uid, gid], [0o640, 1, 2]);
  });
}

test('a file is replaced on vfat, which has neither owners nor unnamed files', async () => {
  const disk = Disk.formatted('vfat');
  const path = disk.file('records', records);
  await sortRecords(path, path, LAYOUT);
  assert.ok(fs.readFileSync(path).equals(sorted));
  assert.deepEqual(fs.readdirSync(disk.directory), ['records']);
});
