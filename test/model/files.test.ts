// The quick form of the model test of files. `npm run model:files -- --steps 1000000 --seed 2` is the long one.
import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseProgram } from './runner/program.js';
import { describeFailure, describeTally, runModel } from './runner/run.js';

const MODEL = new URL('files/model.js', import.meta.url);
const testWithProc = test.skipIf(!existsSync('/proc/self/maps'));

testWithProc('random programs over a few files agree with the model', async () => {
  const report = await runModel(MODEL, { seed: 1, steps: 2400 });
  expect(describeFailure(report)).toBeUndefined();
  expect(report.steps).toBe(2400);
  // A model that let everything pass unchecked would prove nothing.
  expect(report.tally.get.found, describeTally(report)).toBeGreaterThan(0);
});

// Workers take long to start, so random programs have few of them.
testWithProc('workers that are terminated at work leave nothing behind', async () => {
  const program = parseProgram(`
    startWorker {"as":"first","path":"signed","tasks":["lookups","ranges","locks","views"]}
    startWorker {"as":"second","path":"unsigned","tasks":["sort","live","byteStream"]}
    cut {"path":"signed","size":10000,"how":"await"}
    replace {"path":"unsigned","size":20000,"seed":1}
    terminate {"on":"first","how":"later"}
    terminate {"on":"second","how":"await"}
  `);
  const report = await runModel(MODEL, { program, times: 1 });
  expect(describeFailure(report)).toBeUndefined();
  expect(report.tally.terminate).toEqual({ 'in flight': 1, ok: 1 });
});
