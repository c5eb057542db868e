// sortRecords in a process that is killed, runs out of something, or has a failing disk.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { sortRecords } from 'nio-native';
import { expect, test } from 'vitest';
import { runScript } from '../support/child.js';
import { temporaryDirectory, temporaryPath } from '../support/files.js';
import {
  injecting,
  isEmulated,
  isSanitized,
  needsPlainProcess,
  needsProgram,
  onTinyDisk,
} from '../support/machine.js';
import { prelude, scenario } from '../support/scenario.js';

const setUp = `
  const output = directory + '/output';
  fs.writeFileSync(path, (await import('node:crypto')).randomBytes(400_000));
  fs.writeFileSync(output, 'old');
  const sort = (options) => nio.sortRecords(path, output, { key: 'uint32' }, { memory: 100_000, ...options });
  const assertNoTrace = () =>
    assert.deepEqual([fs.readdirSync(directory), fs.readFileSync(output, 'utf8')], [['file', 'output'], 'old']);
`;

const stateOf = (directory) => [readdirSync(directory), readFileSync(join(directory, 'output'), 'utf8')];
const UNTOUCHED = [['file', 'output'], 'old'];

/** A wrapper that runs a child under strace, and the file that gets the trace. */
function tracing(context, ...options) {
  context.skip(isEmulated || isSanitized, 'an emulator or a sanitizer cannot be traced');
  needsProgram(context, 'strace');
  const log = temporaryPath();
  return { log, wrapper: ['strace', '-f', '-qq', '-y', '-o', log, ...options] };
}

// Without /proc a draft has a name all along, as it has on NFS and on other systems than Linux.
const withNamedDrafts = (context) =>
  tracing(context, '-P', '/proc/self/fd', '-e', 'trace=/access', '-e', 'inject=/access:error=ENOENT').wrapper;

async function endSortBy(ending, share, wrapper) {
  const directory = temporaryDirectory();
  const source = `${prelude}${setUp}
    await sort({ onProgress: (done, total) => done >= ${share} * total && ${ending} });`;
  return { directory, ...(await runScript(source, { args: [directory], wrapper })) };
}

test.for([0.1, 0.9, 1])(
  'on Linux, a kill at %d of the way leaves the old output and nothing else',
  async (share) => {
    const { directory, signal } = await endSortBy("process.kill(process.pid, 'SIGKILL')", share);
    expect([signal, ...stateOf(directory)]).toEqual(['SIGKILL', ...UNTOUCHED]);
  },
);

test.for(['unnamed', 'named'])('process.exit() in mid-sort leaves no %s draft', async (kind, context) => {
  const wrapper = kind === 'named' ? withNamedDrafts(context) : [];
  const { directory, code } = await endSortBy('process.exit(7)', 0.5, wrapper);
  expect([code, ...stateOf(directory)]).toEqual([7, ...UNTOUCHED]);
});

test('the next sort removes a named draft that a kill has left', async (context) => {
  const { directory } = await endSortBy(
    "process.kill(process.pid, 'SIGKILL')",
    0.5,
    withNamedDrafts(context),
  );
  expect(stateOf(directory)).toEqual([[expect.stringMatching(/^\.nio-sort-/), 'file', 'output'], 'old']);
  await sortRecords(join(directory, 'file'), join(directory, 'file'), { key: 'uint32' });
  expect(stateOf(directory)).toEqual(UNTOUCHED);
});

test('named drafts are removed by their own sorts, and by no other', (context) =>
  scenario(
    `${setUp}
    await assert.rejects(sort({ onProgress: () => JSON.parse('{') }), SyntaxError);
    assertNoTrace();
    let second;
    await sort({ onProgress: () => (second ??= sort()) });
    await second;
    assert.deepEqual([fs.readdirSync(directory), fs.statSync(output).size], [['file', 'output'], 400_000]);`,
    { wrapper: withNamedDrafts(context) },
  ));

