import { getEventListeners } from 'node:events';
import { ByteBuffer, ClosedChannelError, IOError, TimeoutError } from 'nio-native';
import { describe, expect, test } from 'vitest';
import {
  failure,
  fifoWithReader,
  open,
  PLENTY,
  seededBytes,
  stallingDevices,
  staysPending,
  strategies,
  terminal,
} from './support.js';

const data = seededBytes(PLENTY);

describe.each(strategies)('%s', (strategy) => {
  describe.each(stallingDevices)('to a $kind', ({ make, goneCode }) => {
    async function connect() {
      const peer = await make();
      return { peer, channel: await open(peer.path, 'w', { strategy, raw: true }) };
    }

    /** Checks that the peer has exactly the first `count` bytes to read. */
    async function expectArrived({ peer, channel }: Awaited<ReturnType<typeof connect>>, count: number) {
      const writer = channel.isOpen() ? channel : await open(peer.path, 'w', { raw: true });
      const [arrived] = await Promise.all([peer.take(count + 3), writer.write(Buffer.from('end'))]);
      expect(arrived.equals(Buffer.concat([data.subarray(0, count), Buffer.from('end')]))).toBe(true);
    }

    test.each([
      ['an array', () => data.subarray(0, 300_000)],
      ['a heap buffer', () => ByteBuffer.wrap(data, 0, 300_000)],
      [
        'a direct buffer',
        () => ByteBuffer.allocateDirect(300_007).position(7).put(data, 0, 300_000).position(7),
      ],
      [
        'a view of a direct buffer',
        () => ByteBuffer.allocateDirect(300_000).put(data, 0, 300_000).flip().asBuffer(),
      ],
    ])('all of %s arrives', async (_, source) => {
      const { peer, channel } = await connect();
      const src = source();
      const [count, arrived] = await Promise.all([channel.write(src), peer.take(300_000)]);
      expect(count).toBe(300_000);
      expect(arrived.equals(data.subarray(0, 300_000))).toBe(true);
      if (src instanceof ByteBuffer) expect(src.remaining()).toBe(0);
    });

    test.each(['write', 'writeSync'] as const)(
      '%s says on a timeout what the device took',
      async (method) => {
        const link = await connect();
        const src = ByteBuffer.wrap(data);
        const error = await failure(() => link.channel[method](src, { timeout: 30 }));
        expect(error).toBeInstanceOf(TimeoutError);
        expect(error.message).toContain(`'${link.peer.path}' timed out after 30 ms`);
        expect(src.position()).toBe(error.bytesTransferred);
        await expectArrived(link, error.bytesTransferred);
      },
    );

    test('an abort says what the device took, and leaves the channel open', async () => {
      const link = await connect();
      const controller = new AbortController();
      const src = ByteBuffer.wrap(data);
      const write = link.channel.write(src, { signal: controller.signal });
      expect(await staysPending(write)).toBe(true);
      controller.abort('enough');
      const error = await failure(write);
      expect(error).toMatchObject({ name: 'AbortError', cause: 'enough', bytesTransferred: src.position() });
      expect(link.channel.isOpen()).toBe(true);
      await expectArrived(link, error.bytesTransferred);
    });

    test.each(['close', 'closeSync'] as const)(
      '%s ends a stalled write and those behind it',
      async (method) => {
        const link = await connect();
        const stalled = failure(link.channel.write(data));
        const queued = [
          failure(link.channel.write(data)),
          failure(link.channel.drain()),
          failure(link.channel.writable()),
        ];
        expect(await staysPending(stalled)).toBe(true);
        await link.channel[method]();
        expect(await stalled).toBeInstanceOf(ClosedChannelError);
        for (const error of await Promise.all(queued))
          expect(error).toMatchObject({ name: 'ClosedChannelError', bytesTransferred: 0 });
        await expectArrived(link, (await stalled).bytesTransferred);
      },
    );

    test('a peer that vanishes fails the write', async () => {
      const { peer, channel } = await connect();
      const src = ByteBuffer.wrap(data);
      const write = failure(channel.write(src));
      const arrived = await peer.take(1);
      await peer.leave();
      const error = await write;
      expect(error).toBeInstanceOf(IOError);
      expect(error).toMatchObject({
        code: goneCode,
        syscall: 'write',
        path: peer.path,
        bytesTransferred: src.position(),
      });
      expect(error.bytesTransferred).toBeGreaterThanOrEqual(arrived.length);
      await channel.writable();
      expect(await failure(() => channel.tryWrite(data))).toMatchObject({
        code: goneCode,
        bytesTransferred: 0,
      });
    });

    test('tryWrite takes what fits and then nothing, until the device is writable', async () => {
      const link = await connect();
      const src = ByteBuffer.wrap(data);
      let total = 0;
      // A terminal makes more room in the background for a moment.
      do total += link.channel.tryWrite(src);
      while (
        await link.channel.writable({ timeout: 50 }).then(
          () => true,
          () => false,
        )
      );
      expect(total).toBeGreaterThan(0);
      expect(src.position()).toBe(total);
      const writable = link.channel.writable();
      await expectArrived(link, total);
      await writable;
    });
  });

  test('writes arrive and settle in call order, however they are overlapped', async () => {
    const peer = fifoWithReader();
    const channel = await open(peer.path, 'w', { strategy });
    const settled: number[] = [];
    let issued = 0;
    const writer = async () => {
      while (issued < 2000) {
        const index = issued++;
        await channel.write(data.subarray(index * 500, index * 500 + 500));
        settled.push(index);
      }
    };
    const [arrived] = await Promise.all([peer.take(1_000_000), ...Array.from({ length: 7 }, writer)]);
    expect(arrived.equals(data.subarray(0, 1_000_000))).toBe(true);
    expect(settled).toEqual(Array.from({ length: 2000 }, (_, index) => index));
  });

  test('a long queue empties', async () => {
    const peer = fifoWithReader();
    const channel = await open(peer.path, 'w', { strategy });
    const first = channel.write(data.subarray(0, 100_000));
    const rest = Array.from({ length: 20_000 }, (_, index) =>
      channel.write(data.subarray(100_000 + index, 100_001 + index)),
    );
    const [arrived] = await Promise.all([peer.take(120_000), first, ...rest]);
    expect(arrived.equals(data.subarray(0, 120_000))).toBe(true);
  });

  test('a queued write can time out, and is then never made', async () => {
    const peer = fifoWithReader();
    const channel = await open(peer.path, 'w', { strategy });
    const first = channel.write(data.subarray(0, 100_000));
    const dropped = failure(channel.write(Buffer.from('dropped'), { timeout: 5 }));
    const last = channel.write(data.subarray(100_000, 100_010));
    expect(await dropped).toMatchObject({ name: 'TimeoutError', bytesTransferred: 0 });
    const [arrived] = await Promise.all([peer.take(100_010), first, last]);
    expect(arrived.equals(data.subarray(0, 100_010))).toBe(true);
  });

  test('neither writeSync nor tryWrite overtakes an unfinished write', async () => {
    const channel = await open(fifoWithReader().path, 'w', { strategy });
    void failure(channel.write(data));
    expect(channel.tryWrite(data)).toBe(0);
    expect(() => channel.writeSync(data)).toThrow(/cannot overtake an unfinished write/);
  });

  test('a pending read does not hold up a write', async () => {
    const peer = await terminal();
    const channel = await open(peer.path, 'r+', { strategy, raw: true });
    const answer = Buffer.alloc(4);
    const read = channel.readFully(answer);
    await channel.write(Buffer.from('ping'));
    expect(String(await peer.take(4))).toBe('ping');
    await peer.send('pong');
    await read;
    expect(String(answer)).toBe('pong');
  });

  test('a signal that is aborted already writes nothing, and one that is not keeps no listener', async () => {
    const peer = fifoWithReader();
    const channel = await open(peer.path, 'w', { strategy });
    const error = await failure(channel.write(data, { signal: AbortSignal.abort() }));
    expect(error).toMatchObject({ name: 'AbortError', bytesTransferred: 0 });
    expect(peer.takeAll().length).toBe(0);
    const { signal } = new AbortController();
    const writes = Array.from({ length: 20 }, () => failure(channel.write(data, { signal, timeout: 5 })));
    expect(getEventListeners(signal, 'abort').length).toBe(1);
    await Promise.all(writes);
    expect(getEventListeners(signal, 'abort').length).toBe(0);
  });

  test('/dev/null takes everything and /dev/full nothing', async () => {
    const sink = await open('/dev/null', 'w', { strategy });
    expect([await sink.write(data), sink.writeSync(data), sink.tryWrite(data)]).toEqual([
      PLENTY,
      PLENTY,
      PLENTY,
    ]);
    await sink.writable();
    await sink.drain();
    const full = await open('/dev/full', 'w', { strategy });
    const src = ByteBuffer.wrap(data);
    for (const method of ['write', 'writeSync', 'tryWrite'] as const) {
      expect(await failure(() => full[method](src))).toMatchObject({
        code: 'ENOSPC',
        path: '/dev/full',
        bytesTransferred: 0,
      });
    }
    expect(src.position()).toBe(0);
    expect(await full.write(new Uint8Array(0))).toBe(0);
  });

  test('drain waits until a FIFO has been read, and fails if it never will be', async () => {
    const peer = fifoWithReader();
    const channel = await open(peer.path, 'w', { strategy });
    void channel.write(Buffer.from('abc'));
    const drained = channel.drain();
    expect(await staysPending(drained)).toBe(true);
    await peer.take(3);
    await drained;
    channel.writeSync(Buffer.from('def'));
    expect(() => channel.drainSync({ timeout: 10 })).toThrow(TimeoutError);
    peer.leave();
    expect(await failure(channel.drain())).toMatchObject({ code: 'EPIPE' });
  });
});
