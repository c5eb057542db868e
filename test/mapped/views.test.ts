import { describe, expect, test } from 'vitest';
import { ByteBuffer } from 'nio-native';
import { needsPlainProcess } from '../support/machine.js';
import { scenario } from '../support/scenario.js';

const SPARSE = `const sparse = (size) => (fs.writeFileSync(path, ''), fs.truncateSync(path, size), path);`;

describe.each(['allocate', 'allocateDirect'])('view() of a buffer from %s', (make) => {
  test('shares the remaining bytes, and leaves the position', () => {
    const buffer = ByteBuffer[make](32).order('LITTLE_ENDIAN').position(8).limit(24);
    buffer.view(Float64Array)[1] = 2.5;
    buffer.view()[0] = 7;
    expect([buffer.get(8), buffer.getDouble(16), buffer.position()]).toEqual([7, 2.5, 8]);
    expect(Buffer.isBuffer(buffer.view()) && Buffer.isBuffer(buffer.view(Buffer))).toBe(true);
    expect(buffer.view(DataView).getFloat64(8, true)).toBe(2.5);
    expect(buffer.position(24).view(BigInt64Array)).toEqual(new BigInt64Array(0));
  });

  test('refuses a misaligned range and what is no array class', () => {
    const buffer = ByteBuffer[make](32);
    expect(() => buffer.slice(2, 8).view(Int32Array)).toThrow(/Int32Array.*multiples of 4.*2 past/);
    expect(() => buffer.slice(4, 6).view(Int32Array)).toThrow(/the length is 6/);
    for (const type of [undefined, null, Array, 'Int32Array', 4]) {
      expect(() => buffer.view(type)).toThrow(expect.objectContaining({ name: 'IllegalArgumentError' }));
    }
    buffer.close();
    expect(() => buffer.view()).toThrow(expect.objectContaining({ name: 'ClosedBufferError' }));
  });
});

test('a view that Node has only queued is written whole after its owner is closed, with zlib untouched', () =>
  scenario(`
    const { default: http } = await import('node:http');
    const { default: zlib } = await import('node:zlib');
    const transform = zlib.Gzip.prototype._transform;
    const SIZE = 2 ** 22;
    const owners = [
      () => mapFile(SIZE),
      () => ByteBuffer.allocateDirect(SIZE).put(0, pattern(SIZE)),
      () => MappedFile.openSync(makeFile(SIZE)),
    ];
    for (const make of owners) {
      const closedView = () => {
        const owner = make();
        const view = owner instanceof MappedFile ? owner.view(0, SIZE) : owner.view();
        owner.close();
        return view;
      };
      await fs.promises.writeFile(path + '2', closedView());
      assert(fs.readFileSync(path + '2').equals(pattern(SIZE)));
      const zipped = await new Promise((resolve) => zlib.gzip(closedView(), (_, result) => resolve(result)));
      assert(zlib.gunzipSync(zipped).equals(pattern(SIZE)));
      const server = http.createServer((_, response) => (response.write('x'), response.end(closedView()), gc()));
      await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
      const reply = await new Promise((resolve) => http.get({ host: '127.0.0.1', port: server.address().port, agent: false }, resolve));
      assert(Buffer.concat(await reply.toArray()).subarray(1).equals(pattern(SIZE)));
      server.close();
      const channel = FileChannel.openSync(path + '2', 'w');
      assert.equal(await channel.write(closedView()), SIZE);
      assert.equal(ByteBuffer.wrap(closedView()).get(5), 6);
    }
    assert.equal(zlib.Gzip.prototype._transform, transform);
  `));

test('a view keeps its bytes across remap, growth and close, and its memory goes when it is collected', () =>
  scenario(`
    const window = FileChannel.openSync(makeFile(2 ** 20)).map('READ_ONLY', 5, 100);
    const file = MappedFile.openSync(path, { mode: 'READ_WRITE' });
    let views = [window.view(), file.view(5, 100), ByteBuffer.wrap(window.asBuffer()).view()];
    window.remap(70000);
    file.growSync(2 ** 23);
    assert(window.view().equals(pattern(70100).subarray(70000)));
    window.close();
    file.close();
    await collect();
    assert(views.every((view) => view.equals(pattern(105).subarray(5))));
    views = undefined;
    await collectUntil(() => mappingsOf(path) === 0);
  `));

