import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { ClosedChannelError, FileChannel, OverlappingFileLockError } from 'nio-native';
import { expect, test } from 'vitest';
import { start } from '../support/child.js';
import { needsProgram } from '../support/machine.js';
import { fileOf } from '../support/patterns.js';
import { scenario } from '../support/scenario.js';

function channels(count) {
  const path = fileOf('0123456789');
  return Array.from({ length: count }, () => FileChannel.openSync(path, 'r+'));
}

test('locks exclude other channels by range and kind', async () => {
  const [a, b] = channels(2);
  const lock = await a.lock(2, 3);
  expect([lock.position(), lock.size(), lock.isShared(), lock.isValid(), lock.channel()]).toEqual([
    2,
    3,
    false,
    true,
    a,
  ]);
  expect([lock.overlaps(0, 2), lock.overlaps(4, 9), b.tryLock(4, 1, true), b.tryLock()]).toEqual([
    false,
    true,
    null,
    null,
  ]);
  expect([a.lockSync(5, 5, true).isShared(), b.tryLock(5, 5, true).isValid()]).toEqual([true, true]);
  expect(() => a.tryLock(0, 3)).toThrow(OverlappingFileLockError);
  lock[Symbol.dispose]();
  lock.release();
  expect([lock.isValid(), b.tryLock(2, 3).isValid()]).toEqual([false, true]);
});

test('a lock without a size, or of size 0, covers all that follows', () => {
  const [a, b] = channels(2);
  a.tryLock(5).release();
  a.tryLock(5, 0);
  expect([b.tryLock(2 ** 52, 1), b.tryLock(0, 5).isValid()]).toEqual([null, true]);
});

test('waiting leaves the thread pool free, and ends with a release, an abort or a close', async () => {
  const [holder, winner, closing, ...others] = channels(12);
  const held = await holder.lock();
  const controller = new AbortController();
  const aborted = others.map((channel) =>
    channel.lock({ signal: controller.signal }).catch((error) => error.name),
  );
  const closed = closing.lock(0, 1, false).catch((error) => error);
  const won = winner.lock(0, 1);
  await stat('.');
  controller.abort();
  await closing.close();
  expect(new Set(await Promise.all(aborted))).toEqual(new Set(['AbortError']));
  expect(await closed).toBeInstanceOf(ClosedChannelError);
  held.release();
  expect([(await won).isValid(), others[0].tryLock(1, 1).isValid()]).toEqual([true, true]);
});

test('a lock ends with its channel, even one that a mapping outlives, and with no other descriptor', async () => {
  const path = fileOf('abc');
  const [a, b] = [FileChannel.openSync(path, 'r+'), FileChannel.openSync(path, 'r+')];
  const mapping = a.map('READ_ONLY', 0, 3);
  const lock = await a.lock();
  closeSync(openSync(path, 'r'));
  expect(b.tryLock()).toBeNull();
  await a.close();
  expect([lock.isValid(), b.tryLock().isValid(), mapping.get()]).toEqual([false, true, 97]);
});

test('two channels on one borrowed descriptor cannot both hold a range', () => {
  const fd = openSync(fileOf(''), 'r+');
  const first = FileChannel.from(fd);
  first.tryLock();
  expect(() => FileChannel.from(fd).tryLock()).toThrow(OverlappingFileLockError);
  first.closeSync();
  expect(FileChannel.from(fd).tryLock().isValid()).toBe(true);
});

test('lockSync refuses to wait for its own thread, and waits for another', async () => {
  await scenario(`
    const { Worker } = await import('node:worker_threads');
    const { once } = await import('node:events');
    const lock = FileChannel.openSync(makeFile(1), 'r+').tryLock();
    assert.throws(() => FileChannel.openSync(path, 'r+').lockSync(), { name: 'OverlappingFileLockError' });
    const waiter = () => new Worker(\`
      import { parentPort, workerData } from 'node:worker_threads';
      import { FileChannel } from 'nio-native';
      parentPort.postMessage('waiting');
      parentPort.postMessage(FileChannel.openSync(workerData, 'r+').lockSync().isValid());
    \`, { eval: true, workerData: path });
    const terminated = waiter();
    await once(terminated, 'message');
    await sleep(50);
    await terminated.terminate();
    const patient = waiter();
    await once(patient, 'message');
    lock.release();
    assert.deepEqual(await once(patient, 'message'), [true]);
  `);
});

test("our lock and Python's exclude each other", async (context) => {
  needsProgram(context, 'python3');
  const path = fileOf('abc');
  const locker =
    'import fcntl, sys\nfile = open(sys.argv[1], "r+")\nfcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)\nprint("locked", flush=True)\nsys.stdin.read()';
  const channel = await FileChannel.open(path, 'r+');
  const lock = await channel.lock();
  expect(spawnSync('python3', ['-c', locker, path], { encoding: 'utf8', timeout: 30_000 }).stderr).toMatch(
    /BlockingIOError/,
  );
  lock.release();

  const python = start(['python3', '-c', locker, path]);
  await once(python.child.stdout, 'data');
  expect(channel.tryLock()).toBeNull();
  const waiting = channel.lock();
  python.child.stdin.end();
  expect([(await waiting).isValid(), (await python.exited).code]).toEqual([true, 0]);
});
