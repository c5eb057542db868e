// A model for the runner's own tests: each accident happens only after the step `arm`.
import { openSync } from 'node:fs';

const whenArmed = (accident) => ({ run: (world) => (world.armed ? accident() : 'not armed') });

export default {
  programLength: 8,
  setUp: () => ({ armed: false }),
  tearDown() {},
  commands: {
    idle: { weight: 3, essential: true, run() {} },
    arm: { run: (world) => void (world.armed = true) },
    throw: whenArmed(() => Promise.reject(new Error('A wrong result'))),
    crash: whenArmed(() => process.kill(process.pid, 'SIGKILL')),
    hang: whenArmed(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)),
    leak: whenArmed(() => void openSync('/dev/null')),
  },
};
