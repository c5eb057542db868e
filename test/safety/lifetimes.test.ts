import { describe, expect, test } from 'vitest';
import { runScript } from '../support/child.js';
import { temporaryDirectory } from '../support/files.js';
import { isEmulated, needsPlainProcess } from '../support/machine.js';
import { prelude, scenario } from '../support/scenario.js';

const WORKERS = `
  import { Worker } from 'node:worker_threads';
  import { once } from 'node:events';
  const inWorker = (body) => new Worker(\`
    import fs from 'node:fs';
    import { parentPort, workerData as path } from 'node:worker_threads';
    import { ByteBuffer, FileChannel, MappedFile, SortedIndex } from 'nio-native';
    \${body}\`, { eval: true, workerData: path });
`;

describe.each([
  ['closing a mapping', 'mapFile(SIZE)', 'buffer.close()'],
  ['remapping', 'mapFile(SIZE)', 'buffer.remap(5)'],
  ['closing a direct buffer', 'ByteBuffer.allocateDirect(SIZE).put(0, pattern(SIZE))', 'buffer.close()'],
])('%s', (_, make, end) => {
  const during = (body) =>
    scenario(`
      const SIZE = 2 ** 23;
      // Other memory takes the addresses if they were given up.
      const end = (buffer) => { ${end}; gc(); ByteBuffer.allocateDirect(SIZE).fill(9); };
      const make = () => ${make};
      ${body}
    `);

  test('during our own calls leaves them their bytes', () =>
    during(`
      const other = path + '2';
      const channel = await FileChannel.open(other, 'w+');
      let buffer = make();
      const calls = [channel.write(buffer.slice(0, 9)), channel.write(buffer.slice(9, 99).asBuffer()), channel.write(buffer.position(108)), buffer.force?.(), buffer.load?.()];
      end(buffer);
      await Promise.all(calls);
      assert(fs.readFileSync(other).equals(pattern(SIZE)));

      fs.writeFileSync(other, Buffer.alloc(SIZE, 7));
      buffer = make();
      const reading = channel.readFully(buffer, 0);
      end(buffer);
      assert.equal(await reading, SIZE);
      if (buffer.force) assert(fs.readFileSync(path).subarray(0, SIZE).equals(Buffer.alloc(SIZE, 7)));
      if (${end.includes('remap')}) assert.equal(buffer.position(), 0);
    `));

  test("during Node's work on a raw view leaves that its bytes", () =>
    during(`
      const [zlib, crypto, net, { promisify }, { once }] = await Promise.all(['zlib', 'crypto', 'net', 'util', 'events'].map((name) => import('node:' + name)));
      const server = net.createServer().listen(directory + '/socket');
      const client = net.connect(directory + '/socket');
      const [[peer]] = await Promise.all([once(server, 'connection'), once(client, 'connect')]);
      const fd = fs.openSync(path + '2', 'w');
      const digest = (bytes) => crypto.subtle.digest('SHA-256', bytes);

      const buffer = make();
      const brotli = zlib.createBrotliCompress({ chunkSize: 64, params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 0 } });
      brotli.end(buffer.asBuffer());
      client.end(buffer.asBuffer());
      const work = Promise.all([promisify(zlib.gzip)(buffer.asBuffer().subarray(0), { level: 0 }), digest(buffer.asBuffer()), promisify(fs.write)(fd, buffer.asBuffer())]);
      end(buffer);
      await collect();
      const [zipped, hash] = await work;
      assert.deepEqual(hash, await digest(pattern(SIZE)));
      for (const bytes of [zlib.gunzipSync(zipped), zlib.brotliDecompressSync(Buffer.concat(await brotli.toArray())), fs.readFileSync(path + '2'), Buffer.concat(await peer.toArray())]) assert(bytes.equals(pattern(SIZE)));
      server.close();
    `));
});

test('every one-call form of zlib keeps the bytes of a view that is closed under it', () =>
  scenario(`
    const [zlib, { promisify }] = await Promise.all([import('node:zlib'), import('node:util')]);
    const plain = (await import('node:crypto')).createHash('shake256', { outputLength: 2 ** 17 }).digest();
    const through = (name, bytes) => {
      const buffer = ByteBuffer.allocateDirect(bytes.length).put(0, bytes);
      const result = promisify(zlib[name])(buffer.asBuffer(), { chunkSize: 1024 });
      buffer.close();
      gc();
      return result;
    };
    for (const [pack, unpack] of [['gzip', 'unzip'], ['deflateRaw', 'inflateRaw'], ['brotliCompress', 'brotliDecompress'], ['zstdCompress', 'zstdDecompress']]) {
      if (zlib[pack]) assert(plain.equals(await through(unpack, await through(pack, plain))), pack);
    }
  `));

test('a mapping goes at close, or with its last raw view', () =>
  scenario(`
    const before = descriptors();
    mapFile(100).close();
    assert.deepEqual([mappingsOf(path), descriptors()], [0, before]);
    const viewed = mapFile(100);
    let raw = viewed.asBuffer();
    viewed.close();
    await collect();
    assert.deepEqual([mappingsOf(path), descriptors()], [1, before]);
    raw = undefined;
    await collectUntil(() => mappingsOf(path) === 0);
  `));

