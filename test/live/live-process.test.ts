// A LiveFile in a process of its own: under load, out of descriptors, and at the end.
import { test } from 'vitest';
import { needsPlainProcess } from '../support/machine.js';
import { scenario } from '../support/scenario.js';

const setUp = `
  const replace = (contents) => (fs.writeFileSync(path + '.new', contents), fs.renameSync(path + '.new', path));
  const textOf = (file) => file.getString(0, file.size());
`;

test('1,000 swaps fail no request, mix no versions, and leave nothing open', () =>
  scenario(`${setUp}
    const RECORDS = 512;
    const indexOf = (version) => Uint32Array.from({ length: 2 * RECORDS }, (_, at) => (at % 2 ? version : at / 2));
    const counts = { loads: 0, loading: 0, bad: 0, errors: 0, releases: 0, swaps: 0, spanning: 0 };
    async function load(file) {
      assert.equal(++counts.loading, 1);
      try {
        const index = new SortedIndex(file, { key: 'uint32', stride: 8 });
        await sleep(2);
        if (index.count() !== RECORDS || (await index.verify()) !== -1) throw new RangeError('Not a whole index');
        await index.warm();
        counts.loads++;
        return index;
      } finally {
        counts.loading--;
      }
    }
    replace(indexOf(0));
    (await MappedFile.open(path)).close();
    const before = descriptors();
    let wake;
    const live = await nio.LiveFile.open(path, load, {
      interval: 1,
      order: 'LITTLE_ENDIAN',
      onReload: () => (counts.swaps++, wake()),
      onError: (error) => (error instanceof RangeError ? counts.errors++ : console.log(error), wake()),
      release: () => counts.releases++,
    });

    const seen = new Set();
    const clients = Array.from({ length: 4 }, async (_, client) => {
      for (let newest = 0; counts.swaps < 1000; ) {
        const versions = await live.use(async (index) => {
          const [swaps, first] = [counts.swaps, await index.get(client)];
          await sleep(1 + client);
          const records = [first, index.getSync(200), await index.get(RECORDS - 1)];
          if (counts.swaps !== swaps) counts.spanning++;
          return records.map((record) => record.readUInt32LE(4));
        });
        assert(versions[0] >= newest);
        newest = versions[0];
        assert.deepEqual(versions, [newest, newest, newest]);
        seen.add(newest);
      }
    });
    const publish = (contents) => new Promise((resolve) => ((wake = resolve), replace(contents)));
    for (let version = 1; version <= 1000; version++) {
      if (version % 10 === 0) {
        await publish([indexOf(version).subarray(0, RECORDS), 'hello', indexOf(version).reverse().fill(0, 500)][counts.bad++ % 3]);
      }
      await publish(indexOf(version));
    }
    await Promise.all(clients);
    await live.close();
    assert.deepEqual([counts.swaps, counts.errors, counts.releases], [1000, 100, counts.loads]);
    assert(counts.spanning > 0 && seen.size > 1);
    // With no descriptor and no mapping left, the replaced files have given their disk space back.
    assert.deepEqual([descriptors(), mappingsOf(directory), fs.readdirSync(directory)], [before, 0, ['file']]);`));

test('it keeps to its path after a chdir, warns by default, and keeps no process alive', () =>
  scenario(`${setUp}
    const { once } = await import('node:events');
    replace('1');
    process.chdir(directory);
    const load = (file) => JSON.parse(textOf(file));
    const quiet = await nio.LiveFile.open('file', load, { interval: Infinity });
    const rude = await nio.LiveFile.open('file', load, { interval: Infinity, onError: () => Promise.reject('rude') });
    await nio.LiveFile.open('file', textOf, { interval: 1 });
    process.chdir('/');
    replace('{');
    for (const [live, message] of [[quiet, /file': .*JSON/], [rude, /rude/]]) {
      const [[warning]] = await Promise.all([once(process, 'warning'), live.reload()]);
      assert.equal(warning.code, 'NIO_RELOAD_FAILED');
      assert.match(warning.message, message);
    }`));

test('a replacement that found no free descriptor is opened when there is one', (context) => {
  needsPlainProcess(context);
  return scenario(
    `${setUp}
    replace('one');
    const errors = [];
    const live = await nio.LiveFile.open(path, textOf, { interval: Infinity, onError: ({ code }) => errors.push(code) });
    replace('two');
    const taken = [];
    assert.throws(() => { for (;;) taken.push(fs.openSync('/dev/null')); }, { code: 'EMFILE' });
    assert.deepEqual([await live.reload(), await live.reload(), errors], [false, false, ['EMFILE']]);
    for (const fd of taken) fs.closeSync(fd);
    assert.deepEqual([await live.reload(), await live.use((text) => text)], [true, 'two']);`,
    { wrapper: ['sh', '-c', 'ulimit -n 200 && exec "$@"', 'sh'] },
  );
});
