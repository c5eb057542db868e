// Every way in which a channel can end, on a USB serial port that is slow or stalled.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { before, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { numbered, open } from './support/devices.js';
import { makeGadget } from './support/gadget.js';

before(makeGadget);

const inWorker = (body) => {
  const source = `import { DeviceChannel } from 'file:///project/dist/index.js'; import fs from 'node:fs'; ${body}`;
  return `new Worker(new URL(${JSON.stringify(`data:text/javascript,${encodeURIComponent(source)}`)}), { execArgv: [] })`;
};

// Each makes a program of `body`, which leaves an open channel in `port`.
const ENDINGS = {
  close: (body) => `${body}; await port.close().catch((error) => console.log(error.name));`,
  // Nothing runs after SIGKILL, so all must have happened by the time that the descriptor has gone.
  collection: (body) => `const fd = await (async () => { ${body}; return port.fd; })();
    while (fs.existsSync('/proc/self/fd/' + fd)) { gc(); await sleep(20); }
    process.kill(process.pid, 'SIGKILL');`,
  'the end of a worker': (body) => inWorker(body),
  'worker.terminate()': (body) =>
    `const worker = ${inWorker(
      `${body}; (await import('node:worker_threads')).parentPort.postMessage(0); setInterval(() => port, 1000);`,
    )}; worker.on('message', () => worker.terminate());`,
  'the event loop running dry': (body) => body,
  'process.exit()': (body) => `${body}; process.exit(0);`,
};

function start(program) {
  const imports = `import fs from 'node:fs'; import { setTimeout as sleep } from 'node:timers/promises';
    import { Worker } from 'node:worker_threads'; import { DeviceChannel } from 'nio-native';`;
  const child = spawn(process.execPath, ['--expose-gc', '--input-type=module', '--eval', imports + program], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  let printed = '';
  child.stdout.on('data', (text) => (printed += text));
  return {
    pid: child.pid,
    hasPrinted: once(child.stdout, 'data'),
    ended: once(child, 'close').then(() => printed),
  };
}

// Prints whether the kernel still holds output.
const REPORT = `const unsent = Buffer.alloc(4); await port.ioctl(0x5411, unsent); fs.writeSync(1, 'unsent ' + (unsent.readInt32LE() > 0) + '\\n')`;
// How much the device takes before it has to be read varies. So this writes until output stands still, adds ten
// pieces, for which the driver has room, and prints how many bytes that were.
const FILL = `const bytes = (${numbered})(1 << 20), held = Buffer.alloc(4);
  let count = 0;
  const writePiece = () => port.write(bytes.subarray(count, (count += 1000)));
  const isHeld = () => port.ioctl(0x5411, held).then(() => held.readInt32LE() > 0);
  const pause = () => new Promise((resolve) => setTimeout(resolve, 200));
  do {
    do await writePiece(); while (!((await isHeld()) && (await pause().then(isHeld))));
    for (let piece = 0; piece < 10; piece++) await writePiece();
  } while (!(await isHeld()));
  fs.writeSync(1, String(count))`;

for (const [index, [name, program]] of Object.entries(ENDINGS).entries()) {
  const strategy = index % 2 === 0 ? 'poll' : 'thread';
  test(`a slow port gets every byte after ${name}, under ${strategy}`, async (t) => {
    const device = await open(t, '/dev/ttyGS0', 'r', { raw: true });
    const { hasPrinted, ended } = start(
      program(`const port = await DeviceChannel.open('/dev/ttyACM0', 'w', { baudRate: 115200, strategy: '${strategy}' });
        ${FILL}`),
    );
    const sent = numbered(parseInt(await hasPrinted));
    const arrived = Buffer.alloc(sent.length);
    for (let done = 0; done < sent.length; await sleep(100))
      done += await device.read(arrived.subarray(done, done + 1000), { timeout: 60_000 });
    assert.deepEqual(arrived, sent);
    assert.equal(await ended, String(sent.length));
  });
}

// Nobody reads the other end. This driver's own close would wait for 15 seconds, and cannot drop its output.
const opening = (strategy) =>
  `const port = await DeviceChannel.open('/dev/ttyGS0', 'w', { raw: true, strategy: '${strategy}' });`;
const timedOut = `${opening('poll')} await port.write(Buffer.alloc(100_000), { timeout: 100 }).catch(() => {}); ${REPORT}`;
const exitAfter = (strategy, call) =>
  `${opening(strategy)} await port.write(Buffer.alloc(8000)); ${call}; ${REPORT}; process.exit(0);`;

/** Whether a thread of the process is asleep in the kernel's wait for output, be it in a drain or in a close. */
function isWaitingForOutput(pid) {
  try {
    return fs
      .readdirSync(`/proc/${pid}/task`)
      .some((task) =>
        /tty_wait_until_sent|gs_close/.test(fs.readFileSync(`/proc/${pid}/task/${task}/wchan`)),
      );
  } catch {
    // The process or one of its threads has just ended.
    return false;
  }
}
let allSightings = 0;

for (const [name, program] of [
  ...Object.entries(ENDINGS).map(([ending, each]) => [
    `${ending} after a write that timed out`,
    each(timedOut),
  ]),
  [
    'process.exit() after a drain that timed out',
    exitAfter('poll', 'await port.drain({ timeout: 100 }).catch(() => {})'),
  ],
  [
    'process.exit() during a write and another call',
    exitAfter('thread', 'port.write(Buffer.alloc(100_000)); port.disconnected(); await sleep(100)'),
  ],
]) {
  test(`a stalled port does not hold up ${name}`, async () => {
    const { pid, hasPrinted, ended } = start(program);
    await hasPrinted;
    // A wait of 2 seconds is seen about 20 times, and the driver's own about 150. A slow machine only looks less often.
    let sightings = 0;
    while ((await Promise.race([ended, sleep(100)])) === undefined) sightings += isWaitingForOutput(pid);
    allSightings += sightings;
    assert.ok(sightings < 60, `it was seen waiting ${sightings} times`);
    assert.equal(await ended, `unsent true\n${name.startsWith('close') ? 'TimeoutError\n' : ''}`);
  });
}

test('the tests above were able to see a wait for output', () => assert.ok(allSightings > 0));
