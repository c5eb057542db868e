// Whatever could hang runs in a child, which the time limit would kill.
import { describe, expect, test } from 'vitest';
import { expectScript } from '../support/child.js';
import { isEmulated } from '../support/machine.js';
import { fifo, PRELUDE, strategies, terminal, workerOn } from './support.js';

// Each starts a call that never ends by itself, and leaves its promise in `call`.
const BLOCKED = {
  open: `const call = DeviceChannel.open(path, 'w', { strategy });`,
  read: `const channel = await DeviceChannel.open(path, 'r+', { strategy, raw: true });
    const call = channel.read(ByteBuffer.allocateDirect(100));`,
  write: `const channel = await DeviceChannel.open(path, 'r+', { strategy, raw: true });
    const call = channel.write(plenty);`,
};
const BLOCKED_SYNC = [
  `DeviceChannel.openSync(path, 'w', { strategy })`,
  `DeviceChannel.openSync(path, 'r+', { strategy }).readSync(plenty)`,
  `DeviceChannel.openSync(path, 'r+', { strategy }).writeSync(plenty)`,
];
const blockedCalls = [
  ['open', 'FIFO'],
  ['read', 'FIFO'],
  ['write', 'FIFO'],
  ['read', 'terminal'],
  ['write', 'terminal'],
] as const;

