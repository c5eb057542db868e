// DeviceChannel on two 16550 ports whose data lines are wired to each other.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { before, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { DeviceChannel } from 'nio-native';
import { numbered, open } from './support/devices.js';
import { sh } from './support/guest.js';

const [XON, XOFF] = [Buffer.of(0x11), Buffer.of(0x13)];
const TEXT = Buffer.from('0123456789'.repeat(100));

// With a closing_wait of 0, a close that left stalled output to the kernel would never end.
before(async () => {
  const [TIOCGSERIAL, TIOCSSERIAL, CLOSING_WAIT] = [0x541e, 0x541f, 40];
  const [port, serial] = [await DeviceChannel.open('/dev/ttyS1'), Buffer.alloc(72)];
  await port.ioctl(TIOCGSERIAL, serial);
  assert.equal(serial.readUInt16LE(CLOSING_WAIT), 3000);
  serial.writeUInt16LE(0, CLOSING_WAIT);
  await port.ioctl(TIOCSSERIAL, serial);
  await port.close();
});

/** The line control register of the chip behind ttyS1. */
function lineControl() {
  const [ports, byte] = [fs.openSync('/dev/port', 'r'), Buffer.alloc(1)];
  fs.readSync(ports, byte, 0, 1, 0x2f8 + 3);
  fs.closeSync(ports);
  return byte[0];
}

async function pair(t, settings) {
  const peer = await open(t, '/dev/ttyS2', 'r+', { baudRate: 115200 });
  return { port: await open(t, '/dev/ttyS1', 'r+', { baudRate: 115200, ...settings }), peer };
}

/** A port that has taken TEXT, and has been told by its peer not to send. */
async function stalledPair(t) {
  const { port, peer } = await pair(t, { flowControl: 'xonxoff' });
  await peer.write(Buffer.concat([XOFF, Buffer.from('!')]));
  await port.read(Buffer.alloc(1));
  await port.write(TEXT);
  const [TIOCOUTQ, unsent] = [0x5411, Buffer.alloc(4)];
  await port.ioctl(TIOCOUTQ, unsent);
  assert.equal(unsent.readInt32LE(), TEXT.length);
  return { port, peer };
}

async function expectText(peer) {
  const arrived = Buffer.alloc(TEXT.length);
  await peer.readFully(arrived, { timeout: 60_000 });
  assert.deepEqual(arrived, TEXT);
}

test('every byte arrives, though the port is closed right after the write', async (t) => {
  const { port, peer } = await pair(t);
  assert.equal(port.strategy, 'poll');
  const [sent, arrived] = [numbered(12_000), Buffer.alloc(12_000)];
  await Promise.all([
    peer.readFully(arrived, { timeout: 60_000 }),
    port.write(sent).then(() => port.close()),
  ]);
  assert.deepEqual(arrived, sent);
});

test('speed and framing reach the chip, and a refused setting changes nothing', async (t) => {
  const { port } = await pair(t, { baudRate: 9600, dataBits: 7, parity: 'even', stopBits: 2 });
  assert.deepEqual([sh('stty -F /dev/ttyS1 speed'), lineControl()], ['9600', 0b011110]);
  for (const [parity, bits] of Object.entries({ odd: 0b001, mark: 0b101, space: 0b111, none: 0 })) {
    await port.configure({ parity });
    // Without parity, the chip ignores the two bits above.
    assert.equal(lineControl() & (bits === 0 ? 0b1111 : 0xff), (bits << 3) | 0b110, parity);
  }
  const settings = sh('stty -F /dev/ttyS1 -a');
  await assert.rejects(port.configure({ baudRate: 3_000_000, stopBits: 1 }), /EINVAL.*baudRate 3000000/);
  assert.equal(sh('stty -F /dev/ttyS1 -a'), settings);
  await port.configure({ baudRate: 14400 });
  const termios2 = Buffer.alloc(44);
  await port.ioctl(0x802c542a, termios2);
  assert.equal(termios2.readUInt32LE(40), 14400);
});

