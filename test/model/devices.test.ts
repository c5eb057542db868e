// The quick form of the model test of devices. `npm run model:devices` is the long one.
import { expect, test } from 'vitest';
import { describeFailure, runModel } from './runner/run.js';

const MODEL = new URL('devices/model.js', import.meta.url);

test('on Linux, random programs on a terminal and a FIFO behave as the model says', async () => {
  const report = await runModel(MODEL, { seed: 1, steps: 3000 });
  expect(describeFailure(report)).toBeUndefined();
  expect(report.steps).toBe(3000);
  // A model that skipped its work would pass too. Each of these is met many times.
  expect(report.tally).toMatchObject({
    'read ends': { bytes: expect.any(Number), TimeoutError: expect.any(Number) },
    'readUntil ends': { line: expect.any(Number) },
    'write ends': { all: expect.any(Number) },
    peerSends: { 'device full': expect.any(Number) },
  });
});
