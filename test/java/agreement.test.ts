import { readFileSync } from 'node:fs';
import { brotliDecompressSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { temporaryDirectory } from '../support/files.js';
import { Replay } from './replay.js';

// NIO_RECORDING names another recording, made by scripts/record-nio.ts.
const path = process.env.NIO_RECORDING ?? new URL('recordings/nio.jsonl.br', import.meta.url);
const scenarios = brotliDecompressSync(readFileSync(path))
  .toString()
  .trimEnd()
  .split('\n')
  .map((line) => JSON.parse(line));

test.each([
  ['promise', false],
  ['Sync', true],
])(
  'random calls give the results, errors and states that they gave on Java 17: %s forms',
  async (_, sync) => {
    const directory = temporaryDirectory();
    const differences = [];
    for (const [scenario, steps] of scenarios.entries()) {
      const difference = await new Replay(directory, sync).run(steps);
      if (difference) differences.push({ scenario, ...difference });
    }
    expect(scenarios.length).toBeGreaterThan(0);
    expect(differences).toEqual([]);
  },
);

test('the replay notices a wrong result, state or content', async () => {
  const steps = scenarios.find((scenario) => scenario[0].length === 6 && scenario[0][3].id === 0).slice(0, 1);
  for (const [field, wrong] of [
    [3, 5],
    [4, [[9, 9, 9, 9, 9]]],
    [5, 12345],
  ]) {
    expect(await new Replay(temporaryDirectory(), true).run([steps[0].with(field, wrong)])).toBeDefined();
  }
});
