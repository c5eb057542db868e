// Real faults, each in a child process. CUT is a multiple of every page size.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { projectRoot, runScript, start } from '../support/child.js';
import { temporaryDirectory } from '../support/files.js';
import { injecting, isEmulated, isSanitized, onTinyDisk } from '../support/machine.js';
import { prelude, scenario } from '../support/scenario.js';

const SETUP = `
  const CUT = 2 ** 16;
  const SIZE = 4 * CUT;
  const cut = (mapping) => (fs.truncateSync(path, CUT), mapping);
  const cutMapping = (mode) => cut(mapFile(SIZE, mode));
  const cutFile = () => cut(MappedFile.openSync(makeFile(SIZE), { mode: 'READ_WRITE' }));
`;
const faulting = (body, options?) => scenario(SETUP + body, options);

describe('after a truncation', () => {
  test('every access to a buffer throws, at that access and ever after', () =>
    faulting(`
      const bytes = new Uint8Array(SIZE);
      const heap = () => ByteBuffer.wrap(pattern(SIZE));
      const accesses = [
        ...['Char', 'Short', 'Int', 'Long', 'Float', 'Double'].flatMap((type) => [
          (m) => m['get' + type](CUT), (m) => m['get' + type](CUT - 1), (m) => m.position(CUT)['get' + type](),
          (m) => m['put' + type](CUT - 1, 1), (m) => m.position(CUT)['put' + type](1),
          (m) => m.position(CUT)['as' + type + 'Buffer']().get(), (m) => m.position(CUT)['as' + type + 'Buffer']().put(0, 1),
        ]),
        ...['get', 'getUnsignedByte', 'getUnsignedShort', 'getUnsignedInt', 'getUnsignedLong', 'getLongAsNumber', 'getIntVolatile'].map((name) => (m) => m[name](CUT)),
        (m) => m.put(CUT, 1), (m) => m.get(bytes), (m) => m.get(CUT - 2, bytes, 0, 4), (m) => m.put(bytes), (m) => m.put(heap()), (m) => heap().put(m),
        (m) => m.asIntBuffer().get(new Int32Array(CUT)), (m) => m.asIntBuffer().put(new Int32Array(CUT)), (m) => m.asCharBuffer().toString(),
        (m) => m.getString(SIZE, 'latin1'), (m) => m.position(CUT).putString('text'), (m) => m.indexOf(0), (m) => m.indexOf(255), (m) => m.indexOf(Uint8Array.of(0, 0)),
        (m) => m.fill(1), (m) => m.position(1).compact(), (m) => m.hashCode(), (m) => m.equals(heap()), (m) => heap().compareTo(m), (m) => m.mismatch(heap()),
        (m) => m.putIntVolatile(CUT, 1), (m) => m.compareAndSetLong(CUT, 0, 1), (m) => m.getAndAddInt(CUT, 1), (m) => m.slice(CUT, 8).asReadOnlyBuffer().get(),
        (m) => m.load(), (m) => m.loadSync(), (m) => m.force(), (m) => m.forceSync(), (m) => m.checkFault(),
        (m) => heap().put(m.asBuffer()), (m) => heap().get(m.asBuffer()), (m) => ByteBuffer.wrap(m.asBuffer()).getInt(CUT),
        (m) => new SortedIndex(m, { key: 'int32' }).lowerBound(2 ** 31 - 1), (m) => new SortedIndex(m, { key: 'int32' }).lowerBounds(new Int32Array(9)),
      ];
      for (const mode of ['READ_WRITE', 'PRIVATE']) for (const access of accesses) {
        const mapping = cutMapping(mode);
        assert.equal(mapping.get(CUT - 1) & 255, pattern(1, CUT - 1)[0]);
        await assert.rejects(async () => access(mapping), { ...FAULT, path, message: /truncated to 65536 bytes/ }, String(access));
        for (const later of [() => mapping.clear().get(0), () => mapping.remap(0), () => mapping.forceSync(0, 1), () => mapping.asBuffer()]) assert.throws(later, FAULT);
        mapping.close();
        assert.throws(() => mapping.get(0), CLOSED);
      }
    `));

  test('so does every access to a MappedFile, by native call or by view', () =>
    faulting(`
      const bytes = new Uint8Array(SIZE);
      const accesses = [
        (f) => f.get(CUT), (f) => f.getInt(CUT - 1), (f) => f.getLongAsNumber(CUT), (f) => f.put(CUT, 1), (f) => f.putDouble(CUT - 3, 1),
        (f) => f.get(0, bytes), (f) => f.put(0, bytes), (f) => f.indexOf(0), (f) => f.indexOf(255), (f) => f.getAndAddLong(CUT, 1), (f) => f.slice(CUT, 1).get(),
        (f) => f.load(), (f) => f.force(), (f) => f.checkFault(), (f) => f.refresh(), (f) => f.grow(2 * SIZE),
        (f) => new SortedIndex(f, { key: { bytes: 4 } }).upperBound(Buffer.alloc(4, 255)), (f) => new SortedIndex(f, { key: 'int64' }).lowerBoundsSync(new BigInt64Array(1)),
      ];
      for (const earlierReads of [0, 1000]) for (const access of accesses) {
        const file = cutFile();
        for (let read = 0; read < earlierReads; read++) file.get(0);
        await assert.rejects(async () => access(file), FAULT, String(access));
        assert.throws(() => file.get(0), FAULT);
        assert.equal(fs.statSync(path).size, CUT);
        file.close();
      }
    `));

  test('the error has the file position; other mappings go on, and the file maps again', () =>
    faulting(`
      const channel = FileChannel.openSync(makeFile(SIZE));
      const [hit, spared] = [channel.map('READ_ONLY', 7, SIZE - 7), channel.map('READ_ONLY', 0, SIZE)];
      (await import('node:child_process')).execFileSync('truncate', ['-s', String(CUT), path]);
      assert.throws(() => hit.get(2 * CUT), { ...FAULT, position: 2 * CUT + 7, message: new RegExp(path + '.* ' + (2 * CUT + 7)) });
      assert.deepEqual([spared.get(1), ByteBuffer.allocate(1).get(), ByteBuffer.allocateDirect(1).get()], [2, 0, 0]);
      makeFile(SIZE);
      assert(channel.map('READ_ONLY', 0, SIZE).equals(ByteBuffer.wrap(pattern(SIZE))));
    `));

  test('stand-in bytes overwrite nothing: not through put, not through a channel', () =>
    faulting(`
      const other = path + '2';
      const target = MappedFile.openSync(makeFile(SIZE, other), { mode: 'READ_WRITE' });
      const channel = await FileChannel.open(other, 'r+');
      const writes = [
        (m) => target.slice(0, SIZE).put(m), (m) => target.put(0, m.asBuffer()), (m) => channel.write(m, 0), (m) => channel.writeSync(m, 0),
        (m) => channel.write([m.slice(0, 9), m.slice(9, SIZE - 9)], 0), (m) => channel.write(m.asBuffer(), 0), (m) => channel.writeSync(m.asBuffer(), 0),
        (m) => { const raw = m.asBuffer(); raw.includes(0); return channel.write(raw, 0); },
        (m) => { const raw = m.asBuffer(); raw.includes(0); return channel.writeSync(ByteBuffer.wrap(raw), 0); },
      ];
      for (const write of writes) {
        await assert.rejects(async () => write(cutMapping()), FAULT, String(write));
        assert(fs.readFileSync(other).equals(pattern(SIZE)), String(write));
      }
      // The fault comes while the write is in flight.
      const mapping = mapFile(2 ** 23);
      const writing = channel.write(mapping, 0);
      assert.throws(() => cut(mapping).get(CUT), FAULT);
      const { bytesTransferred } = await writing.then(assert.fail, (error) => (assert.equal(error.name, FAULT.name), error));
      assert(fs.readFileSync(other).equals(pattern(bytesTransferred)));
    `));

  test('a read into the lost part is a fault, although the kernel sends no signal', () =>
    faulting(`
      const channel = await FileChannel.open(makeFile(SIZE, path + '2'));
      for (const call of ['read', 'readSync', 'readFully']) for (const position of [0, CUT]) {
        await assert.rejects(async () => channel[call](cutMapping().position(position), 0), FAULT);
      }
    `));

  test('raw views survive it, and checkFault and force report it, within the last page too', () =>
    faulting(`
      const mapping = mapFile(SIZE);
      const raw = mapping.asBuffer();
      mapping.checkFault();
      cut();
      for (let at = SIZE - 1; at >= CUT; at -= 1000) raw[at] = 1;
      assert(raw.subarray(0, CUT).equals(pattern(CUT)));
      makeFile(SIZE);
      assert.throws(() => mapping.checkFault(), FAULT);
      await assert.rejects(mapping.force(), FAULT);

      const small = mapFile(100);
      fs.truncateSync(path, 50);
      await small.put(70, 1).force(0, 50);
      await assert.rejects(small.force(), { ...FAULT, position: 50 });
    `));

  test('a write lost through a slice from before a growth fails force', () =>
    faulting(`
      const file = MappedFile.openSync(makeFile(SIZE), { mode: 'READ_WRITE' });
      const raw = file.slice(0, SIZE).asBuffer();
      await file.grow(2 * SIZE);
      cut(raw)[CUT] = 1;
      makeFile(2 * SIZE);
      await assert.rejects(file.force(), FAULT);
    `));

  test('a running batch gives right results or an error', () =>
    faulting(`
      const records = Int32Array.from({ length: 2 ** 20 }, (_, record) => record);
      for (const [accident, outcome] of [[(file) => file.close(), 'right'], [cut, FAULT.name]]) {
        fs.writeFileSync(path, records);
        const file = MappedFile.openSync(path, { order: nio.ByteOrder.nativeOrder() });
        const batch = new SortedIndex(file, { key: 'int32' }).lowerBounds(records);
        accident(file);
        gc();
        assert.equal(await batch.then((found) => found.every((record, index) => record === index) && 'right', (error) => error.name), outcome);
      }
    `));
});

