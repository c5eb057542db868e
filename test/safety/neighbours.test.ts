// The process is shared: with other addons, with other threads, and with Node's own need for memory.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { projectRoot, runScript } from '../support/child.js';
import { temporaryDirectory, temporaryPath } from '../support/files.js';
import { needsPlainProcess, needsProgram } from '../support/machine.js';
import { prelude, scenario } from '../support/scenario.js';

describe('beside an addon that handles SIGBUS', () => {
  function withOtherAddon(context) {
    needsPlainProcess(context);
    needsProgram(context, 'cc');
    const addon = temporaryPath('other.node');
    execFileSync('cc', ['-shared', '-fPIC', '-o', addon, join(projectRoot, 'test/safety/other-addon.c')]);
    return `
      const { install, restore, crash, recover } = (await import('node:module')).createRequire(path)('${addon}');
      const fault = () => { const mapping = mapFile(100); fs.truncateSync(path); assert.throws(() => mapping.get(0), FAULT); };
    `;
  }

  test.for([
    'install(); fault(); restore(); fault();',
    'install(); fault(); recover(); fault(); recover();',
    'fault(); install(); fault(); recover(); restore(); fault();',
    'for (let turn = 0; turn < 100; turn++) { install(); fault(); recover(); restore(); fault(); }',
  ])('both survive %s', (steps, context) => scenario(withOtherAddon(context) + steps));

  test('a fault that is foreign to both ends the process, and does not go round between them', async (context) => {
    const script = `${prelude}${withOtherAddon(context)} fault(); install(); fault(); crash();`;
    expect(await runScript(script, { args: [temporaryDirectory()], timeout: 30_000 })).toMatchObject({
      signal: 'SIGBUS',
    });
  });
});

test('getString survives bytes that another thread is rewriting', () =>
  scenario(`
    const { Worker } = await import('node:worker_threads');
    const shared = new SharedArrayBuffer(90000);
    const worker = new Worker(\`
      const bytes = Buffer.from(require('node:worker_threads').workerData);
      const texts = [Buffer.alloc(bytes.length, '日本語'), Buffer.alloc(bytes.length, 'abc')];
      for (let turn = 0; ; turn++) bytes.set(texts[turn & 1]);
    \`, { eval: true, execArgv: [], workerData: shared });
    const buffer = ByteBuffer.wrap(new Uint8Array(shared));
    while (buffer.get(0) === 0) await sleep(5);
    for (const end = Date.now() + 1500; Date.now() < end; ) assert.match(buffer.clear().getString(90000), /^[abc\\u0080-\\uffff]+$/);
    await worker.terminate();
  `));

describe('on Linux, Node keeps its room', () => {
  const HELPERS = `
    const sparse = (size) => (fs.writeFileSync(path, ''), fs.truncateSync(path, size), path);
    const LIMIT = Number(fs.readFileSync('/proc/sys/vm/max_map_count', 'utf8'));
    const work = () => assert.equal(Array.from({ length: 1e6 }, (_, index) => ({ name: 'row' + index })).length, 1e6);
    const inUse = () => 4096 * parseInt(fs.readFileSync('/proc/self/statm', 'utf8'));
    const limit = async (option) => (await import('node:child_process')).execFileSync('prlimit', ['--pid', process.pid, option]);
  `;

  function nearLimits(context, body) {
    needsPlainProcess(context);
    const limit = Number(readFileSync('/proc/sys/vm/max_map_count', 'utf8'));
    context.skip(limit > 300_000 && body.includes('LIMIT'), 'vm.max_map_count is too high to reach quickly');
    return scenario(HELPERS + body);
  }

  test.for([
    ['advice', `file.advise('sequential', at, 2 ** 16)`],
    ['huge pages', `file.advise('hugepage', at, 2 ** 16), file.advise('random', at, 2 ** 16)`],
  ])('under %s on many separate ranges', ([, call], context) =>
    nearLimits(
      context,
      `
      const file = MappedFile.openSync(sparse(LIMIT * 2 ** 17));
      assert.throws(() => { for (let at = 0; ; at += 2 ** 17) ${call}; }, { code: 'ENOMEM', message: /vm.max_map_count/ });
      assert(mappingsOf('') < LIMIT * 0.9);
      work();
      file.close();
      mapFile(100);
    `,
    ),
  );

  test('when every one of the most mappings faults in its middle', (context) =>
    nearLimits(
      context,
      `
      const channel = FileChannel.openSync(sparse(2 ** 17)), kept = [];
      assert.throws(() => { for (;;) kept.push(channel.map('READ_ONLY', 0, 2 ** 17)); }, /vm.max_map_count/);
      fs.truncateSync(path, 2 ** 16);
      for (const mapping of kept.slice(-LIMIT / 6)) assert.throws(() => mapping.get(2 ** 16), FAULT);
      assert(mappingsOf('') < LIMIT * 0.93);
      work();
    `,
    ));

  test.for([
    ['mappings', `FileChannel.openSync(path).map('READ_ONLY', 0, size)`, /ulimit -v/],
    ['direct buffers', 'ByteBuffer.allocateDirect(size)', /direct memory/],
  ])('when %s fill what ulimit -v allows', ([, make, message], context) =>
    nearLimits(
      context,
      `
      sparse(2 ** 30);
      await limit('--as=' + (inUse() + 2 ** 32));
      const kept = [];
      for (let size = 2 ** 30; size >= 2 ** 16; size /= 4) assert.throws(() => { for (;;) kept.push(${make}); }, ${message});
      work();
    `,
    ),
  );

  test('when mappings fill the whole address space', (context) =>
    nearLimits(
      context,
      `
      const kept = [];
      for (let size = 2 ** 43; size >= 2 ** 19; size /= 16) {
        sparse(size);
        assert.throws(() => { for (;;) kept.push(MappedFile.openSync(path)); }, /address space/);
      }
      work();
    `,
    ));

  test('when ulimit -d refuses stand-in pages', (context) =>
    nearLimits(
      context,
      `
      const file = MappedFile.openSync(sparse(2 ** 36), { mode: 'READ_WRITE' });
      const view = file.view(0, 2 ** 30);
      await limit('--data=' + 2 ** 30);
      fs.truncateSync(path);
      for (let at = 0; at < view.length; at += 2 ** 17) view[at] += 1;
      assert.throws(() => file.checkFault(), FAULT);
      assert(mappingsOf('') < LIMIT / 16);
    `,
    ));
});

