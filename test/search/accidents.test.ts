import { describe, test } from 'vitest';
import { scenario } from '../support/scenario.js';
import { EVEN_RECORDS } from './support.js';

const OUTCOME = `
  /** Whether the call failed. It must otherwise be right. */
  const faults = async (call, expected) => {
    try {
      assert.deepEqual(await call(), expected, String(call));
      return false;
    } catch (error) {
      if (error.name !== FAULT.name) throw error;
      return true;
    }
  };
`;

describe('whatever is cut off the file, a call gives the right result or an error', () => {
  test('of records', () =>
    scenario(`${EVEN_RECORDS}${OUTCOME}
      const COUNT = 1000;
      const calls = (record, key = 2 * record + 2) => [
        [(index) => index.indexOf(key), record],
        [(index) => index.lowerBound(key - 1), record],
        [(index) => index.upperBound(key), record + 1],
        [(index) => numberOf(index.getSync(key)), record],
        [(index) => index.get(key).then(numberOf), record],
        [async (index) => numberOf((await index.getMany([key]))[0]), record],
        [(index) => index.lowerBoundsSync(BigInt64Array.of(BigInt(key)))[0], record],
        [async (index) => (await index.lowerBounds(BigInt64Array.of(BigInt(key))))[0], record],
        [(index) => index.verify(), -1],
      ];
      const bytes = evenRecords(COUNT);
      const sources = [(file) => file, (file) => file.slice(0, file.size()), (file) => ByteBuffer.wrap(file.view(0, file.size()))];
      let turn = 0;
      for (const cut of [7, 16, 24, 1600, 3712, 5000]) for (const warmed of [false, true]) {
        const size = 16 * COUNT - cut;
        for (const record of [3, size >> 4, COUNT - 1]) for (const [call, expected] of calls(record)) {
          fs.writeFileSync(path, bytes);
          const file = MappedFile.openSync(path);
          const index = new SortedIndex(sources[turn++ % 7 % 3](file), EVEN_LAYOUT);
          if (warmed) await index.warm();
          fs.truncateSync(path, size);
          const failed = await faults(() => call(index), expected);
          if (record === COUNT - 1 && cut >= 16) assert(failed, String(call));
          file.close();
        }
      }
    `));

  test('of lines', () =>
    scenario(`${OUTCOME}
      const words = Array.from({ length: 1500 }, (_, number) => 1000 + number + ' text');
      const text = words.join('\\n');
      const calls = (line, prefix = String(1000 + line)) => [
        [(lines) => lines.get(prefix), words[line]],
        [(lines) => lines.getSync(prefix), words[line]],
        [(lines) => lines.lowerBound(prefix), 10 * line],
        [(lines) => [...lines.startingWith(prefix.slice(0, 2))], words.filter((word) => word.startsWith(prefix.slice(0, 2)))],
        [(lines) => lines.verify(), -1],
      ];
      for (const cut of [1, 9, 10, 500, 2711, 6000]) {
        const size = text.length - cut;
        for (const line of [3, Math.floor(size / 10), words.length - 1]) for (const [call, expected] of calls(line)) {
          fs.writeFileSync(path, text);
          const file = MappedFile.openSync(path);
          const lines = new nio.SortedLines(file);
          fs.truncateSync(path, size);
          const failed = await faults(() => call(lines), expected);
          if (line === words.length - 1) assert(failed, String(call));
          assert.throws(() => new nio.SortedLines(file), FAULT);
          file.close();
        }
      }
    `));

  test('of a view whose file was closed before the index was made', () =>
    scenario(`${EVEN_RECORDS}
      // The cut leaves zeros in place of the records from 100 on, in a page that does not fault.
      const calls = [
        (index) => index.range({ limit: 120 }).toArray(),
        (index) => [...index.rangeSync({ limit: 120 })],
      ];
      for (const call of calls) {
        fs.writeFileSync(path, evenRecords(1000));
        const file = MappedFile.openSync(path);
        const view = file.view(0, file.size());
        file.close();
        const index = new SortedIndex(ByteBuffer.wrap(view), EVEN_LAYOUT);
        fs.truncateSync(path, 1600);
        await assert.rejects(async () => call(index), FAULT, String(call));
      }
    `));

  test('while warm, verify and get are running', () =>
    scenario(`${EVEN_RECORDS}${OUTCOME}
      const COUNT = 100_000;
      const bytes = evenRecords(COUNT);
      let seed = 12;
      const below = (bound) => (seed = (seed * 48271) % 2147483647) % bound;
      for (let round = 0; round < 30; round++) {
        fs.writeFileSync(path, bytes);
        const file = MappedFile.openSync(path);
        const index = new SortedIndex(file, EVEN_LAYOUT);
        if (round % 2) await index.warm();
        const records = Array.from({ length: 300 }, () => below(COUNT));
        const calls = [
          faults(() => index.warm(), undefined),
          faults(() => index.verify(), -1),
          ...records.map((record) => faults(() => index.get(2 * record + 2).then(numberOf), record)),
        ];
        for (let turns = below(4); turns > 0; turns--) await null;
        fs.truncateSync(path, below(16 * COUNT));
        await Promise.all(calls);
        await assert.rejects(index.warm(), FAULT);
        file.close();
      }
    `));
});

test('a worker may end while its lookups and scans run', () =>
  scenario(`${EVEN_RECORDS}
    const { Worker } = await import('node:worker_threads');
    const { once } = await import('node:events');
    openEven(100_000);
    const source = \`
      import { parentPort, workerData } from 'node:worker_threads';
      import { MappedFile, SortedIndex } from 'nio-native';
      const index = new SortedIndex(MappedFile.openSync(workerData.path), workerData.layout);
      await index.warm();
      parentPort.postMessage(0);
      for (;;) await Promise.all([index.warm(), index.verify(), ...Array.from({ length: 500 }, (_, key) => index.get(key))]);
    \`;
    for (let round = 0; round < 4; round++) {
      const worker = new Worker(source, { eval: true, workerData: { path, layout: EVEN_LAYOUT } });
      await once(worker, 'message');
      await sleep(round);
      await worker.terminate();
    }
  `));
