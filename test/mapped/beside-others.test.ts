// A mapping beside its file's other users: views, calls in flight, workers and other processes.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { temporaryDirectory, temporaryPath } from '../support/files.js';
import { injecting, isEmulated, needsPlainProcess, needsProgram } from '../support/machine.js';
import { scenario } from '../support/scenario.js';

// The emulator lacks the system call.
const CAN_LOCK = !isEmulated;

/** Options for a child under strace, which sees only the calls on the scenario's file. */
function tracing(context, log, ...options) {
  needsProgram(context, 'strace');
  context.skip(isEmulated, 'strace would trace the emulator');
  const directory = temporaryDirectory();
  return { args: [directory], wrapper: ['strace', '-f', '-o', log, '-P', `${directory}/file`, ...options] };
}

test('a view that a byte stream takes leaves every other view its bytes', () =>
  scenario(`
    const file = MappedFile.openSync(makeFile(2 ** 22));
    const direct = ByteBuffer.allocateDirect(2 ** 16).put(0, pattern(2 ** 16));
    const takers = [
      () => file.view(8, 300), () => file.view(8, 2 ** 21), () => file.slice(8, 300).view(), () => file.slice(8, 300).asBuffer(),
      () => direct.slice(8, 300).view(), () => direct.slice(8, 300).asBuffer(),
    ];
    const kept = takers.map((take) => take());
    for (const take of takers) {
      const view = take();
      try {
        new ReadableStream({ type: 'bytes', start: (stream) => stream.enqueue(view) });
      } catch {
        // Newer versions of Node refuse it.
      }
    }
    for (const view of [...kept, ...takers.map((take) => take())]) assert(view.subarray(0, 300).equals(pattern(300, 8)));
    assert.deepEqual([file.get(8), direct.get(8)], [9, 9]);
  `));

test('on Linux, a worker that ends lets go of its file, and memory that it has moved out of a view stays', () =>
  scenario(`
    const { Worker } = await import('node:worker_threads');
    const { once } = await import('node:events');
    makeFile(2 ** 22);
    const worker = new Worker(\`
      import { parentPort, workerData as path } from 'node:worker_threads';
      import { MappedFile } from 'nio-native';
      async function move(view) {
        try {
          const stream = new ReadableStream({ type: 'bytes', start: (controller) => controller.enqueue(view) });
          return (await stream.getReader().read()).value.buffer;
        } catch {
          return view.buffer.slice(0);
        }
      }
      const file = MappedFile.openSync(path);
      globalThis.kept = await move(file.view(0, 2 ** 20));
      const sent = await move(file.view(2 ** 21, 10_000));
      gc();
      parentPort.postMessage(sent, [sent]);
      for (;;) file.view(0, 100), gc();
    \`, { eval: true, workerData: path });
    const [sent] = await once(worker, 'message');
    await worker.terminate();
    await collectUntil(() => mappingsOf(path) === 0);
    fs.truncateSync(path);
    assert(pattern(10_000, 2 ** 21).equals(new Uint8Array(sent)));
  `));

test.for([
  ['drops views', 'MappedFile.openSync(path).view(0, 2 ** 16), await new Promise(setImmediate)'],
  ['maps', "channel.map('READ_ONLY', 0, 100).close()"],
])(
  'a worker that is terminated while it %s leaves no mapping and no descriptor',
  async ([, work], context) => {
    needsPlainProcess(context);
    await scenario(`
    const { Worker } = await import('node:worker_threads');
    const { once } = await import('node:events');
    // So that the outcome does not depend on when V8's threads get their turn.
    (await import('node:v8')).setFlagsFromString('--no-concurrent-array-buffer-sweeping');
    fs.truncateSync(makeFile(100), 2 ** 29);
    let before;
    for (let round = 0; round < 12; round++) {
      const worker = new Worker(\`
        import { parentPort, workerData as path } from 'node:worker_threads';
        import { FileChannel, MappedFile } from 'nio-native';
        const channel = FileChannel.openSync(path);
        for (let job = 0; ; job++) {
          ${work};
          if (job === 3) parentPort.postMessage('working');
        }
      \`, { eval: true, workerData: path });
      await once(worker, 'message');
      await sleep(round);
      await worker.terminate();
      await collectUntil(() => mappingsOf(path) === 0);
      before ??= descriptors();
    }
    await collectUntil(() => descriptors() <= before);
  `);
  },
);

