// Locks whose owners the kernel would take for one, and locks in great numbers.
import { describe, test } from 'vitest';
import { isEmulated, needsProgram } from '../support/machine.js';
import { scenario } from '../support/scenario.js';

const THREADS = `
  const { Worker } = await import('node:worker_threads');
  const { once } = await import('node:events');
  const { execSync, execFileSync } = await import('node:child_process');
  const fd = fs.openSync(makeFile(100), 'r+');
  const outsider = FileChannel.openSync(path, 'r+');
  const isFree = (position, size) => {
    const lock = outsider.tryLock(position, size);
    lock?.release();
    return lock !== null;
  };
  const limitDescriptors = () => execSync(\`prlimit --pid \${process.pid} --nofile=100\`);
  const useUpDescriptors = () => {
    assert.throws(() => { for (;;) fs.openSync('/dev/null'); }, { code: 'EMFILE' });
  };
  // A thread with a channel on a descriptor. It evaluates what it is asked.
  const borrower = async (workerData) => {
    const worker = new Worker(\`
      import { parentPort, workerData } from 'node:worker_threads';
      import { FileChannel } from 'nio-native';
      const channel = FileChannel.from(workerData);
      let lock;
      parentPort.on('message', async (code) => parentPort.postMessage(Boolean(await eval(code))));
      parentPort.postMessage('ready');
    \`, { eval: true, workerData });
    await once(worker, 'message');
    const ask = async (code) => (worker.postMessage(code), (await once(worker, 'message'))[0]);
    return { ask, end: () => worker.terminate() };
  };
`;

describe.for([
  ['that both have borrowed', 'FileChannel.from(fd)', ''],
  ['that one has opened', `FileChannel.openSync(path, 'r+')`, ''],
  [
    'that both have borrowed, with none to spare',
    'FileChannel.from(fd)',
    'limitDescriptors(); useUpDescriptors();',
  ],
  [
    'that one has opened, with none to spare',
    `FileChannel.openSync(path, 'r+')`,
    'limitDescriptors(); useUpDescriptors();',
  ],
])('two threads on a descriptor %s', ([, channel, hardship]) => {
  test('exclude each other, and never free what the other holds', (context) => {
    if (hardship) needsProgram(context, 'prlimit');
    return scenario(`${THREADS}
      const mine = ${channel};
      const other = await borrower(mine.fd);
      ${hardship}
      const first = mine.tryLock(0, 10);
      assert.equal(await other.ask('channel.tryLock(5, 10)'), false);
      assert.equal(await other.ask('channel.tryLock(9, 1, true)'), false);
      assert.equal(await other.ask('lock = channel.tryLock(10, 10)'), true);
      assert.equal(mine.tryLock(19, 5), null);

      const waiting = mine.lock(10, 1);
      await other.ask('lock.release()');
      await waiting;
      const asked = other.ask('channel.lockSync(0, 1)');
      first.release();
      assert.equal(await asked, true);

      mine.tryLock(50, 10, true);
      assert.equal(await other.ask('lock = channel.tryLock(55, 10, true)'), ${hardship === ''});
      await other.ask('lock?.release()');
      assert.deepEqual([isFree(0, 1), isFree(55, 1), isFree(60, 5)], [false, false, true]);
      await other.end();
      assert.deepEqual([isFree(0, 1), isFree(10, 1), isFree(55, 1)], [true, false, false]);
    `);
  });
});

test('a process that has inherited a descriptor is another owner, whose locks end with it', () =>
  scenario(`${THREADS}
    const held = FileChannel.from(fd).tryLock(0, 10);
    const child = \`
      import { FileChannel } from 'nio-native';
      const channel = FileChannel.from(3);
      console.log(channel.tryLock(0, 10) !== null, channel.tryLock(10, 10) !== null);
      process.exit();
    \`;
    const stdio = ['ignore', 'pipe', 'inherit', fd];
    assert.equal(String(execFileSync(process.execPath, ['--input-type=module', '-e', child], { stdio })), 'false true\\n');
    assert.deepEqual([isFree(0, 10), isFree(10, 10), held.acquiredBy().fd], [false, true, fd]);
  `));

test('force, locks and close need no further descriptor', (context) => {
  needsProgram(context, 'prlimit');
  return scenario(`${THREADS}
    const channels = [FileChannel.openSync(path, 'r+'), FileChannel.from(fd)];
    limitDescriptors();
    for (const channel of channels) {
      useUpDescriptors();
      await channel.force();
      channel.forceSync(false);
      await channel.lock();
      assert(!isFree(0, 1));
      channel.closeSync();
      assert(isFree(0, 1));
    }
  `);
});

const COUNTING = `
  const { addon } = await import('./dist/addon/addon.js');
  const { tryLock } = addon();
  let tries = 0;
  addon().tryLock = (...args) => (tries++, tryLock(...args));
  const open = () => FileChannel.openSync(path, 'r+');
  const holder = FileChannel.openSync(makeFile(1), 'r+');
`;

test('waiters for one range get it in turn, for a few tries each', () =>
  scenario(`${COUNTING}
    const held = holder.tryLock();
    const order = [];
    const waits = Array.from({ length: 200 }, async (_, index) => {
      const lock = await open().lock();
      order.push(index);
      await new Promise(setImmediate);
      lock.release();
    });
    await sleep(100);
    held.release();
    await Promise.all(waits);
    assert.deepEqual(order, [...Array(200).keys()]);
    assert(tries > 400 && tries < 1500, \`\${tries} tries\`);
  `));

test('of many waiters behind one lock only one keeps trying, and each goes on when its own range is free', () =>
  scenario(`${COUNTING}
    const count = ${isEmulated ? 300 : 2000};
    // The kernel merges these into one lock.
    const [low, high] = [holder.tryLock(0, 1), holder.tryLock(1, count)];
    const channel = open();
    const controller = new AbortController();
    const aborted = open().lock(0, 1, false, { signal: controller.signal }).catch((error) => error.name);
    const waits = Array.from({ length: count }, (_, position) => channel.lock(position, 1));
    tries = 0;
    await sleep(100);
    assert(tries > 0 && tries < 200, \`\${tries} tries\`);
    controller.abort();
    assert.equal(await aborted, 'AbortError');
    high.release();
    await Promise.all(waits.slice(1));
    assert.throws(() => channel.tryLock(count - 1, 5), { name: 'OverlappingFileLockError' });
    low.release();
    assert((await waits[0]).isValid());
  `));
