// No awaited call waits for a cold page on the event loop, whatever it searches.
import { test } from 'vitest';
import { isEmulated, needsDisk, needsPlainProcess } from '../support/machine.js';
import { scenario } from '../support/scenario.js';
import { COLD, EVEN_RECORDS, JOBS, needsColdPages } from './support.js';

const WITHOUT_FAULTS = `${COLD}
  const withoutFaults = async (file, calls) => {
    for (const [call, expected] of calls) {
      evict(file);
      const before = faultsOnLoop();
      const result = await call();
      assert.deepEqual([result, faultsOnLoop() - before], [expected, 0], String(call));
    }
  };
`;

test.for(['file', 'PRIVATE', 'slice', 'view', 'view of a closed file', 'direct channel'])(
  'on Linux, records in a %s',
  async (kind, context) => {
    needsColdPages(context);
    await scenario(`${EVEN_RECORDS}${WITHOUT_FAULTS}
      const kind = ${JSON.stringify(kind)};
      fs.writeFileSync(path, evenRecords(200_000));
      const [file, witness] = [kind === 'PRIVATE' ? kind : 'READ_ONLY', 'READ_ONLY'].map((mode) => MappedFile.openSync(path, { mode }));
      const size = file.size();
      const data =
        kind === 'slice' ? file.slice(0, size)
        : kind.startsWith('view') ? ByteBuffer.wrap(file.view(0, size))
        : kind === 'direct channel' ? FileChannel.openSync(path, 'r', { direct: true }).map('READ_ONLY', 0, size)
        : file;
      const index = new SortedIndex(data, EVEN_LAYOUT);
      file.advise('random');
      const isClosed = kind.endsWith('closed file');
      if (isClosed) file.close();
      // Pages that these two have touched cannot surely be dropped again, so each call takes others.
      const keepsPages = isClosed || kind === 'PRIVATE';
      const mapped = {
        advise: (advice) => keepsPages || (kind === 'view' ? file : data).advise(advice),
        isLoaded: () => !keepsPages && witness.isLoaded(0, 1),
      };
      let record = 0;
      const fresh = (call) => async () => (await call(2 * (record += 8001) + 2)) - record;
      const calls = [
        [fresh((key) => index.get(key).then(numberOf)), 0],
        [fresh((key) => index.floor(key + 1).then(numberOf)), 0],
        [fresh(async (gte) => numberOf((await index.range({ gte, limit: 3000 }).toArray()).at(-1))), 2999],
        [fresh(async (lt) => numberOf((await index.range({ lt, reverse: true, limit: 3000 }).toArray()).at(-1))), -3000],
      ];
      await withoutFaults(mapped, calls);
      await withoutFaults(mapped, [[() => index.warm(), undefined], ...calls]);
    `);
  },
);

test('on Linux, lines, also while the cause of a disorder is looked for', async (context) => {
  needsColdPages(context);
  await scenario(`${WITHOUT_FAULTS}${JOBS}
    const all = Array.from({ length: 200_000 }, (_, number) => number + ',some text');
    fs.writeFileSync(path, all.join('\\n'));
    const file = MappedFile.openSync(path);
    const lines = new nio.SortedLines(file, { separator: ',', compare: 'numeric' });
    const calls = [
      [() => lines.get(123_456), all[123_456]],
      [() => lines.floor(1e9), all.at(-1)],
      [() => lines.range({ gt: 50_000, lt: 60_000 }).toArray(), all.slice(50_001, 60_000)],
      [() => lines.range({ reverse: true, limit: 5000 }).toArray(), all.slice(-5000).reverse()],
    ];
    await withoutFaults(file, [...calls, [() => lines.warm(), undefined], ...calls]);

    let warnings = 0;
    process.emitWarning = () => warnings++;
    const wrong = new nio.SortedLines(file);
    await withoutFaults(file, [[() => wrong.get('0x'), undefined]]);
    assert.equal(warnings, 1);
  `);
});