describe("a call in flight during the file's own truncate", () => {
  const SETUP = `
    const SIZE = 2 ** 22, CUT = 2 ** 16;
    const channel = FileChannel.openSync(path + '2', 'w');
    const open = () => MappedFile.openSync(makeFile(SIZE), { mode: 'READ_WRITE' });
    // It waits behind another write, and so starts after the cut.
    const lateWrite = (file) => (channel.write(Buffer.of(1)), channel.write(file.slice(SIZE / 2, 100)));
  `;

  test('fails alone, whatever views were taken', () =>
    scenario(`${SETUP}
      const calls = [
        lateWrite, (file) => file.read(0, SIZE), (file) => file.load(), (file) => file.force(),
        ${CAN_LOCK ? '(file) => file.lockPages(0, 2 * CUT),' : ''}
        (file) => new SortedIndex(file, { key: 'int32' }).get(5),
      ];
      const cuts = [(file) => file.truncate(CUT), (file) => (file.truncateSync(3 * SIZE / 4), file.truncateSync(CUT))];
      for (const call of calls) for (const cut of cuts) for (const viewed of [16, SIZE]) {
        const file = open();
        const view = file.view(0, viewed);
        const outcome = call(file).catch((error) => assert.match(error.name, /MappingFault|ClosedBuffer/));
        await cut(file);
        await outcome;
        await file.grow(2 * CUT);
        await file.put(0, 77).force();
        assert.deepEqual([view[0], ...(await file.read(CUT - 1, 2))], [77, pattern(1, CUT - 1)[0], 0]);
        if (viewed < CUT) file.checkFault();
        file.close();
      }
    `));

  test('leaves checkFault to answer for a view of the part that was cut off, and force for any later accident', () =>
    scenario(`${SETUP}
      const file = open();
      const view = file.view(0, SIZE), writing = lateWrite(file);
      file.truncateSync(2 * CUT);
      await assert.rejects(writing, FAULT);
      assert.equal(view[SIZE - 1], 0);
      assert.throws(() => file.checkFault(), { ...FAULT, message: /a view reaches into/ });
      await file.force();
      fs.truncateSync(path, CUT);
      view[CUT] = 1;
      fs.truncateSync(path, 2 * CUT);
      await assert.rejects(file.force(), { ...FAULT, position: CUT });
    `));

  test('fails alone if it writes a view that the file has outgrown', () =>
    scenario(`${SETUP}
      const file = open();
      const view = file.view(SIZE / 2, 100);
      file.growSync(2 * SIZE);
      const late = (channel.write(Buffer.of(1)), channel.write(view));
      file.truncateSync(CUT);
      await assert.rejects(late, FAULT);
      await file.force();
      assert.deepEqual(await file.read(0, CUT), pattern(CUT));
    `));

  test('leaves a view usable once the call is over and the file has grown again', () =>
    scenario(`${SETUP}
      for (const size of [SIZE, 2 * SIZE]) {
        const file = open();
        const view = file.view(0, SIZE);
        file.growSync(size);
        const harmless = (channel.write(Buffer.of(1)), channel.write(view.subarray(0, 10)));
        file.truncateSync(CUT);
        await harmless;
        file.growSync(SIZE);
        assert.equal(await channel.write(view), SIZE);
        fs.truncateSync(path, CUT);
        view[SIZE - 1] = 7;
        fs.truncateSync(path, SIZE);
        assert.throws(() => file.forceSync(), FAULT);
        file.close();
      }
    `));

  test.runIf(CAN_LOCK)(
    'is not taken for granted where pages are locked, so that force still reports a lost write',
    () =>
      scenario(`${SETUP}
      const file = open();
      const view = file.view(0, SIZE);
      file.lockPagesSync(0, 1);
      file.truncateSync(CUT);
      file.growSync(SIZE);
      assert.equal(await channel.write(view), SIZE);
      file.truncateSync(CUT);
      view[SIZE - 1] = 7;
      assert.throws(() => file.forceSync(), FAULT);
    `),
  );

  test('fails alone if it searches a wrapped view', () =>
    scenario(`${SETUP}
      const file = open();
      const lookup = new SortedIndex(ByteBuffer.wrap(file.view(0, SIZE)), { key: 'int32' }).get(5);
      file.truncateSync(CUT);
      await assert.rejects(lookup, FAULT);
      await file.grow(2 * CUT);
      await file.force();
    `));

  test('on Linux, does no harm if it was aborted while its pages were being read in', () =>
    scenario(
      `
      const { SocketChannel } = await import('nio-native/net');
      const { PassThrough } = await import('node:stream');
      const file = MappedFile.openSync(path, { mode: 'READ_WRITE', size: 2 ** 22, sparse: true });
      // Holds the only thread of the pool until the file has been cut.
      (await import('node:child_process')).execFileSync('mkfifo', [path + '2']);
      const held = fs.promises.open(path + '2', 'r');
      const controller = new AbortController();
      const writing = SocketChannel.from(new PassThrough()).write(file.slice(2 ** 20, 2 ** 21), { signal: controller.signal });
      controller.abort();
      await assert.rejects(writing, { name: 'AbortError', bytesTransferred: 0 });
      file.truncateSync(100);
      fs.openSync(path + '2', 'w');
      await (await held).close();
      await file.force();
      file.checkFault();
    `,
      { env: { UV_THREADPOOL_SIZE: '1', UV_USE_IO_URING: '0' } },
    ));

  test('does not take the zeros of a later growth for its answer', () =>
    scenario(`${SETUP}
      const file = open();
      const calls = [file.read(0, SIZE), lateWrite(file)];
      file.truncateSync(CUT);
      file.growSync(SIZE);
      await Promise.all(calls.map((call) => assert.rejects(call, FAULT)));
    `));
});

