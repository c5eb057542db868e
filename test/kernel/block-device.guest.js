import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { FileChannel } from 'nio-native';
import { loadModules, sh } from './support/guest.js';

test('a block device has its real size', async () => {
  loadModules('loop');
  sh('truncate -s 8M /tmp/disk; losetup /dev/loop0 /tmp/disk');
  const channel = await FileChannel.open('/dev/loop0', 'r+');
  assert.equal(fs.statSync('/dev/loop0').size, 0);
  assert.equal(await channel.size(), 8 << 20);
  await channel.close();
});
