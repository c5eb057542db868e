// The system calls that a device sees, and drivers that answer them oddly.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { expectScript } from '../support/child.js';
import { temporaryPath } from '../support/files.js';
import { isEmulated } from '../support/machine.js';
import { fifo, PRELUDE, strategies, workerOn } from './support.js';

const canRun = (...[command, ...args]: string[]) => !isEmulated && spawnSync(command, args).status === 0;

describe.runIf(canRun('strace', 'true')).each(strategies)('a trace of %s', (strategy) => {
  test('shows one write for each call, split only by maxWriteSize, and no seek', async () => {
    const [path, log] = [fifo(), temporaryPath()];
    await expectScript(
      `${PRELUDE}
      const channel = await DeviceChannel.open(path, 'r+', { strategy });
      await Promise.all([1, 2, 0, 3, 20000].map((size) => channel.write(plenty.subarray(0, size))));
      channel.writeSync(ByteBuffer.allocateDirect(4));
      await (await DeviceChannel.open(path, 'w', { strategy, maxWriteSize: 100 })).write(plenty.subarray(0, 250));`,
      {
        args: [path, strategy],
        wrapper: [
          'strace',
          '-fqq',
          '-o',
          log,
          '-P',
          path,
          '-e',
          'trace=/write|seek|trunc|open',
          '-e',
          'signal=none',
        ],
      },
    );
    const lines = readFileSync(log, 'utf8').trim().split('\n');
    const opens = lines.filter((line) => line.includes('openat('));
    expect(opens.map((line) => /O_NOCTTY/.test(line) && !/O_CREAT|O_TRUNC/.test(line))).toEqual([true, true]);
    const sizes = lines
      .filter((line) => !opens.includes(line))
      .map((line) => /^\d+ +write\(.* = (\d+)$/.exec(line)?.[1] ?? line);
    expect(sizes).toEqual(['1', '2', '3', '20000', '4', '100', '100', '50']);
  });
});

describe.runIf(canRun('cc', '--version'))('a driver', () => {
  let directory: string;
  beforeAll(() => {
    directory = mkdtempSync(join(tmpdir(), 'nio-test-'));
    const source = fileURLToPath(new URL('odd-driver.c', import.meta.url));
    execFileSync('cc', ['-shared', '-fPIC', '-o', join(directory, 'odd-driver.so'), source]);
  });
  afterAll(() => rmSync(directory, { recursive: true }));

  async function run(quirk: string, strategy: string, body: string) {
    const [path, log] = [fifo(), temporaryPath()];
    const preload = [process.env.LD_PRELOAD ?? '', join(directory, 'odd-driver.so')].join(' ');
    const result = await expectScript(
      `${PRELUDE} const channel = await DeviceChannel.open(path, 'r+', { strategy }); ${body}`,
      {
        args: [path, strategy],
        env: { LD_PRELOAD: preload, ODD_PATH: path, ODD_QUIRK: quirk, ODD_LOG: log },
      },
    );
    return { result, writes: statSync(log, { throwIfNoEntry: false })?.size };
  }

  describe.each(strategies)('under %s', (strategy) => {
    test.each(['zero', 'eagain', 'eintr'])(
      'that is always ready and answers %s is not spun on',
      async (quirk) => {
        const { result, writes } = await run(
          quirk,
          strategy,
          `const first = await outcome(channel.write(plenty, { timeout: 150 }));
        try { channel.writeSync(plenty, { timeout: 150 }); } catch (error) { print([first, error.code, channel.tryWrite(plenty)]); }`,
        );
        expect(result).toEqual([['ERR_TIMEOUT', 0], 'ERR_TIMEOUT', 0]);
        // Spinning would make tens of thousands.
        expect(writes).toBeLessThan(60);
      },
    );

    test('that only ever answers 0 fails a write that has no timeout', async () => {
      const { result, writes } = await run('zero', strategy, `print(await outcome(channel.write(plenty)));`);
      expect([result, writes]).toEqual([['ERR_IO', 0], 16]);
    });

    test('that mixes short writes with 0, EAGAIN and EINTR gets every byte once', async () => {
      const { result } = await run(
        'erratic',
        strategy,
        `const text = Array.from({ length: 100 }, (_, index) => index).join();
        await channel.write(Buffer.from(text));
        channel.writeSync(Buffer.from(text));
        print(plenty.toString('utf8', 0, await channel.read(plenty)) === text + text);`,
      );
      expect(result).toBe(true);
    });

    test('that is unplugged says how much it took', async () => {
      const { result } = await run(
        'unplugged',
        strategy,
        `print([await outcome(channel.write(plenty)), await channel.read(plenty)]);`,
      );
      expect(result).toEqual([['ENODEV', 21], 21]);
    });

    test('that blocks in an ioctl holds up nothing, and is interrupted', async () => {
      const { result } = await run(
        'none',
        strategy,
        `const blocked = Array.from({ length: 8 }, () => outcome(channel.ioctl(0x7701)));
        const [timedOut] = await outcome(channel.ioctl(0x7701, 0, { timeout: 10 }));
        await Promise.all([fs.promises.stat(path), channel.write(Buffer.from('a')), channel.ioctl(0x541b, plenty)]);
        await channel.close();
        print([timedOut, ...new Set((await Promise.all(blocked)).map(([code]) => code))]);
        await released();`,
      );
      expect(result).toEqual(['ERR_TIMEOUT', 'ERR_CLOSED_CHANNEL']);
    });
  });

  describe('under thread', () => {
    test.each([
      ['ignores O_NONBLOCK', 'blocking'],
      ['begins to block only after the first signal has come and gone', 'late'],
    ])('that %s is interrupted all the same', async (_, quirk) => {
      const { result } = await run(
        quirk,
        'thread',
        `const tried = channel.tryWrite(plenty);
        const results = [await outcome(channel.write(plenty, { timeout: 10 }))];
        try { channel.writeSync(plenty, { timeout: 10 }); } catch (error) { results.push([error.code, error.bytesTransferred]); }
        print([tried > 0 && tried === (await channel.read(plenty)), ...results]);`,
      );
      expect(result).toEqual([true, ['ERR_TIMEOUT', 0], ['ERR_TIMEOUT', 0]]);
    });

    test('that no signal can wake holds up neither a timeout, the next call nor close', async () => {
      const { result, writes } = await run(
        'stuck',
        'thread',
        `const { message } = await channel.write(plenty, { timeout: 10 }).catch((error) => error);
        const later = [channel.write(plenty, { timeout: 10 }), channel.writable({ timeout: 10 })].map(outcome);
        print([message, ...(await Promise.all(later)).map(([code]) => code), channel.tryWrite(plenty)]);
        await channel.close();`,
      );
      expect(result).toEqual([expect.stringMatching(/may yet carry out/), 'ERR_TIMEOUT', 'ERR_TIMEOUT', 0]);
      expect(writes).toBe(1);
    });

    test('that lets go of a write late wakes those who wait for room, and keeps the process alive for them', async () => {
      const { result } = await run(
        'deaf',
        'thread',
        `const { SelectionKey, Selector } = await import('nio-native/net');
        const selector = new Selector();
        selector.register(channel, SelectionKey.OP_WRITE);
        const ended = [];
        for (const wait of [() => channel.writable(), () => selector.select()]) {
          const write = channel.write(Buffer.of(1), { timeout: 10 }).catch((error) => /may yet/.test(error.message));
          const waited = wait().then(() => ended.push(fs.existsSync(process.env.ODD_LOG) ? 'early' : 'free'));
          ended.push(await write);
          while (!fs.existsSync(process.env.ODD_LOG)) await sleep(5);
          setTimeout(() => fs.rmSync(process.env.ODD_LOG), 50).unref();
          await waited;
        }
        print([ended, await channel.read(plenty)]);`,
      );
      expect(result).toEqual([[true, 'free', true, 'free'], 2]);
    });

    test('that no signal can wake holds up neither worker.terminate() nor process.exit()', async () => {
      const stuck = `(await DeviceChannel.open(path, 'w', { strategy })).write(plenty); post('stuck');`;
      const { result } = await run(
        'stuck',
        'thread',
        `const worker = ${workerOn(stuck)};
        await once(worker, 'message');
        channel.write(plenty);
        while (!fs.existsSync(process.env.ODD_LOG) || fs.statSync(process.env.ODD_LOG).size < 2) await sleep(5);
        print(await worker.terminate());
        process.exit(0);`,
      );
      expect(result).toBe(1);
    });
  });
});
