import { execFileSync, spawn } from 'node:child_process';
import { closeSync, constants, openSync, readFileSync, readSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { DeviceChannel, type DeviceOpenOptions } from 'nio-native';
import { onTestFinished } from 'vitest';
import { Random } from '../../scripts/random.js';
import { temporaryPath } from '../support/files.js';

const packageUrl = new URL('../../dist/index.js', import.meta.url).href;

export const strategies = ['poll', 'thread'] as const;
/** More than a FIFO or a terminal holds. */
export const PLENTY = 2 << 20;

/** Opens a channel that is closed when the test ends. */
export async function open(path: string, flags: 'r' | 'w' | 'r+', options?: DeviceOpenOptions) {
  const channel = await DeviceChannel.open(path, flags, options);
  onTestFinished(() => channel.close());
  return channel;
}

export function fifo() {
  const path = temporaryPath('fifo');
  execFileSync('mkfifo', [path]);
  return path;
}

/** A FIFO with a reader that takes nothing until it is told to. */
export function fifoWithReader() {
  const path = fifo();
  let fd: number | undefined = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const leave = () => {
    if (fd !== undefined) closeSync(fd);
    fd = undefined;
  };
  onTestFinished(leave);
  const readNow = (dst: Buffer) => {
    try {
      return readSync(fd!, dst);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
      return 0;
    }
  };
  /** What the FIFO holds now. */
  const takeAll = () => {
    const room = Buffer.alloc(PLENTY);
    return room.subarray(0, readNow(room));
  };
  const take = async (count: number) => {
    const taken = Buffer.alloc(count);
    for (let done = 0; (done += readNow(taken.subarray(done))) < count;) await sleep(1);
    return taken;
  };
  return { path, takeAll, take, leave };
}

/** A pseudo-terminal whose other end is another program. */
export async function terminal() {
  const peer = spawn('python3', [fileURLToPath(new URL('terminal-peer.py', import.meta.url))], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  onTestFinished(() => void peer.kill());
  const lines = createInterface({ input: peer.stdout })[Symbol.asyncIterator]();
  const next = async () => JSON.parse((await lines.next()).value);
  const ask = (...words: (string | number)[]) => {
    peer.stdin.write(`${JSON.stringify(words)}\n`);
    return next();
  };
  return {
    path: (await next()) as string,
    ask,
    take: async (count: number) => Buffer.from(await ask('read', count), 'hex'),
    send: (bytes: string | Buffer) => ask('write', Buffer.from(bytes).toString('hex')),
    leave: () => ask('hang up'),
  };
}

/** Both ends of a pseudo-terminal. */
export async function pseudoTerminal(options?: DeviceOpenOptions) {
  const [TIOCSPTLCK, TIOCGPTN] = [0x40045431, 0x80045430];
  const master = await open('/dev/ptmx', 'r+');
  const number = Buffer.alloc(4);
  await master.ioctl(TIOCSPTLCK, number);
  await master.ioctl(TIOCGPTN, number);
  return {
    master,
    port: await open(`/dev/pts/${number.readUInt32LE()}`, 'r+', { baudRate: 115200, ...options }),
  };
}

/** The first code block under a heading of the manual, with timeouts that a slow machine can meet. */
export function recipe(heading: string) {
  const page = readFileSync(new URL('../../docs/devices.md', import.meta.url), 'utf8');
  const code = /```js\n(.*?)```/s.exec(page.slice(page.indexOf(`# ${heading}\n`)))![1];
  return code.replaceAll(/timeout: \d+/g, 'timeout: 60_000');
}

export const sleepSync = (milliseconds: number) =>
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);

/** The devices that can stall. Open them with `raw`. */
export const stallingDevices = [
  { kind: 'FIFO', make: async () => fifoWithReader(), goneCode: 'EPIPE' },
  { kind: 'terminal', make: terminal, goneCode: 'EIO' },
];

/** The error that `call` fails with. */
export async function failure(call: Promise<unknown> | (() => unknown)) {
  let value: unknown;
  try {
    value = await (typeof call === 'function' ? call() : call);
  } catch (error) {
    return error as Error & { code: string; bytesTransferred: number };
  }
  throw new Error(`The call gave ${String(value)} and did not fail`);
}

/** Whether `promise` is still unsettled after a while. */
export async function staysPending(promise: Promise<unknown>) {
  const settled = () => false;
  return Promise.race([promise.then(settled, settled), sleep(30, true)]);
}

export const seededBytes = (length: number) => new Random(1).bytes(length);

/** The start of a script for a child process. It has `path` and `strategy` from its last two arguments. */
export const PRELUDE = `
  import * as fs from 'node:fs';
  import { once } from 'node:events';
  import { setTimeout as sleep } from 'node:timers/promises';
  import { Worker } from 'node:worker_threads';
  import { ByteBuffer, DeviceChannel } from 'nio-native';
  const [path, strategy] = process.argv.slice(-2);
  const plenty = Buffer.alloc(${PLENTY}, 1);
  const print = (value) => console.log(JSON.stringify(value));
  const outcome = (call) => call.then((value) => value, (error) => [error.code, error.bytesTransferred]);
  const deviceThreads = () => fs.readdirSync('/proc/self/task').filter((task) => {
    try { return fs.readFileSync('/proc/self/task/' + task + '/comm', 'utf8') === 'nio-device\\n'; } catch { return false; }
  }).length;
  const descriptors = () => fs.readdirSync('/proc/self/fd').filter((fd) => {
    try { return fs.readlinkSync('/proc/self/fd/' + fd) === path; } catch { return false; }
  }).length;
  const released = async () => { while (deviceThreads() + descriptors() > 0) { gc(); await sleep(5); } };
`;

/** Source that starts a worker on `body`, which has the prelude too and can `post` a message. */
export function workerOn(body: string) {
  const source = `${PRELUDE.replace("'nio-native'", JSON.stringify(packageUrl))}
    import { parentPort } from 'node:worker_threads';
    const post = (message) => parentPort.postMessage(message);
    ${body}`;
  const url = `data:text/javascript,${encodeURIComponent(source)}`;
  return `new Worker(new URL(${JSON.stringify(url)}), { argv: [path, strategy], execArgv: [] })`;
}