describe('an optimised loop', () => {
  const hotLoops = (guardOff) => `${SETUP}
    const loops = {
      absolute(m, seen) { for (let at = 0; at < SIZE; at += 4) seen[0] = at, seen[1] ^= m.getInt(at); },
      relative(m, seen) { m.rewind(); for (let at = 0; at < SIZE; at += 4) seen[0] = at, seen[1] ^= m.getInt(); },
      writing(m, seen) { for (let at = 0; at < SIZE; at += 8) seen[0] = at, m.putDouble(at, 0.5); },
      view(v, seen) { for (let at = 0; at < SIZE; at += 4) seen[0] = at, seen[1] ^= v.get(at / 4); },
      file(f, seen) { for (let at = 0; at < SIZE; at += 4) seen[0] = at, seen[1] ^= f.getInt(at); },
    };
    for (const [name, loop] of Object.entries(loops)) {
      const subject = name === 'file' ? MappedFile.openSync(makeFile(SIZE)) : name === 'view' ? mapFile(SIZE).asIntBuffer() : mapFile(SIZE);
      const seen = new Int32Array(2);
      ${guardOff}
      for (let round = 0; round < 3; round++) {
        %PrepareFunctionForOptimization(loop);
        loop(subject, seen);
        %OptimizeFunctionOnNextCall(loop);
        loop(subject, seen);
      }
      assert(%ActiveTierIsTurbofan(loop), name);
      assert.throws(() => loop(cut(subject), seen), FAULT, name + ' read stand-in bytes');
      assert.equal(seen[0], CUT, name);
    }
  `;
  const options = () => ({ nodeFlags: ['--allow-natives-syntax'], args: [temporaryDirectory()] });

  test('throws at exactly the first lost byte', () => scenario(hotLoops(''), options()));

  test('dies without the signal handler', async () => {
    // Node restores the default action when the last listener goes.
    const off = `process.on('SIGBUS', gc).off('SIGBUS', gc);`;
    expect(await runScript(prelude + hotLoops(off), options())).toMatchObject({ signal: 'SIGBUS' });
  });

  test('reads zeros without the test after each access', async () => {
    const off = `(await import('./dist/memory/lease.js')).Lease.prototype.afterAccess = () => {};`;
    expect(await runScript(prelude + hotLoops(off), options())).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('read stand-in bytes'),
    });
  });
});

