// Reads that end at a gap of silence.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { ByteBuffer, DeviceChannel } from 'nio-native';
import { describe, expect, onTestFinished, test, type TestContext } from 'vitest';
import { Random } from '../../scripts/random.js';
import { expectScript } from '../support/child.js';
import { temporaryPath } from '../support/files.js';
import { isEmulated, needsProgram } from '../support/machine.js';
import {
  failure,
  fifo,
  open,
  PRELUDE,
  pseudoTerminal,
  recipe,
  sleepSync,
  staysPending,
  strategies,
  terminal,
} from './support.js';

const FIONREAD = 0x541b;

async function readFrame(channel: DeviceChannel, gap = 0.5) {
  const room = Buffer.alloc(64);
  return room.toString('latin1', 0, await channel.read(room, { gap }));
}

/** Sends frames through a FIFO while the event loop stands still, each when the one before has been taken. */
function sendWhileBusy(channel: DeviceChannel, frames: string[]) {
  for (const frame of frames) {
    channel.writeSync(Buffer.from(frame));
    const unread = Buffer.alloc(4, 1);
    while (unread.readInt32LE() !== 0) channel.ioctlSync(FIONREAD, unread);
    // In many steps, so that a stall of the whole process cannot use up the silence.
    for (let step = 0; step < 100; step++) sleepSync(1);
  }
}

async function modbusSlave(context: TestContext) {
  context.skip(isEmulated, 'libmodbus is not tested under the emulator');
  needsProgram(context, 'cc');
  const hasLibrary = spawnSync('cc', ['-E', '-include', 'modbus/modbus.h', '-xc', '/dev/null']).status === 0;
  context.skip(!hasLibrary, 'libmodbus-dev is not installed');
  const program = temporaryPath('modbus-slave');
  execFileSync('cc', ['-o', program, fileURLToPath(new URL('modbus-slave.c', import.meta.url)), '-lmodbus']);
  const slave = spawn(program);
  onTestFinished(() => void slave.kill());
  return String((await once(slave.stdout, 'data'))[0]).trim();
}

function withCrc(bytes: number[]) {
  let crc = 0xffff;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0xa001 : crc >>> 1;
  }
  return Buffer.from([...bytes, crc & 0xff, crc >>> 8]);
}

