import { describe, expect, test } from 'vitest';
import { start, type ChildOptions } from '../support/child.js';
import { temporaryDirectory } from '../support/files.js';
import { injecting, isEmulated, needsDisk, needsProgram, onTinyDisk } from '../support/machine.js';
import { scenario } from '../support/scenario.js';

const withoutFallocate = (context) => injecting(context, ['fallocate', 'EOPNOTSUPP', 1e9]);

// Every way to make the file at `path` reach `end`.
const GROWTHS = `
  const growths = (channel, end) => [
    () => channel.allocate(0, end),
    async () => channel.map('READ_WRITE', 0, end),
    async () => channel.map('READ_WRITE', 0, end, { sparse: true }),
    () => MappedFile.open(path, { mode: 'READ_WRITE', size: end }),
    () => MappedFile.openSync(path, { mode: 'READ_WRITE', sparse: true }).grow(end),
  ];
  const state = () => [fs.statSync(path).size, fs.statSync(path).blocks];
  const { execSync } = await import('node:child_process');
`;

describe.for([
  ['with fallocate', (): ChildOptions => ({})],
  ['without fallocate', withoutFallocate],
] as const)('%s', ([, optionsOf]) => {
  test('processes that write, grow and fail to grow one file lose no byte', async (context) => {
    const rounds = isEmulated ? '2' : '6';
    const script = ['out/scripts/stress-growth.js', '--rounds', rounds, '--directory', temporaryDirectory()];
    expect(await start([process.execPath, ...script], optionsOf(context)).exited).toMatchObject({
      code: 0,
      stderr: '',
      stdout: expect.stringMatching(/^\d{4,} records intact after \d{3,} growths and \d{3,} refusals/),
    });
  });

  // These calls are the races themselves, so their absence does not depend on luck as a stress run does.
  test('neither a growth nor a refusal truncates or writes at a position', async (context) => {
    needsProgram(context, 'strace');
    context.skip(isEmulated, 'strace would trace the emulator');
    const directory = temporaryDirectory();
    const options = optionsOf(context);
    const deadly = 'ftruncate,pwrite64';
    await scenario(
      `${GROWTHS}
      const channel = FileChannel.openSync(makeFile(5), 'r+');
      for (let way = 0; way < 5; way++) await growths(channel, (way + 1) * 10_000)[way]();
      execSync(\`prlimit --pid \${process.pid} --fsize=1000000\`);
      const before = state();
      for (const grow of growths(channel, 2 ** 21)) await assert.rejects(grow, { code: 'EFBIG', path });
      assert.deepEqual([state(), channel.position()], [before, 0]);
      assert.deepEqual(fs.readFileSync(path), Buffer.concat([pattern(5)], 50_000));
    `,
      {
        ...options,
        args: [directory],
        wrapper:
          `strace -f -o /dev/null -P ${directory}/file -e ${deadly} -e inject=${deadly}:signal=KILL`.split(
            ' ',
          ),
      },
    );
  });

  test('growths that run side by side end at the largest size', (context) =>
    scenario(
      `
      const channel = FileChannel.openSync(makeFile(5), 'a');
      await Promise.all([3, 5, 4, 5].map((mebibytes) => channel.allocate(0, mebibytes * 2 ** 20 + 1)));
      assert.equal(channel.size(), 5 * 2 ** 20 + 1);
    `,
      optionsOf(context),
    ));

  test('a growth that does not fit takes no space', (context) =>
    scenario(
      `${GROWTHS}
      const channel = FileChannel.openSync(makeFile(600_000), 'r+');
      const before = state();
      await assert.rejects(channel.allocate(600_000, 600_000), { code: 'ENOSPC' });
      assert.deepEqual(state(), before);
      await channel.allocate(0, 900_000);
    `,
      { ...optionsOf(context), ...onTinyDisk(context) },
    ));

  test('a descriptor for direct I/O grows its file to any size', async (context) => {
    needsDisk(context);
    await scenario(
      `
      await FileChannel.openSync(makeFile(5), 'r+', { direct: true }).allocate(0, 10_001);
      assert.deepEqual(fs.readFileSync(path), Buffer.concat([pattern(5)], 10_001));
    `,
      optionsOf(context),
    );
  });

  test('on Linux, allocate gives blocks to holes, and leaves the bytes between them', (context) =>
    scenario(
      `
      const channel = FileChannel.openSync(makeFile(5), fs.constants.O_WRONLY);
      channel.writeSync(pattern(7), 3_000_000);
      const before = fs.readFileSync(path);
      await channel.allocate(1, before.length - 1);
      assert(fs.statSync(path).blocks * 512 >= before.length);
      assert(fs.readFileSync(path).equals(before));
    `,
      optionsOf(context),
    ));
});

test('without fallocate, a hole that would take long to write is refused with its cure', (context) =>
  scenario(
    `
    const channel = FileChannel.openSync(makeFile(5), 'r+');
    await assert.rejects(channel.allocate(2 ** 31, 1), { message: /use fs.truncate/ });
    assert.equal(channel.size(), 5);
  `,
    withoutFallocate(context),
  ));

// ext4 can show a new size before it has zeroed the bytes that it adds.
test('what is stored through a mapping right behind a growth in another thread stays', (context) => {
  needsDisk(context);
  return scenario(`
    const { Worker } = await import('node:worker_threads');
    const { once } = await import('node:events');
    const STEPS = ${isEmulated ? 300 : 3000};
    const file = MappedFile.openSync(path, { mode: 'READ_WRITE', size: 0 });
    const grower = new Worker(\`
      import { FileChannel } from 'nio-native';
      const channel = FileChannel.openSync(\${JSON.stringify(path)}, 'r+');
      for (let step = 0; step < \${STEPS}; step++) channel.allocateSync(64 * step, 64);
    \`, { eval: true });
    const ended = once(grower, 'exit');
    const stored = new Set();
    for (let size = 0; size < 64 * STEPS; ) {
      size = file.refresh();
      if (size === 0 || stored.has(size - 1)) continue;
      file.put(size - 1, 1);
      stored.add(size - 1);
    }
    await ended;
    assert.deepEqual([...stored].filter((position) => file.get(position) !== 1), []);
  `);
});