test("an index over a wrapped view that is used after the file's own truncate fails alone, until the file has grown again", () =>
  scenario(`
    for (const cut of [39_000, 20_000]) {
      const keys = Buffer.from(Uint32Array.from({ length: 10_000 }, (_, at) => at).buffer);
      fs.writeFileSync(path, keys);
      const file = MappedFile.openSync(path, { mode: 'READ_WRITE' });
      const index = new SortedIndex(ByteBuffer.wrap(file.view(0, 40_000)), { key: 'uint32', order: nio.ByteOrder.nativeOrder() });
      await file.truncate(cut);
      await assert.rejects(index.get(5), FAULT);
      assert.throws(() => index.indexOf(9999), FAULT);
      await file.grow(40_000);
      await file.put(0, keys).force();
      assert.equal(index.indexOf(9999), 9999);
      file.close();
    }
  `));

test('an index over an outgrown view still knows of a cut after its file is closed and collected', () =>
  scenario(`
    fs.writeFileSync(path, Uint32Array.from({ length: 10_000 }, (_, at) => at));
    let file = MappedFile.openSync(path, { mode: 'READ_WRITE' });
    const view = file.view(0, 40_000), weak = new WeakRef(file);
    file.growSync(2 ** 20);
    const index = new SortedIndex(ByteBuffer.wrap(view), { key: 'uint32', order: nio.ByteOrder.nativeOrder() });
    file.truncateSync(39_000);
    file = file.close();
    await collectUntil(() => weak.deref() === undefined);
    assert.throws(() => index.indexOf(9999), FAULT);
  `));

test.runIf(CAN_LOCK)(
  'an index over a wrapped view answers on the event loop from pages that its file has locked',
  () =>
    scenario(`
    fs.writeFileSync(path, 'abc');
    const file = MappedFile.openSync(path);
    const index = new SortedIndex(ByteBuffer.wrap(file.view(0, 3)), { key: { bytes: 1 } });
    await file.lockPages();
    const turn = new Promise(setImmediate).then(() => 'a turn of the loop came first');
    assert.equal(String(await Promise.race([index.get(Buffer.from('b')), turn])), 'b');
  `),
);