describe.each(strategies)('%s', (strategy) => {
  const run = (body: string, path = fifo()) => expectScript(PRELUDE + body, { args: [path, strategy] });
  const pathOf = async (kind: string) => (kind === 'FIFO' ? fifo() : (await terminal()).path);

  // Each device thread holds a timer, and the emulator has only 32.
  test.skipIf(isEmulated && strategy === 'thread').each(['FIFO', 'terminal'])(
    '64 writers stalled on a %s leave the thread pool and timers free',
    async (kind) => {
      const result = await run(
        `const channels = await Promise.all(Array.from({ length: 64 }, () => DeviceChannel.open(path, 'r+', { strategy, raw: true })));
      let settled = 0;
      const writes = channels.map((channel) => outcome(channel.write(plenty.subarray(0, 200_000))).finally(() => settled++));
      for (let round = 0; round < 10; round++) await Promise.all([fs.promises.stat(path), sleep(5)]);
      const settledEarly = settled;
      await Promise.all(channels.map((channel) => channel.close()));
      print({ settledEarly, settled, descriptors: descriptors(), codes: [...new Set((await Promise.all(writes)).map(([code]) => code))] });
      await released();`,
        await pathOf(kind),
      );
      expect(result).toEqual({ settledEarly: 0, settled: 64, descriptors: 0, codes: ['ERR_CLOSED_CHANNEL'] });
    },
  );

  test.each(blockedCalls)(
    'worker.terminate() and process.exit() end a blocked %s on a %s',
    async (call, kind) => {
      const result = await run(
        `const worker = ${workerOn(`${BLOCKED[call]} post('blocked'); await call;`)};
      await once(worker, 'message');
      await sleep(10);
      const code = await worker.terminate();
      await released();
      ${BLOCKED[call]}
      print([code, await Promise.race([outcome(call), sleep(20, 'blocked')])]);
      process.exit(0);`,
        await pathOf(kind),
      );
      expect(result).toEqual([1, 'blocked']);
    },
  );

  test('worker.terminate() ends a Sync call', async () => {
    const steps = BLOCKED_SYNC.map(
      (call) => `{
        const worker = ${workerOn(`post('about to block'); ${call};`)};
        await once(worker, 'message');
        await sleep(60);
        codes.push(await worker.terminate());
        await released();
      }`,
    );
    expect(await run(`const codes = []; ${steps.join('')} print(codes);`)).toEqual([1, 1, 1]);
  });

  test('a worker can be terminated at any moment of its work', async () => {
    const busy = `post('started');
      for (let round = 0; ; round++) {
        const channel = await DeviceChannel.open(round % 2 ? path : '/dev/zero', 'r+', { strategy });
        await Promise.all([channel.write(plenty), channel.readFully(ByteBuffer.allocateDirect(plenty.length)), outcome(channel.ioctl(0x541b, Buffer.alloc(4)))]);
        await channel.close();
      }`;
    const result = await run(`const codes = await Promise.all(Array.from({ length: 6 }, async (_, index) => {
        const worker = ${workerOn(busy)};
        await once(worker, 'message');
        await sleep(index * 7);
        return worker.terminate();
      }));
      await released();
      print(codes);`);
    expect(result).toEqual([1, 1, 1, 1, 1, 1]);
  });

  test('a worker reads what the main thread writes, and ends with its channel left open', async () => {
    const reader = `const channel = await DeviceChannel.open(path, 'r', { strategy });
      const dst = Buffer.alloc(plenty.length);
      await channel.readFully(dst);
      post(dst.equals(plenty));`;
    const result = await run(`const worker = ${workerOn(reader)};
      const ended = Promise.all([once(worker, 'message'), once(worker, 'exit')]);
      await (await DeviceChannel.open(path, 'w', { strategy })).write(plenty);
      print((await ended).flat());`);
    expect(result).toEqual([true, 0]);
  });

  test('an idle channel lets the process end, and a pending call does not', async () => {
    // Only a timer that keeps nothing alive ends each call.
    const result = await run(`const soon = () => ({ signal: AbortSignal.timeout(20) });
      const results = [await outcome(DeviceChannel.open(path, 'w', { strategy, ...soon() }))];
      const channel = (globalThis.kept = await DeviceChannel.open(path, 'r+', { strategy }));
      results.push(await outcome(channel.read(plenty, soon())), await outcome(channel.readable(soon())));
      results.push(await outcome(channel.write(plenty, soon())), await outcome(channel.drain(soon())));
      print(results.map(([code]) => code));`);
    expect(result).toEqual(Array(5).fill('ABORT_ERR'));
  });

  test('a dropped channel is released after collection, but not while a call is pending', async () => {
    const result = await run(`
      const read = await (async () => {
        const channel = await DeviceChannel.open(path, 'r+', { strategy });
        await channel.write(Buffer.from('a'));
        await channel.read(plenty);
        await channel.ioctl(0x541b, Buffer.alloc(4));
        return { call: channel.read(plenty) };
      })();
      for (let round = 0; round < 3; round++) { gc(); await sleep(5); }
      const held = descriptors();
      fs.writeFileSync(path, 'abc');
      const count = await read.call;
      await released();
      print([held, count]);`);
    expect(result).toEqual([1, 3]);
  });

  test('calls that succeed at once still let timers and I/O run', async () => {
    const result =
      await run(`const channel = await DeviceChannel.open('/dev/zero', 'r+', { strategy, maxWriteSize: 1 });
      const byte = Buffer.alloc(1);
      for (const call of [() => channel.write(byte), () => channel.read(byte), () => channel.writable(), () => channel.write(byte.subarray(1))]) {
        let answered = false;
        sleep(5).then(() => fs.promises.stat(path)).then(() => (answered = true));
        while (!answered) await call();
      }
      const endless = Buffer.allocUnsafe(1 << 27);
      const [code] = await outcome(channel.write(endless, { timeout: 5 }));
      try { channel.writeSync(endless, { timeout: 5 }); } catch (error) { print([code, error.code]); }`);
    expect(result).toEqual(['ERR_TIMEOUT', 'ERR_TIMEOUT']);
  });

  test('bytes may be transferred or closed under a blocked call', async () => {
    const result = await run(`const reader = await DeviceChannel.open(path, 'r', { strategy });
      const writer = await DeviceChannel.open(path, 'w', { strategy });
      const discard = async (bytes) => { structuredClone(bytes.buffer, { transfer: [bytes.buffer] }); gc(); await sleep(10); };

      const dst = new Uint8Array(1 << 20);
      const read = outcome(reader.read(dst));
      await discard(dst);
      await writer.write(Buffer.alloc(1, 1));
      const [readCode] = await read;

      const direct = ByteBuffer.allocateDirect(1 << 20).fill(1).clear();
      const src = new Uint8Array(1 << 20).fill(1);
      const writes = Promise.all([outcome(writer.write(direct)), outcome(writer.write(src))]).finally(() => writer.close());
      direct.close();
      await discard(src);
      let intact = true;
      const chunk = Buffer.alloc(1 << 16);
      for (let count; (count = await reader.read(chunk)) > 0; ) intact &&= chunk.subarray(0, count).equals(plenty.subarray(0, count));
      print([readCode, await writes, intact]);`);
    expect(result).toEqual(['ERR_CLOSED_BUFFER', [1 << 20, ['ERR_CLOSED_BUFFER', 0]], true]);
  });
});