test('on Linux, locked pages need no trip to the pool, and for another user neither do pages in memory', async (context) => {
  needsDisk(context);
  context.skip(isEmulated, 'the emulator has no read that does not wait');
  await scenario(`${EVEN_RECORDS}${JOBS}
    const [file, index] = openEven(1000);
    const tripsOfLookups = async () => {
      await sleep(1);
      const made = jobs.made;
      assert.deepEqual([numberOf(await index.get(1000)), numberOf(await index.floor(1001))], [499, 499]);
      return jobs.made - made;
    };
    assert.equal(await tripsOfLookups(), 2);
    await file.lockPages();
    assert.equal(await tripsOfLookups(), 0);
    file.unlockPages();
    assert.equal(await tripsOfLookups(), 2);

    // Another mapping keeps the pages in memory, which this index cannot know.
    await MappedFile.openSync(path).lockPages();
    await index.warm();
    if (process.geteuid() === 0) process.seteuid(65534);
    assert.equal(await tripsOfLookups(), 0);
  `);
});

test('long lines that are asked for together are each searched twice at most', () =>
  scenario(`${JOBS}
    fs.writeFileSync(path, [...'abcd'].map((key) => key.repeat(540_000) + '\\n').join(''));
    const lines = new nio.SortedLines(MappedFile.openSync(path));
    const { addon } = await import('./dist/addon/addon.js');
    const { lookUpMany } = addon();
    let searched = 0;
    addon().lookUpMany = (...args) => ((searched += args.at(-3)), lookUpMany(...args));
    const keys = [...'abcd'.repeat(25)];
    const found = await Promise.all(keys.map((key) => lines.get(key).then((line) => line.at(-1) + line.length)));
    assert.deepEqual(found, keys.map((key) => key + 540_000));
    assert.equal(searched, 200);
  `));

test('other calls do not take the room of a long line that is asked for again', () =>
  scenario(
    `
    fs.writeFileSync(path, 'a'.repeat(1000) + '\\n' + 'z'.repeat(50_000) + '\\n');
    const lines = new nio.SortedLines(MappedFile.openSync(path));
    const { addon } = await import('./dist/addon/addon.js');
    const { lookUpMany } = addon();
    let searches = 0;
    addon().lookUpMany = (...args) => {
      // These calls wait for the one thread that lookups have, while the long line is being searched for.
      if (args[3].includes('z') && ++searches < 9) for (let count = 0; count < 10; count++) lines.get('a');
      return lookUpMany(...args);
    };
    assert.deepEqual([(await lines.get('z')).length, searches], [50_000, 2]);
  `,
    { env: { UV_THREADPOOL_SIZE: '2' } },
  ));

test('on Linux, the directories of dropped indexes do not pile up, and take what the manual says', async (context) => {
  needsPlainProcess(context);
  await scenario(`
    const SIZE = 2 ** 26;
    fs.writeFileSync(path, Buffer.alloc(SIZE, 'x'.repeat(255) + '\\n').fill('y', SIZE - 256, SIZE - 1));
    const file = MappedFile.openSync(path);
    const privateBytes = () => 1024 * /RssAnon:\\s+(\\d+)/.exec(fs.readFileSync('/proc/self/status', 'latin1'))[1];
    const wide = () => new SortedIndex(file, { key: { bytes: 256 } });
    // The smaller ones come first: a large one that is freed late would hide them.
    for (const [make, percent] of [[() => new nio.SortedLines(file), 1.4], [wide, 6.5]]) {
      await make().warm();
      await collect();
      const [before, kept] = [privateBytes(), Array.from({ length: 24 }, make)];
      for (const index of kept) await index.warm();
      await collect();
      const each = (100 * (privateBytes() - before)) / kept.length / SIZE;
      assert(Math.abs(each / percent - 1) < 0.35, each + '%');
      kept.length = 0;
    }
    await collect();
    const before = privateBytes();
    for (let round = 0; round < 100; round++) {
      await wide().warm();
      assert(privateBytes() - before < 250e6);
    }
  `);
});
