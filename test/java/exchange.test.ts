import { FileChannel } from 'nio-native';
import { expect, test } from 'vitest';
import { start } from '../support/child.js';
import { temporaryPath } from '../support/files.js';
import { isSanitized, needsProgram } from '../support/machine.js';

test('Java reads what we wrote through a mapping and we what it wrote, and it sees our lock', async (context) => {
  needsProgram(context, 'javac');
  const path = temporaryPath();
  const position = 2 ** 32 + 4090;
  const channel = await FileChannel.open(path, 'rw');
  const mapping = channel
    .map('READ_WRITE', position, 40)
    .putLong(2n ** 62n + 1n)
    .putInt(-5)
    .putDouble(0.1);
  const lock = await channel.lock();
  const java = await start(['java', 'test/java/Exchange.java', path, String(position)], {
    env: isSanitized ? { LD_PRELOAD: '' } : {},
  }).exited;
  expect(java.stdout).toBe(`${2n ** 62n + 1n} -5 0.1 null\n`);
  expect([mapping.getLong(), mapping.getInt(), mapping.getDouble(), lock.isValid()]).toEqual([
    1n - 2n ** 63n,
    -7,
    Math.PI,
    true,
  ]);
});
