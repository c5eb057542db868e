// What must work on every host. Each check is given the package's entry points, however the host loaded them.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { pathToFileURL } = require('node:url');
const { runInThisContext } = require('node:vm');

const SIZE = 1 << 20;
const CUT = SIZE / 2;
const FAULT = { name: 'MappingFaultError' };
const LAYOUT = { key: 'int64', stride: 16 };

/** Writes a file in which every byte is 1. */
const ones = (path) => (fs.writeFileSync(path, Buffer.alloc(SIZE, 1)), path);

function soon() {
  const controller = new AbortController();
  setTimeout(() => controller.abort(), 20);
  return { signal: controller.signal };
}

const checks = {
  'heap and direct buffers'({ core: { ByteBuffer } }) {
    for (const buffer of [ByteBuffer.allocate(64), ByteBuffer.allocateDirect(64)]) {
      buffer.putLong(-2n).putString('héllo').put(Uint8Array.of(7)).put(Buffer.of(8)).flip();
      assert.equal(buffer.getLong(), -2n);
      assert.equal(buffer.view().toString(), 'héllo\x07\x08');
      assert.equal(buffer.clear().view(Int32Array)[0], -1);
      assert.equal(buffer.asIntBuffer().put(Int32Array.of(5, 6)).get(1), 6);
      buffer.close();
    }
  },

  async 'views and mappings are collected'({ core: { ByteBuffer, MappedFile } }, path) {
    const kept = MappedFile.openSync(ones(path)).view(0, SIZE);
    for (let round = 0; round < 40; round++) {
      for (let count = 0; count < 20; count++) {
        ByteBuffer.allocateDirect(64).view();
        const file = MappedFile.openSync(path);
        file.view(0, SIZE);
        if (count > 0) file.close();
      }
      // Enough garbage to start collections on every engine.
      Buffer.alloc(16 * SIZE);
      await new Promise((resolve) => setTimeout(resolve, 1));
    }
    assert.equal(kept[CUT], 1);
  },

  async 'files, locks and transfers'({ core: { FileChannel, IOError } }, path) {
    const channel = await FileChannel.open(pathToFileURL(path), 'rw');
    await channel.write(Buffer.from('abc'));
    channel.writeSync(Uint8Array.of(100));
    assert.equal(await channel.size(), 4);
    await channel.force(true);
    (await channel.lock()).release();
    const copy = FileChannel.openSync(new URL(`file://${path}.copy`), 'w');
    assert.equal(await channel.transferTo(1, 3, copy), 3);
    await Promise.all([channel.close(), copy.close()]);
    assert.equal(fs.readFileSync(`${path}.copy`, 'utf8'), 'bcd');
    await assert.rejects(
      FileChannel.open(`${path}.none`),
      (e) => e instanceof IOError && e.code === 'ENOENT',
    );
  },

  async mappings({ core: { FileChannel, MappedFile } }, path) {
    const channel = await FileChannel.open(path, 'rw');
    const mapping = channel.map('READ_WRITE', 0, SIZE).putInt(CUT, 42);
    await mapping.force();
    await mapping.load();
    const view = mapping.view();
    mapping.close();
    await channel.close();
    assert.equal(view.readInt32BE(CUT), 42);
    const file = await MappedFile.open(path);
    assert.equal(file.getInt(CUT), 42);
    assert.equal(file.indexOf(42), CUT + 3);
    assert.equal(await file.change(), undefined);
    file.close();
  },

  async 'sorting and searching'({ core: { MappedFile, SortedIndex, SortedLines, sortRecords } }, path) {
    const count = 50_000;
    const records = Buffer.alloc(count * 16);
    for (let at = 0; at < count; at++) records.writeBigInt64BE(BigInt(((at * 7919) % count) * 2), at * 16);
    fs.writeFileSync(`${path}.in`, records);
    await sortRecords(`${path}.in`, path, LAYOUT);
    const file = await MappedFile.open(path);
    const index = new SortedIndex(file, LAYOUT);
    assert.equal(await index.verify(), -1);
    await index.warm();
    assert.equal(index.indexOf(2468n), 1234);
    assert.equal((await index.get(2468n)).readBigInt64BE(), 2468n);
    assert.equal((await index.lowerBounds(BigInt64Array.of(3n, 99_998n))).join(), '2,49999');
    fs.truncateSync(path, 0);
    await assert.rejects(index.get(2468n), FAULT);
    file.close();

    fs.writeFileSync(`${path}.text`, 'ant\nbee 1\ncat\n');
    const text = await MappedFile.open(`${path}.text`);
    assert.equal(await new SortedLines(text).get('bee'), 'bee 1');
    text.close();
  },

  'a truncation under an optimised loop throws at the first lost byte'({ core }, path) {
    const loops = {
      MappedFile: 'sum += subject.getInt(at)',
      MappedByteBuffer: 'sum += subject.getInt(at)',
      writing: 'subject.putInt(at, 1)',
    };
    for (const [kind, access] of Object.entries(loops)) {
      const loop = runInThisContext(`(function ${kind}(subject, seen) {
        let sum = 0;
        for (let at = 0; at < ${SIZE}; at += 4) { seen[0] = at; ${access}; }
        return sum;
      })`);
      const channel = core.FileChannel.openSync(ones(path), 'r+');
      const subject =
        kind === 'MappedFile' ? core.MappedFile.openSync(path) : channel.map('READ_WRITE', 0, SIZE);
      const seen = new Int32Array(1);
      // No call asks every engine for its best code, but each has made it after 25 million turns.
      for (let round = 0; round < 100; round++) loop(subject, seen);
      fs.truncateSync(path, CUT);
      assert.throws(() => loop(subject, seen), FAULT);
      assert.equal(seen[0], CUT);
      subject.close();
      channel.closeSync();
    }
  },

  async 'a truncation under a view, a copy and a search'({ core: { MappedFile } }, path) {
    const uses = [
      ({ file, view }) => (assert.equal(view[CUT], 0), file.checkFault()),
      ({ slice }) => slice.get(Buffer.alloc(SIZE)),
      ({ file }) => file.indexOf(2),
      ({ file }) => file.getString(0, SIZE),
    ];
    for (const use of uses) {
      const file = await MappedFile.open(ones(path));
      const subjects = { file, view: file.view(0, SIZE), slice: file.slice(0, SIZE) };
      fs.truncateSync(path, CUT);
      assert.throws(() => use(subjects), FAULT);
      file.close();
    }
  },

  async 'an aborted call settles'({ core: { FileChannel } }, path) {
    const [holder, waiter] = [await FileChannel.open(path, 'rw'), await FileChannel.open(path, 'rw')];
    await holder.lock();
    await assert.rejects(waiter.lock(soon()), { name: 'AbortError' });
    await Promise.all([holder.close(), waiter.close()]);
  },

  async 'disposing closes'({ core: { FileChannel } }, path) {
    for (const name of ['dispose', 'asyncDispose']) {
      const channel = await FileChannel.open(path, 'rw');
      await channel[Symbol[name] ?? Symbol.for(`nodejs.${name}`)]();
      assert.equal(channel.isOpen(), false);
    }
  },

  async 'streams, MIME and charsets'({ io, mime, charset }, path) {
    const out = new io.LineOutputStream(new mime.Base64EncoderStream(new io.FileOutputStream(path)));
    out.writeln('=?KOI8-R?B?8NLJ18XU?=');
    out.close();
    const input = new io.LineInputStream(
      new mime.Base64DecoderStream(new io.FileInputStream(path).buffered()),
    );
    assert.equal(mime.decodeText(input.readLine()), 'Привет');
    input.close();
    assert.equal(charset.Charset.forName('Shift_JIS').encode('あ').getShort() & 0xffff, 0x82a0);

    const failure = new RangeError('from the source');
    const source = new (class extends io.InputStream {
      read() {
        throw failure;
      }
    })();
    await assert.rejects(io.toReadable(source).toArray(), (error) => error === failure);
  },

  async 'sockets and frames'({ net }, path) {
    const server = await net.ServerSocketChannel.open({ path });
    const [client, peer] = await Promise.all([net.SocketChannel.open({ path }), server.accept()]);
    await net.writeFrame(client, Buffer.from('hello'));
    assert.equal((await net.readFrame(peer)).remaining(), 5);
    await assert.rejects(net.readFrame(peer, soon()), { name: 'AbortError' });
    await Promise.all([client.close(), peer.close(), server.close()]);
  },

  async 'devices work, or say that they do not'(
    { core: { DeviceChannel, UnsupportedOperationError } },
    path,
  ) {
    execFileSync('mkfifo', [path]);
    for (const strategy of ['poll', 'thread']) {
      const device = await DeviceChannel.open(path, 'r+', { strategy }).catch((error) => error);
      if (device instanceof UnsupportedOperationError) return `Devices: ${device.message}`;
      assert.ok(device instanceof DeviceChannel, device);
      await assert.rejects(device.read(Buffer.alloc(1), soon()), { name: 'AbortError' });
      await assert.rejects(device.read(Buffer.alloc(1), { timeout: 20 }), { name: 'TimeoutError' });
      const reading = device.read(Buffer.alloc(8));
      setTimeout(() => fs.writeFileSync(path, 'abc'), 20);
      assert.equal(await reading, 3);
      await device.close();
    }
    return 'Devices: work';
  },
};

/** Each check as its name and a function that runs it on a path of its own. */
module.exports = (entryPoints) =>
  Object.entries(checks).map(([name, check]) => [
    name,
    async () => {
      const directory = fs.mkdtempSync(join(tmpdir(), 'nio-check-'));
      try {
        return await check(entryPoints, join(directory, 'file'));
      } finally {
        fs.rmSync(directory, { recursive: true });
      }
    },
  ]);
