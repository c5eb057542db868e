// DeviceChannel on drivers that need no hardware.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import fs from 'node:fs';
import { test } from 'node:test';
import { DeviceChannel, ioctlRequest, MapMode } from 'nio-native';
import { Selector, SelectionKey } from 'nio-native/net';
import { open, runRecipe } from './support/devices.js';
import { appeared, loadModules, sh } from './support/guest.js';

const TIMEOUT = { name: 'TimeoutError' };

test('tun gives one packet for each chunk, and notices that its interface has gone', async (t) => {
  loadModules('tun');
  const tun = await open(t, '/dev/net/tun', 'r+');
  assert.equal(tun.strategy, 'poll');
  await assert.rejects(tun.write(Buffer.alloc(20)), { code: 'EBADFD' });
  const request = Buffer.alloc(40);
  request.write('nio0');
  request.writeUInt16LE(0x1001, 16); // IFF_TUN | IFF_NO_PI
  await tun.ioctl(ioctlRequest('write', 'T', 202, 4), request);
  sh(
    'echo 1 >/proc/sys/net/ipv6/conf/nio0/disable_ipv6; ip addr add 10.9.0.1/24 dev nio0; ip link set nio0 up',
  );

  const socket = createSocket('udp4');
  t.after(() => socket.close());
  for (const text of ['a', 'bb', 'ccc']) await new Promise((sent) => socket.send(text, 9, '10.9.0.2', sent));
  const packets = await tun.createReadStream({ objectMode: true, autoClose: false }).take(3).toArray();
  assert.deepEqual(
    packets.map((packet) => packet.toString('latin1', 28)),
    ['a', 'bb', 'ccc'],
  );

  // Swapping the addresses and the ports makes a reply, and leaves the checksums right.
  const [sent] = packets;
  const pieces = [[0, 12], [16, 20], [12, 16], [22, 24], [20, 22], [24]];
  const answered = once(socket, 'message');
  await tun.write(Buffer.concat(pieces.map((range) => sent.subarray(...range))));
  assert.equal(String((await answered)[0]), 'a');

  await assert.rejects(tun.disconnected({ timeout: 100 }), TIMEOUT);
  const gone = tun.disconnected();
  sh('ip link delete nio0');
  await gone;
  await assert.rejects(tun.read(Buffer.alloc(100)), { code: 'EBADFD' });
  await tun.close();
});

test('a key that is pressed through uinput arrives through evdev', async (t) => {
  loadModules('uinput', 'evdev');
  const [EV_KEY, BTN_0] = [1, 0x100];
  const uinput = await open(t, '/dev/uinput', 'r+');
  const setup = Buffer.alloc(92);
  setup.write('nio keys', 8);
  // Not awaited one by one: they rely on their order.
  await Promise.all([
    uinput.ioctl(ioctlRequest('write', 'U', 100, 4), EV_KEY),
    uinput.ioctl(ioctlRequest('write', 'U', 101, 4), BTN_0),
    uinput.ioctl(ioctlRequest('write', 'U', 3, setup.length), setup),
    uinput.ioctl(ioctlRequest('none', 'U', 1)),
  ]);
  const path = `/dev/input/${sh('basename /sys/devices/virtual/input/input*/event*')}`;
  const evdev = await open(t, path, 'r');
  assert.deepEqual(
    [uinput.strategy, evdev.strategy, (await open(t, path, 'r+')).strategy],
    ['poll', 'poll', 'thread'],
  );

  const [events, arrived] = [Buffer.alloc(48), Buffer.alloc(48)];
  events.set([EV_KEY, 0, 0x00, 0x01, 1], 16);
  await uinput.write(events);
  await evdev.readFully(arrived, { timeout: 60_000 });
  assert.deepEqual(arrived.subarray(16, 24), events.subarray(16, 24));

  const gone = evdev.disconnected();
  await uinput.close();
  await gone;
  await assert.rejects(evdev.read(arrived), { code: 'ENODEV' });
});