test('a terminated worker leaves no file and no descriptor', () =>
  scenario(`${setUp}
    const { Worker } = await import('node:worker_threads');
    const { once } = await import('node:events');
    const source = \`
      import { parentPort, workerData } from 'node:worker_threads';
      import { sortRecords } from 'nio-native';
      const [path, output, share] = workerData;
      const onProgress = (done, total) => {
        if (done < share * total) return;
        parentPort.postMessage(0);
        while (done === total);
      };
      await sortRecords(path, output, { key: 'uint32' }, { memory: 20_000, onProgress });\`;
    const targetOf = (fd) => { try { return fs.readlinkSync('/proc/self/fd/' + fd); } catch { return ''; } };
    for (const share of [0, 0.5, 1]) {
      const worker = new Worker(source, { eval: true, workerData: [path, output, share] });
      await once(worker, 'message');
      await worker.terminate();
      assertNoTrace();
      await collectUntil(() => !fs.readdirSync('/proc/self/fd').some((fd) => targetOf(fd).startsWith(directory)));
    }`));

test('a full disk fails the sort, says how much it needs, and gets all its space back', (context) =>
  scenario(
    `${setUp}
    const free = () => fs.statfsSync(directory).bfree;
    const before = free();
    await assert.rejects(sort(), { code: 'ENOSPC', path: output, message: /needs 800000 bytes free/ });
    assertNoTrace();
    await collectUntil(() => free() === before);`,
    onTinyDisk(context),
  ));

test.for([
  ['pread', 'read', 'path'],
  ['pwrite', 'write', 'output'],
  ['fsync', 'fsync', 'output'],
])('an EIO from %s names its file and leaves no trace', ([call, syscall, file], context) =>
  scenario(
    `${setUp}
    await assert.rejects(sort(), { name: 'IOError', code: 'EIO', syscall: '${syscall}', path: ${file} });
    assertNoTrace();`,
    injecting(context, [call, 'EIO', 1]),
  ),
);

test('short reads and writes are resumed', (context) =>
  scenario(
    `${setUp}
    await sort();
    const words = (name) => new Uint32Array(Uint8Array.from(fs.readFileSync(name).swap32()).buffer);
    assert.deepEqual(words(output), words(path).sort());`,
    injecting(context, ['pread', 'short', 500], ['pwrite', 'short', 500]),
  ));

test('the data is synced before the rename, and the directory after it', async (context) => {
  const { log, wrapper } = tracing(context, '-e', 'trace=fsync,/rename');
  const directory = temporaryDirectory();
  await scenario(`${setUp} await sort();`, { wrapper, args: [directory] });
  const calls = [...readFileSync(log, 'utf8').matchAll(/(fsync|rename)\w*\(\d+<(.*?)>/g)].map(
    ([, call, path]) => `${call} ${path === directory ? 'directory' : 'file'}`,
  );
  expect(calls).toEqual(['fsync file', 'rename directory', 'fsync file', 'fsync directory']);
});

test('a file many times as large as memory is sorted within it', (context) => {
  needsPlainProcess(context);
  return scenario(`
    const { randomFillSync } = await import('node:crypto');
    const block = Buffer.alloc(2 ** 20);
    for (let count = 0; count < 96; count++) fs.appendFileSync(path, randomFillSync(block));
    await nio.sortRecords(makeFile(64, path + '.small'), path + '.small', { key: 'int64' });
    const privateBytes = () => 1024 * /RssAnon:\\s*(\\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1];
    const [before, memory] = [privateBytes(), 2 ** 24];
    let peak = 0;
    const onProgress = () => (peak = Math.max(peak, privateBytes() - before));
    await nio.sortRecords(path, path, { key: 'int64', stride: 16 }, { memory, onProgress });
    assert(peak > memory / 2 && peak < 1.5 * memory, String(peak));
    assert(privateBytes() - before < memory / 2);`);
});
