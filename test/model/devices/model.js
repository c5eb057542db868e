// The model of a DeviceChannel on a pseudo-terminal or a FIFO, as docs/devices.md describes it.
//
// A step starts a call and leaves it in flight. After each step the world judges the calls that have ended, in the
// order in which they were made, and compares their bytes with a ledger for each direction. The `settle` step
// waits for the calls that have to end, and the end of a program accounts for the bytes that are still in the device.
//
// Threads race with the steps, so one seed need not give the same programs twice. A failure prints its own program.
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import controls from './controls.js';
import lending from './lending.js';
import life, { unplug } from './life.js';
import readiness from './readiness.js';
import reading from './reading.js';
import streams from './streams.js';
import surroundings from './surroundings.js';
import { World } from './world.js';
import writing from './writing.js';

let Selector;
// All programs share one FIFO, which is empty again whenever nobody has it open.
let fifoPath;
let threadsAtStart;

const threadCount = () => readdirSync('/proc/self/task').length;

export default {
  programLength: 200,
  commands: {
    ...life,
    ...lending,
    ...surroundings,
    ...reading,
    ...writing,
    ...readiness,
    ...controls,
    ...streams,
  },

  async start({ packageUrl, directory }) {
    ({ Selector } = await import(new URL('net/index.js', packageUrl)));
    fifoPath = join(directory, '../fifo');
    execFileSync('mkfifo', [fifoPath]);
    threadsAtStart = threadCount();
  },
  setUp: (context) => new World(context, Selector, fifoPath),
  check: (world) => world.check(),
  async tearDown(world) {
    await world.settle(true);
    await unplug(world);
    // The runner would collect garbage, which a channel that was closed must not need.
    if (!world.hasDroppedChannel)
      await world.until(() => threadCount() <= threadsAtStart, 'A closed channel has kept a thread');
  },
};
