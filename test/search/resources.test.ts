// What lookups cost: jobs on the thread pool, pages of the file, and memory.
import { test } from 'vitest';
import { needsPlainProcess } from '../support/machine.js';
import { scenario } from '../support/scenario.js';
import { COLD, EVEN_RECORDS, JOBS, needsColdPages } from './support.js';

test('gets made together are one job, and lookups leave half of the pool free', () =>
  scenario(`${EVEN_RECORDS}${JOBS}
    const [file, index] = openEven(1000);
    fs.writeFileSync(path + '.txt', 'a\\nb\\n');
    const lines = new nio.SortedLines(MappedFile.openSync(path + '.txt'));
    await Promise.all(Array.from({ length: 500 }, (_, key) => index.get(key)));
    await Promise.all(Array.from({ length: 500 }, () => lines.get('b')));
    assert.equal(jobs.made, 2);
    await Promise.all(Array.from({ length: 20 }, () => [
      new SortedIndex(file, EVEN_LAYOUT).get(2), index.getMany([2]), index.lowerBounds(new BigInt64Array(1)), lines.get('a'),
    ]).flat());
    assert.equal(jobs.most, 2);
  `));

test('on Linux, on a cold file, line lookups read only the pages that they need, and none on the loop', async (context) => {
  needsColdPages(context);
  await scenario(`${COLD}
    const lineOf = (number) => 1e6 + number + ' and some more text';
    fs.writeFileSync(path, Array.from({ length: 400_000 }, (_, number) => lineOf(number)).join('\\n'));
    const file = MappedFile.openSync(path);
    const lines = new nio.SortedLines(file);
    evict(file);
    const faults = faultsOnLoop();
    const wanted = Array.from({ length: 20 }, (_, at) => lineOf(at * 19_999));
    assert.deepEqual(await Promise.all(wanted.map((line) => lines.get(line.slice(0, 7)))), wanted);
    assert.equal(faultsOnLoop(), faults);
    assert(pagesInMemory(file) <= 20 * 12, pagesInMemory(file) + ' pages');
  `);
});

test('on Linux, on a cold file, lookups read only the pages that they need, and none on the event loop', async (context) => {
  needsColdPages(context);
  await scenario(`${EVEN_RECORDS}${COLD}${JOBS}
    const COUNT = 2 ** 19;
    const records = Array.from({ length: 50 }, (_, at) => at * 10_240 + 77);
    const layouts = [
      [EVEN_LAYOUT, (record) => 2 * record + 2],
      ...[0, 30].map((groups) => [{ key: { bytes: 40 } }, (record) => {
        const key = Buffer.alloc(40, 'x');
        key[0] = (record * groups) / COUNT;
        key.writeUInt32BE(record, 36);
        return key;
      }]),
    ];
    for (const [layout, keyOf] of layouts) {
      const bytes = layout === EVEN_LAYOUT ? evenRecords(COUNT) : Buffer.concat(Array.from({ length: COUNT }, (_, record) => keyOf(record)));
      fs.writeFileSync(path, bytes);
      const file = MappedFile.openSync(path);
      const index = new SortedIndex(file, layout);
      // With the directory a page each, and another for a record at the edge of one.
      for (const mostPages of [50 * 12, 55]) {
        evict(file);
        await sleep(2);
        const faults = faultsOnLoop();
        const found = [await index.get(keyOf(records[0])), ...(await Promise.all(records.map((record) => index.get(keyOf(record)))))];
        assert(found.every(Boolean));
        assert.equal(faultsOnLoop(), faults);
        assert(pagesInMemory(file) <= mostPages, pagesInMemory(file) + ' pages');
        await index.warm();
        await index.getMany(Array(1500).fill(keyOf(0)));
      }
      // Another mapping keeps the page in memory, which the index cannot know.
      const keeper = MappedFile.openSync(path);
      keeper.lockPagesSync(0, 8192);
      const made = jobs.made;
      await sleep(2);
      assert(await index.get(keyOf(5)));
      assert.equal(jobs.made, made, 'a lone get whose page is in memory needs no job');
      for (const each of [file, keeper]) each.close();
    }
  `);
});

test('on Linux, a user who is not told which pages are in memory still touches no cold one on the loop', async (context) => {
  needsColdPages(context);
  context.skip(process.geteuid() !== 0, 'only root can become another user');
  for (const order of [
    'await index.warm(); process.seteuid(65534)',
    'process.seteuid(65534); await index.warm()',
  ]) {
    await scenario(`${EVEN_RECORDS}${COLD}
      const [file, index] = openEven(100_000);
      ${order};
      process.seteuid(0);
      evict(file);
      process.seteuid(65534);
      await sleep(2);
      const faults = faultsOnLoop();
      assert.equal(numberOf(await index.get(100_000)), 49_999);
      assert.equal(faultsOnLoop(), faults);
    `);
  }
});

test('a directory takes under 0.5% of the data, and goes with its file or its index', async (context) => {
  needsPlainProcess(context);
  await scenario(`
    const SIZE = 2 ** 29;
    fs.writeFileSync(path, '');
    fs.truncateSync(path, SIZE);
    const file = MappedFile.openSync(path);
    const warmed = async () => {
      const index = new SortedIndex(file, { key: 'int64' });
      await index.warm();
      return index;
    };
    const privateBytes = () => 1024 * /RssAnon:\\s+(\\d+)/.exec(fs.readFileSync('/proc/self/status', 'latin1'))[1];
    await warmed();
    await collect();
    const before = privateBytes();
    const indexes = [];
    while (indexes.length < 16) indexes.push(await warmed());
    await collect();
    const each = (privateBytes() - before) / 16;
    assert(each > SIZE / 1000 && each < SIZE / 200, each + ' bytes');
    indexes.length = 8;
    await collectUntil(() => privateBytes() - before < 12 * each);
    file.close();
    await collectUntil(() => privateBytes() - before < 4 * each);
    assert.equal(indexes[7].count(), SIZE / 8);
  `);
});