test('force of an empty range or an empty file syncs the size', (context) =>
  scenario(
    `
    for (const [size, range] of [[0, []], [50, [50]]]) {
      const file = MappedFile.openSync(makeFile(100), { mode: 'READ_WRITE' });
      await file.truncate(size);
      await assert.rejects(file.force(...range), { code: 'EIO' });
    }
  `,
    injecting(context, ['fdatasync', 'EIO', 2]),
  ));

test("on Linux, no awaited call waits on the event loop for another process's write", async (context) => {
  const log = temporaryPath();
  await scenario(
    `
    makeFile(4096);
    const file = await MappedFile.open(path, { mode: 'READ_WRITE' });
    const index = new SortedIndex(file, { key: 'int32', count: 1 });
    const calls = [() => index.get(1), () => file.read(0, 9), () => file.force(), () => file.grow(file.size() + 1), () => file.truncate(100)];
    for (const call of calls) {
      fs.appendFileSync(path, 'more');
      await call();
    }
    // Tells which thread is the loop's.
    fs.fsyncSync(fs.openSync(path, 'r'));
  `,
    tracing(context, log, '-e', 'trace=lseek,fsync'),
  );
  const threadsOf = (call) => Array.from(readFileSync(log, 'utf8').matchAll(call), ([, thread]) => thread);
  // This seek takes the lock that a writer holds.
  const waiters = threadsOf(/^(\d+) +lseek.*SEEK_DATA/gm);
  const [loop] = threadsOf(/^(\d+) +fsync/gm);
  expect([waiters.length > 0, loop !== undefined, waiters.includes(loop)]).toEqual([true, true, false]);
});

