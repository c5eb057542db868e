// The runner of the model tests notices each kind of failure, and shrinks it.
import { expect, test } from 'vitest';
import { formatProgram, parseProgram } from './runner/program.js';
import { runModel } from './runner/run.js';

const MODEL = new URL('runner/faulty-model.js', import.meta.url);
const ACCIDENTS = ['throw', 'crash', 'hang', 'leak'];
const only = (accident) => ACCIDENTS.filter((name) => name !== accident);

test.for([
  ['throw', 'A wrong result'],
  ['crash', 'The process ended with SIGKILL'],
])('on Linux, a %s is shrunk to the steps that cause it', async ([accident, summary]) => {
  const { failure } = await runModel(MODEL, { without: only(accident) });
  expect(failure.summary).toBe(summary);
  expect(formatProgram(failure.program)).toBe(`arm {}\n${accident} {}\n`);
});

test.for([
  ['hang', 'The process hung', { patience: 500 }],
  ['leak', 'The descriptors are not back at their start', { releaseTime: 50 }],
])('on Linux, a %s is a failure', async ([accident, summary, limit]) => {
  const program = parseProgram(`arm {}\n${accident} {}`);
  const { failure } = await runModel(MODEL, { program, ...limit, shrinkSeconds: 0 });
  expect(failure.summary).toBe(summary);
});

test('on Linux, a seed decides the steps', async () => {
  const tallyOf = async (seed) => (await runModel(MODEL, { seed, steps: 200, without: ACCIDENTS })).tally;
  const first = await tallyOf(1);
  expect(first.idle.ok + first.arm.ok).toBe(200);
  expect(await tallyOf(1)).toEqual(first);
  expect(await tallyOf(2)).not.toEqual(first);
});