test('a fault under a view is reported by checkFault and by our own calls, also after a move or a close', () =>
  scenario(`
    const out = FileChannel.openSync(path + '2', 'w');
    const window = FileChannel.openSync(makeFile(2 ** 20)).map('READ_ONLY', 2 ** 19, 100);
    const [left, closed] = [window.view(), MappedFile.openSync(path)];
    const orphan = closed.view(2 ** 19, 100);
    closed.close();
    window.remap(0).checkFault();
    fs.truncateSync(path, 2 ** 17);
    assert.equal(left[0], 0);
    assert.throws(() => window.checkFault(), { ...FAULT, position: 2 ** 19 });
    assert.equal(window.get(0), 1);
    await assert.rejects(out.write(orphan), FAULT);
    assert.throws(() => ByteBuffer.allocate(100).put(orphan), FAULT);
    assert.throws(() => ByteBuffer.wrap(orphan).getString(100), FAULT);
    assert.equal(out.size(), 0);
  `));

test('the alignment of a view and what its clone copies depend on its range alone', () =>
  scenario(`${SPARSE}
    const MiB = 2 ** 20;
    sparse(64 * MiB + 3);
    const ranges = [[10, 4096], [128, 800], [0, 64 * MiB], [MiB - 8, 16], [4096, 16], [3, 2 * MiB], [8, 2 * MiB], [64 * MiB, 3]];
    for (const take of [(file, range) => file.view(...range), (file, range) => file.slice(...range).asBuffer()]) {
      const shapeOf = (file, range) => [take(file, range)].flatMap((view) => [view.byteOffset, view.buffer.byteLength]);
      const used = MappedFile.openSync(path);
      for (let turn = 0; turn < 20000; turn++) used.get(turn);
      for (const range of [...ranges, ...ranges.toReversed()]) {
        const shape = shapeOf(used, range);
        assert.deepEqual(shape, shapeOf(MappedFile.openSync(path), range));
        assert(range[0] % 8 !== 0 || shape[0] % 8 === 0);
        assert(shape[1] <= Math.max(MiB, 32 * range[1]));
      }
    }
  `));

test('every range shows its own bytes, and a clone never reaches past the end of the file', () =>
  scenario(`
    const SIZE = 2 ** 22 + 5, bytes = pattern(SIZE);
    const file = MappedFile.openSync(makeFile(100), { mode: 'READ_WRITE' });
    file.growSync(SIZE);
    file.put(0, bytes);
    for (const edge of [2 ** 19, 2 ** 20, 3 * 2 ** 19, 2 ** 22]) {
      for (const length of [1, 2, 2 ** 19 - 1, 2 ** 19, 2 ** 19 + 1]) {
        for (const position of [edge - length, edge - length + 1, edge - 1, edge].filter((at) => at >= 0 && at + length <= SIZE)) {
          assert(bytes.subarray(position, position + length).equals(structuredClone(file.view(position, length))));
        }
      }
    }
    file.checkFault();
    const window = FileChannel.openSync(path).map('READ_ONLY', 0, 2 ** 19).remap(SIZE - 10);
    assert(bytes.subarray(-10).equals(structuredClone(window.view())));
    window.checkFault();
  `));

test('a view of a MappedFile is as long as the runtime allows', async (context) => {
  needsPlainProcess(context);
  await scenario(`${SPARSE}
    const { constants } = await import('node:buffer');
    const file = MappedFile.openSync(sparse(2 ** 34), { mode: 'READ_WRITE', order: 'LITTLE_ENDIAN' });
    const length = Math.min(constants.MAX_LENGTH, 2 ** 33);
    file.putLong(length, 7n);
    assert.equal(file.view(8, length, BigUint64Array).at(-1), 7n);
    if (length < 2 ** 33) assert.throws(() => file.view(0, length + 1), { name: 'IllegalArgumentError', message: /at most 4294967296/ });
    assert.throws(() => file.view(4, 8, BigUint64Array), { name: 'IllegalArgumentError' });
    assert.throws(() => file.view(2 ** 34, 1), { name: 'IndexOutOfBoundsError' });
  `);
});

test('closed memory that small views hold does not pile up', async (context) => {
  needsPlainProcess(context);
  await scenario(`
    for (let round = 0; round < 40; round++) {
      const buffer = ByteBuffer.allocateDirect(2 ** 25).fill(1);
      buffer.limit(16).view();
      buffer.close();
      await sleep(0);
      assert(process.memoryUsage.rss() < 700e6, 'round ' + round);
    }
  `);
});