test('whatever is derived keeps its memory when its parent is collected', () =>
  scenario(`
    makeFile(2 ** 20);
    const parents = [
      () => FileChannel.openSync(path).map('READ_ONLY', 0, 2 ** 20),
      () => MappedFile.openSync(path).slice(0, 2 ** 20),
      () => ByteBuffer.allocateDirect(2 ** 20).put(0, pattern(2 ** 20)),
    ];
    const kept = parents.map((make) => [make().slice(5, 5), make().asBuffer(), new SortedIndex(make(), { key: { bytes: 1 }, count: 9 })]);
    await collect();
    for (const [slice, raw, index] of kept) assert.deepEqual([slice.get(), raw[5], index.indexOf(Buffer.of(6))], [6, 6, 5]);
  `));

test('dropped buffers, files and channels are released, with their locks', () =>
  scenario(`
    await (await FileChannel.open(makeFile(100))).close();
    const borrowed = fs.openSync(path, 'r+');
    const before = descriptors();
    (() => {
      for (let round = 0; round < 50; round++) {
        const channel = round % 2 ? FileChannel.openSync(path, 'r+') : FileChannel.from(borrowed);
        channel.tryLock(round, 1);
        channel.map('READ_ONLY', 0, 100).asBuffer();
        MappedFile.openSync(path).slice(0, 1);
      }
    })();
    await collectUntil(() => mappingsOf(path) === 0 && descriptors() === before);
    assert(FileChannel.openSync(path, 'r+').tryLock());
  `));

test('a channel that only its unfinished transfer refers to stays open', () =>
  scenario(`
    const slow = { isOpen: () => true, write: async (src) => (await collect(), src.position(src.limit())) };
    assert.equal(await FileChannel.openSync(makeFile(2 ** 22)).transferTo(0, 2 ** 22, slow), 2 ** 22);
  `));

test('100,000 cycles of map and of allocateDirect leave mappings, descriptors and memory flat', async (context) => {
  needsPlainProcess(context);
  // V8 enlarges its young generation by tens of megabytes at a moment of its own choosing.
  const options = { nodeFlags: ['--max-semi-space-size=2'] };
  await scenario(
    `
    const channel = FileChannel.openSync(makeFile(2 ** 16));
    const cycles = async (count) => {
      for (let cycle = 0; cycle < count; cycle++) {
        const buffers = [channel.map('READ_ONLY', cycle & 255, 60000), ByteBuffer.allocateDirect(cycle % 100 ? 4096 : 2 ** 20).fill(1)];
        for (const buffer of buffers) {
          if (cycle % 10 === 0) buffer.asBuffer();
          buffer.get(0);
          buffer.close();
        }
        if (cycle % 500 === 0) await sleep(0);
      }
      await collectUntil(() => mappingsOf(path) === 0);
      await collect();
      return { rss: process.memoryUsage.rss(), descriptors: descriptors(), mappings: mappingsOf('') };
    };
    const before = await cycles(30000);
    const after = await cycles(100000);
    assert.equal(after.descriptors, before.descriptors);
    assert(after.mappings < before.mappings + 200 && after.rss < before.rss + 24e6, JSON.stringify([before, after]));
  `,
    options,
  );
});

test.for([
  ['direct buffers', 'ByteBuffer.allocateDirect(SIZE)'],
  ['private mappings', "channel.map('PRIVATE', 0, SIZE)"],
])('%s that are closed after giving out a raw view do not pile up', async ([, make], context) => {
  needsPlainProcess(context);
  await scenario(`
    const SIZE = 2 ** 23;
    const channel = FileChannel.openSync(makeFile(SIZE), 'r+');
    for (let round = 0; round < 100; round++) {
      const buffer = ${make}.fill(1);
      buffer.asBuffer();
      buffer.close();
      await sleep(0);
      assert(process.memoryUsage.rss() < 500e6, 'round ' + round);
    }
  `);
});

test('a loop that never yields gets back the direct memory that it drops, and keeps the rest', async (context) => {
  needsPlainProcess(context);
  await scenario(`
    const kept = [];
    for (let round = 0; round < 800; round++) {
      const buffer = ByteBuffer.allocateDirect(2 ** 20).fill(round % 100);
      if (round % 50 === 7) kept.push(buffer.slice(9, 1), buffer.asIntBuffer());
      if (round % 50 === 9) kept.push(buffer.asBuffer());
      assert(process.memoryUsage.rss() < 500e6, 'round ' + round);
    }
    const bytes = kept.map((view) => (view.get ? view.get(0) & 255 : view[0]));
    assert.deepEqual(bytes, Array(8).fill([7, 7, 9, 57, 57, 59]).flat());
  `);
});