test.for(['file.put(4096, 1)', 'file.getAndAddInt(4096, 1)', 'file.slice(4096, 1)', 'file.view(4096, 1)'])(
  "on Linux, refresh leaves the wait for another process's write to a later %s",
  async (use, context) => {
    const log = temporaryPath();
    await scenario(
      `
      const file = MappedFile.openSync(makeFile(4096), { mode: 'READ_WRITE' });
      const mark = () => fs.fsyncSync(fs.openSync(path, 'r'));
      fs.appendFileSync(path, 'more and more');
      mark();
      assert.deepEqual([file.refresh(), file.getString(4096, 4)], [4109, 'more']);
      await file.truncate(4100);
      mark();
      ${use};
      ${use};
    `,
      tracing(context, log, '-e', 'trace=lseek,fsync'),
    );
    const calls = readFileSync(log, 'utf8').match(/fsync(?=\()|SEEK_DATA/g);
    expect(calls).toEqual(['SEEK_DATA', 'fsync', 'fsync', 'SEEK_DATA']);
  },
);

test('on Linux, resizing a file keeps its pages locked without touching them', async (context) => {
  needsPlainProcess(context);
  await scenario(`
    const SIZE = 2 ** 22;
    const locked = () => 1024 * /VmLck:\\s*(\\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1];
    const touched = () => fs.readFileSync('/proc/self/smaps', 'utf8').split(path).slice(1).reduce((sum, area) => sum + 1024 * /Rss: +(\\d+)/.exec(area)[1], 0);
    const file = MappedFile.openSync(makeFile(SIZE), { mode: 'READ_WRITE', sparse: true });
    await file.lockPages();
    const areas = () => fs.readFileSync('/proc/self/smaps', 'utf8').split('\\n').filter((line) => line.includes(path));
    const [area] = areas();
    for (const resize of [() => file.grow(2 * SIZE), () => (fs.truncateSync(path, 5 * SIZE), file.refresh()), () => file.truncate(SIZE + 1)]) {
      await resize();
      assert.deepEqual([locked(), touched(), areas().includes(area)], [SIZE, SIZE, true]);
    }
    file.unlockPages();
    assert.equal(locked(), 0);
    await collectUntil(() => mappingsOf(path) === 1);
    await file.lockPages(0, 2 ** 16);
    await file.grow(20 * SIZE);
    file.close();
    assert.equal(locked(), 0);
    await collectUntil(() => mappingsOf(path) === 0);
  `);
});

test('running out of descriptors names ulimit -n', async (context) => {
  needsProgram(context, 'prlimit');
  await scenario(
    `
    const channel = FileChannel.openSync(makeFile(10)), files = [];
    const LIMIT = { code: 'EMFILE', message: /holds a descriptor.*ulimit -n/ };
    assert.throws(() => { for (;;) files.push(MappedFile.openSync(path)); }, LIMIT);
    files.push(FileChannel.openSync(path));
    assert.throws(() => MappedFile.openSync(path), LIMIT);
    assert.throws(() => channel.map('READ_ONLY', 0, 10), LIMIT);
    for (const file of files) await file.close();
  `,
    { wrapper: ['prlimit', '--nofile=128'] },
  );
});

test('a mount that refuses to be mapped, as 9p does, is named as the cause', (context) =>
  scenario(
    `assert.throws(() => MappedFile.openSync(makeFile(10)), { code: 'EINVAL', message: /cannot be mapped.*9p/ });`,
    tracing(context, '/dev/null', '-e', 'inject=mmap:error=EINVAL'),
  ));

test('each call warns once of an option that it does not know', () =>
  scenario(`
    const warnings = [];
    process.removeAllListeners('warning').on('warning', ({ code, message }) => warnings.push(code + ' ' + message));
    const { signal } = new AbortController();
    const file = await MappedFile.open(makeFile(100), { mode: 'READ_WRITE', size: 1, order: 'BIG_ENDIAN', advice: 'random', sparse: true, signal });
    const channel = FileChannel.openSync(path), slice = file.slice(0, 1);
    channel.map('READ_ONLY', 0, 1, { sparse: true, populate: true });
    await file.force({ signal });
    const calls = [
      (options) => MappedFile.open(path, options), (options) => MappedFile.openSync(path, options),
      (options) => ByteBuffer.allocateDirect(1, options), (options) => channel.map('READ_ONLY', 0, 1, options),
      (options) => file.grow(1, options), (options) => file.change(options),
      ...['load', 'force', ${CAN_LOCK ? "'lockPages'" : ''}].flatMap((name) => [(options) => file[name](options), (options) => slice[name](0, 1, options)]),
      (options) => file.truncate(100, options),
    ];
    for (const [number, call] of calls.entries()) await call({ ['odd' + number]: 1 });
    await calls[0]({ odd0: 1 });
    await sleep(0);
    assert.deepEqual(warnings.map((text) => /^NIO_UNKNOWN_OPTION .*odd(\\d+)/.exec(text)[1]), calls.map((_, number) => String(number)));
  `));

test('a mapping of a device gives the values that a heap buffer does', () =>
  scenario(`
    const file = MappedFile.openSync('/dev/zero', { mode: 'READ_WRITE', size: 4096 });
    const window = FileChannel.openSync('/dev/zero', 'r+').map('READ_WRITE', 3, 100);
    for (const device of [file.slice(5, 64), window.slice(5, 64)]) for (const order of ['BIG_ENDIAN', 'LITTLE_ENDIAN']) {
      const heap = ByteBuffer.allocate(64);
      const use = (buffer) => {
        buffer.clear().fill(0).order(order);
        return ['Char', 'Short', 'Int', 'Long', 'Float', 'Double'].flatMap((type) => [3, 8].flatMap((at) => [
          buffer['put' + type](at, -2)['get' + type](at), buffer['as' + type + 'Buffer']().put(at - 2, 77).get(at - 2),
          ...['get', 'getUnsignedByte', 'getUnsignedShort', 'getUnsignedInt', 'getUnsignedLong'].map((name) => buffer[name](at)),
          buffer.put(at, 200).putLong(16, -5).getLongAsNumber(16), buffer.hashCode(),
        ]));
      };
      assert.deepEqual(use(device), use(heap));
      assert(device.equals(heap));
    }
    window.close();
    assert.throws(() => window.getInt(0), CLOSED);
  `));
