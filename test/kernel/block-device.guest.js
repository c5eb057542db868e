import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { FileChannel, MappedFile } from 'nio-native';
import { Disk, dropCaches, MiB, PAGE, pattern } from './support/disk.js';

// Past 2^32, and not a whole number of pages.
const SIZE = 5 * 2 ** 30 + 512;

function lastBytesOf(disk, length) {
  const image = FileChannel.openSync(disk.image);
  const bytes = Buffer.alloc(length);
  image.readFullySync(bytes, disk.size - length);
  return bytes;
}

test('a block device has its real size, and ends there', async () => {
  const disk = new Disk(SIZE);
  const channel = await FileChannel.open(disk.device, 'r+');
  assert.deepEqual([fs.statSync(disk.device).size, channel.size(), channel.position()], [0, SIZE, 0]);
  assert.equal(await channel.read(Buffer.alloc(100), SIZE - 10), 10);
  assert.equal(await channel.read(Buffer.alloc(100), SIZE), -1);
  await assert.rejects(channel.write(pattern(30), SIZE - 10), { code: 'ENOSPC', bytesTransferred: 10 });
  const copy = await FileChannel.open('/tmp/tail', 'w');
  assert.equal(await channel.transferTo(SIZE - 10, MiB, copy), 10);
  assert.deepEqual(fs.readFileSync('/tmp/tail'), pattern(10));
});

test('a block device maps whole or in windows, and writes reach it', async () => {
  const disk = new Disk(SIZE);
  const file = await MappedFile.open(disk.device, { mode: 'READ_WRITE' });
  assert.equal(file.size(), SIZE);
  file.putLong(SIZE - 8, 0x0102030405060708n);
  await file.force(SIZE - 8, 8);
  assert.deepEqual(lastBytesOf(disk, 8), pattern(8));

  const window = FileChannel.openSync(disk.device).map('READ_ONLY', 0, PAGE);
  assert.deepEqual([window.remap(SIZE - 4).limit(), window.getInt()], [4, 0x05060708]);
});

test('a block device never grows', async () => {
  const { device } = new Disk(MiB);
  const channel = await FileChannel.open(device, 'r+');
  const PAST_END = { code: 'ERR_MAP_PAST_END' };
  assert.throws(() => channel.map('READ_WRITE', MiB - 1, 2), PAST_END);
  await assert.rejects(MappedFile.open(device, { mode: 'READ_WRITE', size: MiB + 1 }), PAST_END);
  await assert.rejects(MappedFile.openSync(device, { mode: 'READ_WRITE' }).grow(2 * MiB), /regular file/);
  await assert.rejects(channel.allocate(0, 2 * MiB), { code: 'ENODEV' });
});

test('a bad sector of a mapped block device is a fault', async () => {
  const disk = new Disk(MiB);
  disk.spoil(disk.device, 5 * PAGE);
  dropCaches();
  const file = await MappedFile.open(disk.device);
  assert.equal(file.get(4 * PAGE), 0);
  assert.throws(() => file.get(5 * PAGE), { name: 'MappingFaultError', position: 5 * PAGE });
});