describe('workers', () => {
  test('a view that is cloned or transferred arrives as a copy or is refused', () =>
    scenario(`${WORKERS}
      const worker = inWorker(\`parentPort.on('message', (view) => setTimeout(() => parentPort.postMessage(view[99]), 50));\`);
      for (const transfer of [false, true]) {
        const mapping = mapFile(2 ** 22);
        const view = mapping.limit(100).asBuffer();
        assert.equal(view.buffer.byteLength, 100);
        try {
          worker.postMessage(view, transfer ? [view.buffer] : []);
        } catch (error) {
          assert(transfer && error.name === 'DataCloneError');
          continue;
        }
        assert.equal(mapping.get(99), 100);
        mapping.close();
        assert.deepEqual((await Promise.all([once(worker, 'message'), collect()]))[0], [100]);
      }
      await worker.terminate();
    `));

  test('memory that was moved out of a view outlives its buffer and its worker', () =>
    scenario(`${WORKERS}
      makeFile(2 ** 20);
      const worker = inWorker(\`
        const mapping = FileChannel.openSync(path).map('READ_ONLY', 0, 2 ** 20);
        const { buffer } = mapping.asBuffer();
        let moved;
        try {
          // A byte stream takes over the memory of what it is given.
          const stream = new ReadableStream({ type: 'bytes', start: (controller) => controller.enqueue(new Uint8Array(buffer)) });
          moved = (await stream.getReader().read()).value.buffer;
        } catch {
          moved = buffer.slice(0);
        }
        if (mapping.get(99) !== 100 || mapping.asBuffer()[99] !== 100) throw new Error('The buffer lost its memory');
        mapping.close();
        parentPort.postMessage(moved, [moved]);
      \`);
      const [[moved]] = await Promise.all([once(worker, 'message'), once(worker, 'exit')]);
      await collect();
      assert(pattern(2 ** 20).equals(new Uint8Array(moved)));
    `));

  const BUSY = `
    const channel = await FileChannel.open(path, 'r+');
    const file = await MappedFile.open(path, { mode: 'READ_WRITE' });
    const zlib = await import('node:zlib');
    const copy = await FileChannel.open(path + '2', 'w');
    const index = new SortedIndex(file, { key: 'int32' });
    // Node 22 itself aborts if a worker is terminated while it makes a zlib stream. So that happens under a lock.
    const lock = (await import('node:worker_threads')).getEnvironmentData('lock') ?? new Int32Array(1);
    channel.tryLock();
    FileChannel.openSync(path, 'r+').lock();
    ready();
    for (;;) {
      const mapping = channel.map('READ_WRITE', 1, 2 ** 20);
      const view = mapping.asBuffer();
      if (Atomics.exchange(lock, 0, 1) === 0) zlib.gzip(view, () => {}), Atomics.store(lock, 0, 0);
      const calls = [mapping.load(), mapping.force(), channel.read(ByteBuffer.allocateDirect(2 ** 20), 0), copy.write(mapping, 0), copy.force(), index.lowerBounds(new Int32Array(30000))];
      if (Math.random() < 0.5) mapping.close();
      await Promise.all(calls);
    }
  `;

  test('terminating one at any stage is safe, and releases what it held', () =>
    scenario(`${WORKERS}
      makeFile(2 ** 21);
      for (let round = 0; round < ${isEmulated ? 3 : 12}; round++) {
        const lock = new Int32Array(new SharedArrayBuffer(4));
        (await import('node:worker_threads')).setEnvironmentData('lock', lock);
        const worker = inWorker(${JSON.stringify(`const ready = () => parentPort.postMessage(0);${BUSY}`)});
        if (round % 4) await once(worker, 'message');
        await sleep(round % 4 ? round * 2 : round * 10);
        while (Atomics.exchange(lock, 0, 1) !== 0);
        await worker.terminate();
      }
      assert(FileChannel.openSync(path, 'r+').tryLock());
    `));

  test('one that is terminated gives up its mappings, raw views or not, and its locks on a borrowed descriptor', () =>
    scenario(`${WORKERS}
      const fd = fs.openSync(makeFile(100), 'r+');
      const worker = inWorker(\`
        const channel = FileChannel.from(\${fd});
        globalThis.kept = [channel.tryLock(), channel.map('READ_ONLY', 0, 100).asBuffer(), MappedFile.openSync(path)];
        parentPort.on('message', () => {}).postMessage(0);
      \`);
      await once(worker, 'message');
      const rival = FileChannel.openSync(path, 'r+');
      assert.deepEqual([mappingsOf(path), rival.tryLock()], [2, null]);
      await worker.terminate();
      assert.deepEqual([mappingsOf(path), rival.tryLock().isValid()], [0, true]);
    `));

  test('process.exit() at any stage is safe', async () => {
    for (const delay of [0, 3, 40]) {
      const script = `${prelude} makeFile(2 ** 21); const ready = () => setTimeout(() => process.exit(7), ${delay}); ${BUSY}`;
      expect(await runScript(script, { args: [temporaryDirectory()] })).toMatchObject({
        code: 7,
        stderr: '',
      });
    }
  });
});