test('modem signals come back in loopback, and a break reaches the chip', async (t) => {
  const { port } = await pair(t);
  const [TIOCMBIS, TIOCMBIC] = [0x5416, 0x5417];
  const bits = (value) => Buffer.from(Int32Array.of(value).buffer);
  const [OUT1, OUT2, LOOP] = [0x2000, 0x4000, 0x8000];
  await port.ioctl(TIOCMBIS, bits(LOOP | OUT1 | OUT2));
  // In loopback the chip wires DTR to DSR, RTS to CTS, OUT1 to RI and OUT2 to DCD.
  for (const [change, dtr, rts] of [
    [{ dtr: true, rts: false }, true, false],
    [{ dtr: false, rts: true }, false, true],
    [{ rts: false }, false, false],
    [{ dtr: true }, true, false],
  ]) {
    await port.setSignals(change);
    assert.deepEqual(await port.getSignals(), { cts: rts, dsr: dtr, dcd: true, ri: true, dtr, rts });
  }
  await port.ioctl(TIOCMBIC, bits(OUT1));
  assert.equal(port.getSignalsSync().ri, false);
  await port.ioctl(TIOCMBIC, bits(LOOP));
  for (const isBreak of [true, false]) {
    port.setSignalsSync({ break: isBreak });
    assert.equal((lineControl() & 0x40) !== 0, isBreak);
  }
});

test('close waits for a stalled line to go on, even after a drain that timed out', async (t) => {
  const { port, peer } = await stalledPair(t);
  await assert.rejects(port.drain({ timeout: 100 }), { name: 'TimeoutError' });
  const closed = port.close();
  assert.equal(await Promise.race([closed, sleep(3500, 'waiting')]), 'waiting');
  await peer.write(XON);
  await Promise.all([expectText(peer), closed]);
});

test('a new speed waits for earlier output, and a change of flow control does not', async (t) => {
  const { port, peer } = await stalledPair(t);
  const changed = port.configure({ baudRate: 57600 });
  await sleep(200);
  assert.equal(sh('stty -F /dev/ttyS1 speed'), '115200');
  await port.configure({ flowControl: 'none' });
  await Promise.all([expectText(peer), changed]);
  assert.equal(sh('stty -F /dev/ttyS1 speed'), '57600');
});

const dropped = { name: 'TimeoutError', message: /unsent output was dropped/ };
for (const [name, drop] of Object.entries({
  'close with a timeout': (port) => assert.rejects(port.close({ timeout: 200 }), dropped),
  'closeSync with a timeout': (port) => assert.throws(() => port.closeSync({ timeout: 200 }), dropped),
  'a second close with a timeout': (port) =>
    Promise.all([port.close(), port.close({ timeout: 200 })].map((close) => assert.rejects(close, dropped))),
  'close after a write that timed out': async (port) => {
    await assert.rejects(port.write(Buffer.alloc(100_000), { timeout: 100 }), { name: 'TimeoutError' });
    await assert.rejects(port.close(), /has not moved for 2000 ms.*dropped/);
  },
  discard: (port) => port.discard('output').then(() => port.close()),
  'an aborted stream': async (port) => {
    const stream = port.createWriteStream({ signal: AbortSignal.timeout(200) });
    await assert.rejects(pipeline(Readable.from([TEXT]), stream), { name: 'AbortError' });
    await port.close();
  },
  'a stream whose end times out': async (port) => {
    const stream = port.createWriteStream({ timeout: 200 });
    await assert.rejects(pipeline(Readable.from([TEXT]), stream), /has not moved for 200 ms/);
    await port.close();
  },
})) {
  test(`${name} drops stalled output`, async (t) => {
    const { port, peer } = await stalledPair(t);
    await drop(port);
    await peer.write(XON);
    const again = await DeviceChannel.open('/dev/ttyS1', 'w', { baudRate: 115200 });
    await again.write(Buffer.from('end'));
    await again.close();
    const arrived = Buffer.alloc(3);
    await peer.readFully(arrived, { timeout: 60_000 });
    assert.equal(String(arrived), 'end');
  });
}