describe.each(strategies)('%s', (strategy) => {
  test('a read goes on through shorter silences until its buffer is full', async () => {
    const { master, port } = await pseudoTerminal({ strategy });
    const room = ByteBuffer.allocateDirect(4);
    const read = port.read(room, { gap: 600_000 });
    for (const piece of ['a', 'bc', 'def']) {
      expect(await staysPending(read)).toBe(true);
      await master.write(Buffer.from(piece));
    }
    expect([await read, room.flip().getString(4), await readFrame(port)]).toEqual([4, 'abcd', 'ef']);
  });

  test('a gap is never cut short', async () => {
    const { master, port } = await pseudoTerminal({ strategy });
    for (const gap of [0.3, 1.75, 4.01, 0.3, 1.75, 4.01]) {
      const start = performance.now();
      master.writeSync(Buffer.from('x'));
      expect(port.readSync(Buffer.alloc(8), { gap })).toBe(1);
      expect(performance.now() - start).toBeGreaterThanOrEqual(gap);
    }
  });

  test('a busy event loop joins no frames, during a read or between two', async () => {
    const channel = await open(fifo(), 'r+', { strategy });
    const first = readFrame(channel);
    sendWhileBusy(channel, ['one', 'two', 'three']);
    expect(await first).toBe('one');
    sendWhileBusy(channel, ['four', 'five\n']);
    await channel.readable();
    expect([await readFrame(channel), await readFrame(channel)]).toEqual(['two', 'three']);
    await channel.write(Buffer.from('six\n'));
    const lines = [await channel.readUntil('\n'), await channel.readUntil('\n')];
    expect(lines.map(String)).toEqual(['fourfive\n', 'six\n']);
  });

  test('other calls get the input that comes after a frame', async () => {
    const { master, port } = await pseudoTerminal({ strategy });
    const byte = Buffer.alloc(1);
    for (const call of [() => port.read(byte), () => port.readable().then(() => port.tryRead(byte))]) {
      await master.write(Buffer.from('frame'));
      expect(await readFrame(port)).toBe('frame');
      const next = call();
      expect(await staysPending(next)).toBe(true);
      await master.write(Buffer.from('x'));
      expect(await next).toBe(1);
    }
  });

  test('input that comes after a frame is left to those who share the descriptor', async () => {
    const path = fifo();
    const fd = openSync(path, 'r+');
    const channels = [await open(path, 'r+', { strategy }), DeviceChannel.from(fd, { strategy })];
    onTestFinished(() => channels[1].close().then(() => closeSync(fd)));
    for (const channel of channels) {
      const stdio = [channel.fd];
      await channel.write(Buffer.from('frame'));
      expect(await readFrame(channel)).toBe('frame');
      await channel.write(Buffer.from('rest'));
      expect(String(execFileSync('head', ['-c', '4'], { stdio, timeout: 60_000 }))).toBe('rest');
    }
  });

  test('the same holds if the descriptor is asked for while the read of a frame is unsettled', async () => {
    const channel = await open(fifo(), 'r+', { strategy });
    const frame = readFrame(channel);
    sendWhileBusy(channel, ['frame']);
    const stdio = [channel.fd];
    expect(await frame).toBe('frame');
    await channel.write(Buffer.from('rest'));
    expect(String(execFileSync('head', ['-c', '4'], { stdio, timeout: 60_000 }))).toBe('rest');
  });

  test('a timeout in mid-frame says how much came, and the end of input ends a frame', async () => {
    const path = fifo();
    const [reader, writer] = [await open(path, 'r', { strategy }), await open(path, 'w')];
    const room = Buffer.alloc(8);
    expect(await failure(reader.read(room, { gap: 1, timeout: 5 }))).toMatchObject({ bytesTransferred: 0 });
    await writer.write(Buffer.from('abc'));
    await expect(reader.readUntil('\n', { maxLength: 3 })).rejects.toThrow(/no delimiter/);
    const error = await failure(reader.read(room, { gap: 600_000, timeout: 30 }));
    expect(error).toMatchObject({ name: 'TimeoutError', bytesTransferred: 3 });
    await writer.close();
    writeFileSync(path, 'de');
    expect([await readFrame(reader, 600_000), await reader.read(room, { gap: 1 })]).toEqual(['de', -1]);
  });

  test('a Ctrl-D in a frame or between two is the end of input for one read of any kind', async () => {
    const peer = await terminal();
    const port = await open(peer.path, 'r', { strategy });
    const room = Buffer.alloc(8);
    const unread = () => (port.ioctlSync(FIONREAD, room), room.readInt32LE());
    for (const meetEnd of [
      () => port.read(room, { gap: 0.5 }),
      () => port.read(room),
      () => port.readable().then(() => port.tryRead(room)),
      () => port.readUntil('\n').catch((error) => (error.name === 'EOFError' ? -1 : error)),
    ]) {
      await peer.send('one\n\x04two\n');
      expect([await readFrame(port, 600_000), await meetEnd()]).toEqual(['one\n', -1]);
      expect(await readFrame(port)).toBe('two\n');
      await peer.send('\x04three\n');
      // The thread that listens between reads gets the time to take the Ctrl-D, and must stop there.
      while (unread() === 0) await sleep(1);
      await sleep(20);
      expect([unread(), await meetEnd(), await readFrame(port)]).toEqual([6, -1, 'three\n']);
    }
  });

  test('after a frame, a channel is released by close or collection, and lets the process end', async () => {
    const result = await expectScript(
      `${PRELUDE}
      const afterFrame = async () => {
        const channel = await DeviceChannel.open(path, 'r+', { strategy });
        await channel.write(Buffer.from('a'));
        await channel.read(plenty, { gap: 1 });
        return channel;
      };
      await (await afterFrame()).close();
      print(descriptors());
      await afterFrame().then(() => undefined);
      await released();
      globalThis.kept = await afterFrame();`,
      { args: [fifo(), strategy] },
    );
    expect(result).toBe(0);
  });

  test("libmodbus's replies arrive whole at the gap of 1.75 ms while the event loop is busy", async (context) => {
    const port = await open(await modbusSlave(context), 'r+', { strategy, baudRate: 115200 });
    const random = new Random(5);
    const busy = setInterval(() => sleepSync(random.below(6)), 1);
    onTestFinished(() => clearInterval(busy));
    const reply = Buffer.alloc(256);
    for (let round = 0; round < 100; round++) {
      const [first, count] = [random.below(128), 1 + random.below(125)];
      await port.write(withCrc([1, 3, 0, first, 0, count]));
      const length = await port.read(reply, { gap: 1.75 });
      const values = Array.from({ length: 2 * count }, (_, index) => first + (index >> 1));
      expect(reply.subarray(0, length)).toEqual(withCrc([1, 3, 2 * count, ...values]));
    }
  });
});

test("the manual's recipe reads a register of libmodbus", async (context) => {
  const path = await modbusSlave(context);
  const code = recipe('A Modbus frame').replace('/dev/ttyUSB0', path);
  expect(await expectScript(code)).toBe(257 * 16);
});
