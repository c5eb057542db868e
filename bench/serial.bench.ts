// A pseudo-terminal whose other end is another program, against the serialport package.
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, openSync } from 'node:fs';
import type { Readable, Writable } from 'node:stream';
import { promisify } from 'node:util';
import { DeviceChannel, ioctlRequest } from 'nio-native';
import { ReadlineParser, SerialPort } from 'serialport';
import { compare, timed, type Contender } from './support/harness.js';

const EXCHANGES = 3000;
const MESSAGE = Buffer.alloc(64, 1);
const BULK_BYTES = 32 << 20;
const BULK_PIECE = Buffer.alloc(64 << 10, 1);
const LINES = 200_000;
const LINE = '$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47';
const SETTINGS = { baudRate: 115200 };

/** A port, used as each package's manual shows it. */
interface Port {
  /** Sends the message, and resolves when as many bytes have come back. */
  exchange(): Promise<unknown>;
  /** Sends a line `count` times, each when the one before has come back, and resolves to their length. */
  exchangeLines(count: number): Promise<number>;
  /** Reads `count` lines as text, and resolves to their length without the delimiters. */
  readLines(count: number): Promise<number>;
  input(): Readable;
  output(): Writable;
  close(): Promise<void>;
}

async function openOurs(path: string): Promise<Port> {
  const channel = await DeviceChannel.open(path, 'r+', SETTINGS);
  const reply = Buffer.alloc(MESSAGE.length);
  return {
    exchange: () => channel.write(MESSAGE).then(() => channel.readFully(reply, { timeout: 1000 })),
    async exchangeLines(count) {
      let length = 0;
      for (let line = 0; line < count; line++) {
        await channel.write(Buffer.from(`${LINE}\n`));
        length += (await channel.readUntil('\n', { timeout: 1000 })).toString().length - 1;
      }
      return length;
    },
    async readLines(count) {
      let length = 0;
      for (let line = 0; line < count; line++)
        length += (await channel.readUntil('\n')).toString().length - 1;
      return length;
    },
    input: () => channel.createReadStream(),
    output: () => channel.createWriteStream(),
    close: () => channel.close(),
  };
}

async function openSerialPort(path: string): Promise<Port> {
  const port = new SerialPort({ path, ...SETTINGS });
  await once(port, 'open');
  return {
    exchange() {
      port.write(MESSAGE);
      return receive(port, MESSAGE.length);
    },
    async exchangeLines(count) {
      const parser = port.pipe(new ReadlineParser());
      let length = 0;
      for (let line = 0; line < count; line++) {
        port.write(`${LINE}\n`);
        length += await new Promise<string>((resolve) => parser.once('data', resolve)).then(
          (text) => text.length,
        );
      }
      return length;
    },
    readLines: (count) =>
      new Promise((resolve) => {
        let length = 0;
        port.pipe(new ReadlineParser()).on('data', (line: string) => {
          length += line.length;
          if (--count === 0) resolve(length);
        });
      }),
    input: () => port,
    output: () => port,
    close: promisify(port.close.bind(port)),
  };
}

function receive(input: Readable, length: number): Promise<number> {
  return new Promise((resolve) => {
    let count = 0;
    input.on('data', function add(chunk: Buffer) {
      if ((count += chunk.length) < length) return;
      input.off('data', add);
      resolve(count);
    });
  });
}

function newTerminal(): [master: number, path: string] {
  const master = openSync('/dev/ptmx', constants.O_RDWR | constants.O_NOCTTY);
  const channel = DeviceChannel.from(master);
  const number = Buffer.alloc(4);
  channel.ioctlSync(ioctlRequest('write', 'T', 0x31, 4), number); // TIOCSPTLCK
  channel.ioctlSync(ioctlRequest('read', 'T', 0x30, 4), number); // TIOCGPTN
  channel.closeSync();
  return [master, `/dev/pts/${number.readUInt32LE()}`];
}

/** Compares `work`, which gives its check, while the shell command `peer` has the other end. */
async function race(
  { name, unit, amount, atLeast }: { name: string; unit: string; amount: number; atLeast: number },
  peer: string,
  work: (port: Port, other: ChildProcess) => Promise<number>,
): Promise<void> {
  const through = (open: (path: string) => Promise<Port>): Contender['run'] => {
    return async () => {
      const [master, path] = newTerminal();
      const port = await open(path);
      const other = spawn('sh', ['-c', `exec ${peer}`], { stdio: [master, master, 'ignore'] });
      const [seconds, check] = await timed(() => work(port, other));
      other.kill();
      await port.close();
      closeSync(master);
      return { value: amount / seconds, check };
    };
  };
  const peers = [{ name: 'serialport', run: through(openSerialPort), atLeast }];
  await compare({ work: name, unit, ours: through(openOurs), peers, rounds: 5 });
}

await race(
  {
    name: '64-byte request and reply on a pseudo-terminal',
    unit: 'replies/s',
    amount: EXCHANGES,
    atLeast: 2,
  },
  'cat',
  async (port) => {
    let replies = 0;
    for (; replies < EXCHANGES; replies++) await port.exchange();
    return replies;
  },
);

await race(
  { name: 'a line and its reply on a pseudo-terminal', unit: 'replies/s', amount: EXCHANGES, atLeast: 2 },
  'cat',
  (port) => port.exchangeLines(EXCHANGES),
);
await race(
  { name: 'lines from a pseudo-terminal', unit: 'lines/s', amount: LINES, atLeast: 2 },
  `yes '${LINE}' | head -n ${LINES}`,
  (port) => port.readLines(LINES),
);

const bulk = { unit: 'MB/s', amount: BULK_BYTES / 1e6, atLeast: 1 };
await race({ name: 'streaming from a pseudo-terminal', ...bulk }, `head -c ${BULK_BYTES} /dev/zero`, (port) =>
  receive(port.input(), BULK_BYTES),
);
await race(
  { name: 'streaming to a pseudo-terminal', ...bulk },
  `head -c ${BULK_BYTES} >/dev/null`,
  async (port, other) => {
    const [output, exited] = [port.output(), once(other, 'exit')];
    for (let done = 0; done < BULK_BYTES; done += BULK_PIECE.length)
      await new Promise((written) => output.write(BULK_PIECE, written));
    // The reader ends by itself only when it has had every byte.
    return (await exited)[0] as number;
  },
);