test('a raw write to a read-only mapping is survived, reported, and never reaches the file', () =>
  faulting(`
    const mapping = mapFile(SIZE, 'READ_ONLY');
    mapping.asBuffer().fill(7, 5);
    assert.throws(() => mapping.get(5), { ...FAULT, message: /read-only mapping was written/ });
    assert.throws(() => mapping.checkFault(), FAULT);
    assert(fs.readFileSync(path).equals(pattern(SIZE)));
  `));

test('on a full disk, reserving fails at once and a sparse write is a fault', (context) =>
  faulting(
    `
    const channel = await FileChannel.open(makeFile(5), 'r+');
    const file = await MappedFile.open(path, { mode: 'READ_WRITE' });
    const window = channel.map('READ_WRITE', 0, 5);
    for (const grow of [() => channel.map('READ_WRITE', 0, 2 ** 21), () => channel.allocate(0, 2 ** 20 + 1), () => file.grow(2 ** 21)]) {
      await assert.rejects(async () => grow(), { code: 'ENOSPC', path });
      assert.deepEqual([channel.size(), file.size(), file.get(4), window.get(4)], [5, 5, 5, 5]);
    }
    const sparse = channel.map('READ_WRITE', 0, 2 ** 22, { sparse: true });
    assert.throws(() => sparse.fill(1), { ...FAULT, message: /disk is full/ });
    await assert.rejects(sparse.force(), FAULT);
    assert.throws(() => window.remap(2 ** 23), { code: 'ENOSPC' });
    assert.deepEqual([window.filePosition(), channel.size()], [0, 2 ** 22]);
  `,
    onTinyDisk(context),
  ));

