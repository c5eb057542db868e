// The cost of a call must not depend on how many are queued with it.
import { execFileSync } from 'node:child_process';
import { Duplex } from 'node:stream';
import { DeviceChannel, FileChannel } from 'nio-native';
import { SocketChannel, writeFrame } from 'nio-native/net';
import { compare, nanosEach, type Contender } from './support/harness.js';
import { scratchPath } from './support/peers.js';

const FEW = 20_000;
const MANY = 200_000;
const byte = Buffer.of(1);
const nothing = Buffer.alloc(0);

const fifo = scratchPath('fifo');
execFileSync('mkfifo', [fifo]);
const device = await DeviceChannel.open(fifo, 'r+');
const file = await FileChannel.open('/dev/null', 'w');
const stream = new Duplex({
  read: () => undefined,
  write(_chunk, _encoding, done) {
    done();
  },
});
const socket = SocketChannel.from(stream);

/** Makes `count` calls at once, and has `answer` bring each to its end. */
function queued(
  count: number,
  call: (index: number) => Promise<unknown>,
  answer?: (index: number) => unknown,
): Contender['run'] {
  return nanosEach(count, async () => {
    const calls = Array.from({ length: count }, (_, index) => call(index));
    let ended = 0;
    for (const pending of calls) {
      answer?.(ended++);
      await pending;
    }
    device.tryRead(Buffer.alloc(1));
    return 0;
  });
}

const KINDS: [
  work: string,
  call: (index: number) => Promise<unknown>,
  answer?: (index: number) => unknown,
][] = [
  // Only the first has a byte, so that the figure is the queue's and not the thread pool's.
  ['file writes', (index) => file.write(index === 0 ? byte : nothing)],
  ['device reads', () => device.read(byte), () => device.tryWrite(byte)],
  ['readable() waiters', () => device.readable(), (index) => index === 0 && device.tryWrite(byte)],
  ['socket reads', () => socket.read(byte), () => stream.push(byte)],
  ['frame writes', () => writeFrame(socket, byte)],
];
for (const [work, call, answer] of KINDS) {
  await compare({
    work: `${work}, 200,000 queued`,
    unit: 'ns',
    ours: queued(MANY, call, answer),
    // A quadratic queue would come to 0.1. The collector has more to copy with a longer one.
    peers: [{ name: 'the same, 20,000 queued', atLeast: 0.4, run: queued(FEW, call, answer) }],
    rounds: 3,
  });
}
await Promise.all([device.close(), file.close(), socket.close()]);