test('I2C_SMBUS writes a register of i2c-stub, and the recipe reads it', async (t) => {
  sh('modprobe i2c-dev; modprobe i2c-stub chip_addr=0x50');
  const bus = await open(t, '/dev/i2c-0', 'r+');
  assert.equal(bus.strategy, 'thread');
  const request = Buffer.from([0, 0x10, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
  const transfer = (buffer) => bus.ioctl(0x0720, request, { pointers: [{ offset: 8, buffer }] });
  await bus.ioctl(0x0703, 0x50);
  await transfer(Buffer.of(42));
  assert.equal(request.readBigUInt64LE(8), 0n);
  assert.equal((await runRecipe('An I2C register')).stdout, '42\n');

  // A word does not fit in one byte.
  request.set([1, 0x10, 0, 0, 3]);
  await assert.rejects(transfer(Buffer.alloc(1)), { code: 'EFAULT' });
});

test('softdog is kept alive, and stops at a magic close', async (t) => {
  sh('modprobe softdog soft_noboot=1 soft_margin=77');
  const dog = await open(t, '/dev/watchdog', 'w');
  assert.equal(dog.strategy, 'thread');
  assert.equal(await dog.ioctl(ioctlRequest('read', 'W', 5, 4), 0), 0);
  const seconds = Buffer.alloc(4);
  await dog.ioctl(ioctlRequest('read', 'W', 7, 4), seconds);
  assert.equal(seconds.readInt32LE(), 77);
  assert.equal(sh('cat /sys/class/watchdog/watchdog0/state'), 'active');
  await dog.write(Buffer.from('V'));
  await dog.close();
  assert.equal(sh('cat /sys/class/watchdog/watchdog0/state'), 'inactive');
});

test('what is drawn in a mapped vfb can be read back to its end', async (t) => {
  sh('modprobe vfb vfb_enable=1 videomemorysize=1048576');
  const screen = await open(t, '/dev/fb0', 'r+');
  assert.equal(screen.strategy, 'thread');
  const info = Buffer.alloc(80);
  await screen.ioctl(0x4602, info);
  const size = info.readUInt32LE(24);
  const pixels = screen.map(MapMode.READ_WRITE, 0, size);
  pixels.putInt(size - 4, 0x01020304).close();
  const all = Buffer.concat(await screen.createReadStream().toArray());
  assert.deepEqual([all.length, all.readInt32BE(size - 4)], [size, 0x01020304]);
});

test('urgent reports a change of the mount table to all who wait', async (t) => {
  const mounts = await open(t, '/proc/self/mounts', 'r');
  await assert.rejects(mounts.urgent({ timeout: 100 }), TIMEOUT);
  const changes = [mounts.urgent(), mounts.urgent()];
  sh('mkdir /tmp/more; mount -t tmpfs more /tmp/more');
  await Promise.all(changes);
  await assert.rejects(mounts.urgent({ timeout: 100 }), TIMEOUT);
});

test('a virtual console has an end although it can be polled', async (t) => {
  const screen = await open(t, '/dev/vcs1', 'r');
  assert.ok((await screen.read(Buffer.alloc(1 << 16))) > 0);
  assert.equal(await screen.read(Buffer.alloc(1), { timeout: 60_000 }), -1);
});

test('a sysfs attribute gives each new value at position 0, and is quiet in between', async (t) => {
  const active = await open(t, '/sys/class/tty/tty0/active', 'r');
  const value = Buffer.alloc(64);
  await active.read(value);
  for (const number of [2, 1]) {
    const change = active.urgent();
    sh(`chvt ${number}`);
    await change;
    assert.equal(value.toString('latin1', 0, await active.read(value, { position: 0 })), `tty${number}\n`);
    await assert.rejects(active.urgent({ timeout: 100 }), TIMEOUT);
  }
});

test('flash memory is written and read at a position', async (t) => {
  sh('modprobe mtdram total_size=256');
  const flash = await open(t, '/dev/mtd0', 'r+');
  await flash.write(Buffer.from('abc'), { position: 70_000 });
  const bytes = Buffer.alloc(5);
  await flash.readFully(bytes, { position: 69_999 });
  assert.equal(bytes.toString('latin1'), '\xffabc\xff');
});

test('a long write to a console lets timers run, and ends at its timeout', async (t) => {
  const screen = await open(t, '/dev/tty1', 'w');
  const text = Buffer.alloc(64 << 20, `${'x'.repeat(79)}\n`);
  await assert.rejects(screen.write(text, { timeout: 50 }), TIMEOUT);
  assert.ok(screen.tryWrite(text) <= 2048);
});

test('tryWrite reaches a driver that never reports room', async (t) => {
  const log = await open(t, '/dev/kmsg', 'w');
  assert.equal(log.tryWrite(Buffer.from('tried\n')), 6);
  assert.match(sh('dmesg | tail'), /tried/);
});

test('a tape that is opened while it is loading works', async (t) => {
  sh('modprobe st; modprobe scsi_debug ptype=1 tur_ms_to_ready=4000');
  await appeared('/dev/nst0');
  const tape = await open(t, '/dev/nst0', 'r+');
  assert.equal(await tape.write(Buffer.alloc(10240)), 10240);
});

test('opening a sound card that is in use fails, and does not wait', async (t) => {
  sh('modprobe snd-dummy pcm_substreams=1');
  await appeared('/dev/snd/pcmC0D0p');
  await open(t, '/dev/snd/pcmC0D0p', 'w');
  await assert.rejects(DeviceChannel.open('/dev/snd/pcmC0D0p', 'w', { timeout: 60_000 }), { code: 'EBUSY' });
});

test("the recipe reads the timer's period from its register", async () => {
  assert.equal((await runRecipe('A register')).stdout, '10000000\n');
});

async function cuse(t, kind) {
  loadModules('cuse');
  const driver = spawn('cuse-driver', [kind], { stdio: 'ignore' });
  t.after(() => driver.kill());
  await appeared(`/dev/${kind}`);
  const channel = await open(t, `/dev/${kind}`, 'r+');
  assert.equal(channel.strategy, 'thread');
  return { channel, driver, writes: () => fs.statSync(`/tmp/${kind}.writes`).size };
}

test('calls on a CUSE driver that stalls end at their timeout, abort or close', async (t) => {
  const { channel, driver } = await cuse(t, 'stalling');
  const bytes = Buffer.alloc(8);
  await assert.rejects(channel.write(bytes, { timeout: 200 }), { ...TIMEOUT, bytesTransferred: 0 });
  await assert.rejects(channel.read(bytes, { signal: AbortSignal.timeout(200) }), { name: 'AbortError' });
  assert.throws(() => channel.readSync(bytes, { timeout: 200 }), TIMEOUT);
  const selector = new Selector();
  selector.register(channel, SelectionKey.OP_READ);
  assert.equal((await selector.select()).length, 1);
  selector.close();
  const stalled = assert.rejects(channel.write(bytes), { name: 'ClosedChannelError' });
  await Promise.all([channel.close(), stalled]);

  const gone = (await open(t, '/dev/stalling', 'r')).disconnected();
  driver.kill();
  await gone;
});

test('a CUSE driver that hears no interruption holds up neither a call nor the event loop', async (t) => {
  const { channel, writes } = await cuse(t, 'deaf');
  const fd = fs.openSync('/dev/deaf', 'r+');
  const [first, second] = [Buffer.alloc(8), Buffer.alloc(8)];
  await assert.rejects(channel.read(first, { timeout: 100 }), /timed out.*may yet carry out/);
  // The driver is still asleep, and answers no poll.
  await assert.rejects(DeviceChannel.from(fd, { autoClose: true }).writable({ timeout: 100 }), TIMEOUT);
  const readable = channel.readable();
  fs.writeFileSync('/tmp/wake', '');
  await readable;
  assert.equal(await channel.read(second), 3);
  assert.deepEqual([first, second.toString('latin1', 0, 3)], [Buffer.alloc(8), 'abc']);
  const write = assert.rejects(channel.write(first), {
    name: 'ClosedChannelError',
    message: /may yet carry out/,
  });
  await appeared('/tmp/deaf.writes');
  await Promise.all([channel.close(), write]);
  assert.equal(writes(), 1);
});

test('a write that is answered with 0 is sent once, and without poll an empty read is the end', async (t) => {
  const { channel, writes } = await cuse(t, 'silent');
  await assert.rejects(channel.write(Buffer.from('go')), /answered a write with 0/);
  assert.equal(writes(), 1);
  assert.equal(String(Buffer.concat(await channel.createReadStream().toArray())), 'abc');
});

test('empty packets are not the end', async (t) => {
  const { channel } = await cuse(t, 'packets');
  const bytes = Buffer.alloc(6);
  await channel.readFully(bytes);
  assert.equal(String(bytes), 'abcabc');
});