describe('faults that are not ours', () => {
  test('a WebAssembly trap is still an exception', () =>
    faulting(`
      assert.throws(() => cutMapping().get(CUT), FAULT);
      // (module (memory 1) (func (export "f") (param i32) (result i32) (i32.load (local.get 0))))
      const code = Buffer.from('0061736d0100000001060160017f017f030201000503010001070501016600000a0901070020002802000b', 'hex');
      const { f } = new WebAssembly.Instance(new WebAssembly.Module(code)).exports;
      assert.throws(() => f(2 ** 20), WebAssembly.RuntimeError);
      assert.throws(() => cutMapping().get(CUT), FAULT);
    `));

  test.skipIf(isSanitized).each(['SIGSEGV', 'SIGBUS'])('a %s that is sent still kills', async (signal) => {
    const result = await runScript(
      `${prelude} mapFile(1); process.kill(process.pid, '${signal}'); await sleep(20000);`,
      { args: [temporaryDirectory()] },
    );
    expect(result).toMatchObject({ signal, timedOut: false });
  });

  test.skipIf(isSanitized).for([
    ['SIGSEGV', 0],
    ['SIGBUS', 1],
  ])('a real %s in other native code still kills', async ([signal, bus], context) => {
    const { env } = injecting(context);
    const script = `${prelude} const kept = mapFile(1); process.env.NIO_CRASH = '${bus}'; fs.fsyncSync(fs.openSync(path, 'r'));`;
    expect(await runScript(script, { env, args: [temporaryDirectory()] })).toMatchObject({
      signal,
      timedOut: false,
    });
  });
});

test('the guard outlives the worker that first loaded the addon', () =>
  faulting(`
    const { Worker } = await import('node:worker_threads');
    const { once } = await import('node:events');
    const source = \`import { MappedFile } from 'nio-native'; MappedFile.openSync(\${JSON.stringify(makeFile(SIZE))}).get(0);\`;
    assert.deepEqual(await once(new Worker(source, { eval: true }), 'exit'), [0]);
    assert.throws(() => cutMapping().get(CUT), FAULT);
  `));

test('workers survive a process that keeps truncating their file', async () => {
  const faults = isEmulated ? '100' : '1000';
  const result = await start([process.execPath, 'out/scripts/stress-faults.js', '--faults', faults]).exited;
  expect(result).toMatchObject({ code: 0, stderr: '', stdout: expect.stringMatching(/^10\d+ faults/) });
});

test('a runtime that forbids external buffers gets a clear error, and no leak', async (context) => {
  const { env } = injecting(context);
  const root = temporaryDirectory();
  const copy = join(root, 'build/Release/nio_native.node');
  mkdirSync(join(root, 'build/Release'), { recursive: true });
  const binary = readFileSync(
    createRequire(import.meta.url)('node-gyp-build').resolve(projectRoot),
    'latin1',
  );
  writeFileSync(
    copy,
    binary.replaceAll('napi_create_external_arraybuffer', 'napi_refuse_external_arraybuffer'),
    'latin1',
  );
  await scenario(
    `
    for (const call of [() => ByteBuffer.allocateDirect(8), () => mapFile(8), () => MappedFile.openSync(path).get(0)]) {
      assert.throws(call, { name: 'UnsupportedOperationError', message: /Electron/ });
    }
    assert.equal(mappingsOf(path), 0);
    assert.equal(await (await FileChannel.open(path)).read(ByteBuffer.allocate(9)), 8);
  `,
    { env: { ...env, NIO_NATIVE_PREBUILD: root, PREBUILDS_ONLY: '' } },
  );
});