test('a mapping that a file has outgrown goes when its last slice is closed or collected', () =>
  scenario(`
    const file = MappedFile.openSync(makeFile(100), { mode: 'READ_WRITE', sparse: true });
    const slice = file.slice(0, 10), ints = slice.asIntBuffer();
    file.growSync(2 ** 20);
    slice.close();
    assert.deepEqual([mappingsOf(path), ints.get(0)], [2, 0x01020304]);
    ints.close();
    assert.equal(mappingsOf(path), 1);
    file.slice(0, 10);
    file.growSync(2 ** 23);
    await collectUntil(() => mappingsOf(path) === 1);
  `));

test('a fault in an outgrown mapping is not forgotten with it', () =>
  scenario(`
    const file = MappedFile.openSync(makeFile(2 ** 17), { mode: 'READ_WRITE' });
    let view = file.view(2 ** 16, 1);
    file.growSync(2 ** 20);
    fs.truncateSync(path);
    view[0] = 9;
    fs.truncateSync(path, 2 ** 20);
    view = undefined;
    await collectUntil(() => mappingsOf(path) === 1);
    await assert.rejects(file.force(), FAULT);
  `));

test('on Linux, mappings are left out of core dumps, also after a remap', async (context) => {
  needsPlainProcess(context);
  await scenario(`
    const kept = [mapFile(2 ** 16), mapFile(2 ** 16, 'PRIVATE').remap(2 ** 16), MappedFile.openSync(path)];
    const flags = fs.readFileSync('/proc/self/smaps', 'utf8').split(path).slice(1).map((entry) => /VmFlags:.*/.exec(entry)[0]);
    assert.deepEqual(flags.map((line) => line.includes(' dd')), kept.map(() => true));
  `);
});

test('on Linux, a replaced file is unmapped by another thread', async (context) => {
  needsPlainProcess(context);
  needsProgram(context, 'strace');
  const script = `${prelude}
    for (const replace of [false, true]) {
      fs.truncateSync(makeFile(2 ** 21), 2 ** 24);
      const file = MappedFile.openSync(path);
      if (replace) fs.renameSync(makeFile(1, path + '2'), path);
      file.close();
      while (mappingsOf(path) > 0) await sleep(5);
    }
    console.log(process.pid);`;
  const log = temporaryPath();
  // A new thread's own heap would at times give back as many bytes, to align itself.
  const wrapper = ['env', 'MALLOC_ARENA_MAX=1', 'strace', '-f', '-o', log, '-e', 'trace=munmap'];
  const { stdout, code } = await runScript(script, { wrapper, args: [temporaryDirectory()] });
  const threads = [...readFileSync(log, 'utf8').matchAll(/^(\d+) +munmap\(\w+, 16777216\b/gm)].map(
    (call) => call[1],
  );
  expect([code, threads.map((id) => id === stdout.trim())]).toEqual([0, [true, false]]);
});
