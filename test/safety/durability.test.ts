import { readFileSync } from 'node:fs';
import { FileChannel, MappedFile } from 'nio-native';
import { expect, test } from 'vitest';
import { injecting, isEmulated, needsDisk } from '../support/machine.js';
import { sparseFile } from '../support/patterns.js';
import { scenario } from '../support/scenario.js';

// Further apart than the largest block of pages that the kernel writes back as one.
const APART = 2 ** 23;

function isDirty(path) {
  const areas = readFileSync('/proc/self/smaps', 'utf8').split(path).slice(1);
  return areas.some((area) => /_Dirty: +[1-9]/.test(area.slice(0, area.indexOf('VmFlags'))));
}

test('force writes the pages of its range, whatever the offsets of the mapping, the slice and the range', async (context) => {
  needsDisk(context);
  context.skip(isEmulated, 'the emulator does not report dirty pages');
  const path = sparseFile(4 * APART);
  const window = FileChannel.openSync(path, 'r+').map('READ_WRITE', APART - 1, 3 * APART);
  const file = MappedFile.openSync(path, { mode: 'READ_WRITE' });
  // The int lies across two blocks, so a range that is off by the mapping's offset misses one of them.
  const forces = [
    () => window.force(APART - 1, 4),
    () => window.slice(APART - 9, 12).forceSync(8, 4),
    () => window.slice(APART - 1, 4).force(),
    () => file.force(2 * APART - 2, 4),
    () => file.slice(2 * APART - 2, 4).force(),
  ];
  for (const force of forces) {
    window.putInt(APART - 1, -1);
    expect(isDirty(path)).toBe(true);
    await force();
    expect(isDirty(path), String(force)).toBe(false);
  }
});

test.for([
  ['fsync', 'channel.force()'],
  ['fdatasync', 'channel.forceSync(false)'],
  ['msync', 'mapping.slice(1, 5).force()'],
])('after one EIO from %s, every force of the channel and its mappings fails', ([call, first], context) =>
  scenario(
    `
    const channel = await FileChannel.open(makeFile(100), 'r+');
    const mapping = channel.map('READ_WRITE', 0, 100);
    const LOST = { name: 'IOError', code: 'EIO', path, message: /may have been lost/ };
    await assert.rejects(async () => ${first}, { ...LOST, syscall: '${call}' });
    await assert.rejects(channel.force(), LOST);
    assert.throws(() => channel.forceSync(false), LOST);
    await channel.close();
    mapping.asBuffer();
    await assert.rejects(mapping.remap(5).force(0, 0), LOST);
    await (await FileChannel.open(path)).force();
  `,
    injecting(context, [call, 'EIO', 1]),
  ),
);

test('forces that are in flight beside a failed one fail too, and so do those after a growth', (context) =>
  scenario(
    `
    const file = await MappedFile.open(makeFile(100), { mode: 'READ_WRITE' });
    const outcomes = await Promise.allSettled([file.force(), file.force(), file.force(), file.force()]);
    assert(outcomes.every(({ reason }) => reason?.code === 'EIO'));
    await file.grow(2 ** 20);
    await assert.rejects(file.force(), { code: 'EIO' });
  `,
    injecting(context, ['msync', 'EIO', 1]),
  ));

test('a growth that fails half-way leaves the size and the blocks as they were', async () => {
  await scenario(`
    const file = await MappedFile.open(makeFile(100), { mode: 'READ_WRITE' });
    const before = fs.statSync(path).blocks;
    (await import('node:child_process')).execSync(\`prlimit --pid \${process.pid} --fsize=1000000\`);
    await assert.rejects(file.grow(2 ** 22), { code: 'EFBIG', message: /from 100 to 4194304/ });
    assert.deepEqual([file.size(), fs.statSync(path).size, fs.statSync(path).blocks], [100, 100, before]);
    await file.grow(200);
  `);
});
