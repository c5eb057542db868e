// DeviceChannel on the real cdc-acm, usblp and hidraw drivers. The kernel plays the device too, on a looped-back bus.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { before, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { DeviceChannel } from 'nio-native';
import { numbered, open, runRecipe } from './support/devices.js';
import { makeGadget, plugIn, unplug } from './support/gadget.js';

before(makeGadget);

const job = numbered(60_000);
for (const [name, print] of Object.entries({
  'drain and close': (printer) =>
    printer
      .write(job)
      .then(() => printer.drain())
      .then(() => printer.close()),
  close: (printer) => printer.write(job).then(() => printer.close()),
  'the end of a stream': (printer) => pipeline(Readable.from([job]), printer.createWriteStream()),
})) {
  // Under poll, the driver acknowledges a block before it has sent it.
  for (const strategy of ['auto', 'poll']) {
    test(`a slow printer gets the whole job after ${name} under ${strategy}`, async (t) => {
      const paper = await open(t, '/dev/g_printer0', 'r');
      const printer = await open(t, '/dev/usb/lp0', 'w', { strategy });
      assert.equal(printer.strategy, strategy === 'auto' ? 'thread' : 'poll');
      const printed = Buffer.alloc(job.length);
      const printSlowly = async () => {
        for (let done = 0; done < job.length; await sleep(100))
          done += await paper.read(printed.subarray(done, done + 8192), { timeout: 60_000 });
      };
      await Promise.all([print(printer), printSlowly()]);
      assert.deepEqual(printed, job);
    });
  }
}

test('the recipe exchanges a report with hidraw', async (t) => {
  const device = await open(t, '/dev/hidg0', 'r+');
  const recipe = runRecipe('A HID report');
  const report = Buffer.alloc(8);
  await device.read(report);
  await device.write(report.reverse());
  assert.equal((await recipe).stdout, '0807060504030201\n');
  assert.equal((await runRecipe('ioctl')).stdout, 'Vendor 1d6b\n');
});

test('a HID device that stops listening does not hold up a write', async (t) => {
  assert.equal((await open(t, '/dev/hidraw0', 'r')).strategy, 'poll');
  const hid = await open(t, '/dev/hidraw0', 'r+');
  assert.equal(hid.strategy, 'thread');
  let [error, ticks] = [undefined, 0];
  const ticker = setInterval(() => ticks++, 50);
  while (!(error instanceof Error)) {
    ticks = 0;
    error = await hid.write(Buffer.alloc(9), { timeout: 200 }).catch((failure) => failure);
  }
  clearInterval(ticker);
  // The driver gives up after 5 seconds. A write needs 12 ticks to do so first, and a machine that stood still had fewer.
  if (error.code === 'ETIMEDOUT' && ticks < 30) t.skip('the machine stood still during the write');
  else assert.match(error.message, /timed out after 200 ms.*may yet carry out/);
  await hid.close();
});

test('an unplug in mid-write fails the write, and is noticed without a read', async (t) => {
  const port = await open(t, '/dev/ttyACM0', 'r+', { baudRate: 250_000 });
  const others = [await open(t, '/dev/usb/lp0', 'w'), await open(t, '/dev/hidraw0', 'r')];
  assert.equal(port.strategy, 'poll');
  const device = await open(t, '/dev/ttyGS0', 'r', { raw: true });
  const [sent, arrived] = [numbered(4 << 20), Buffer.alloc(10_000)];
  const failure = port.write(sent).catch((error) => error);
  const gone = Promise.all([port, ...others].map((channel) => channel.disconnected()));
  await device.readFully(arrived);
  assert.deepEqual(arrived, sent.subarray(0, arrived.length));
  assert.equal(await Promise.race([gone, failure, sleep(300, 'waiting')]), 'waiting');

  unplug();
  await gone;
  const { code, bytesTransferred } = await failure;
  assert.match(code, /^(EIO|ENODEV)$/);
  assert.ok(bytesTransferred >= arrived.length && bytesTransferred < sent.length);
  await Promise.all([port, device, ...others].map((channel) => channel.close()));
  await plugIn();
});

test('the recipe reconnects after an unplug', async () => {
  const recipe = runRecipe('A serial request and reply that reconnects');
  const answer = async (device) => {
    await device.readFully(Buffer.alloc(4), { timeout: 60_000 });
    await device.write(Buffer.from('pong'));
  };
  const first = await DeviceChannel.open('/dev/ttyGS0', 'r+', { raw: true });
  for (let round = 0; round < 3; round++) await answer(first);
  await first.readable({ timeout: 60_000 });
  unplug();
  await first.close();
  await plugIn();
  const second = await DeviceChannel.open('/dev/ttyGS0', 'r+', { raw: true });
  // Without a count: on a slow machine the recipe times out now and then, and asks again.
  const answerAll = async () => {
    for (;;) await answer(second);
  };
  const { stdout, stderr } = await Promise.race([recipe, answerAll()]);
  await second.close({ timeout: 0 }).catch(() => undefined);
  assert.equal(stdout, 'pong\n'.repeat(10));
  assert.match(stderr, /^(EIO|ENODEV): trying again/m);
});

test('reopening a port sends a talkative device nothing', async (t) => {
  const device = await open(t, '/dev/ttyGS0', 'r+', { raw: true });
  const reopen = () => DeviceChannel.open('/dev/ttyACM0', 'r+', { baudRate: 115200 });
  // An earlier test may have left bytes on their way to the device.
  const first = await reopen();
  await Promise.all([first.write(Buffer.from('start\n')), device.readUntil('start\n')]);
  await first.close();
  for (let round = 0; round < 10; round++) {
    await device.write(Buffer.from('temperature 21.5\n'));
    const port = await reopen();
    await port.write(Buffer.from('hello\n'));
    await port.close();
    assert.equal(String(await device.readUntil('\n')), 'hello\n');
  }
});

for (const strategy of ['auto', 'poll']) {
  test(`drain and close under ${strategy} do not wait for a gadget that has been disconnected`, async (t) => {
    const host = await open(t, '/dev/hidraw0', 'r');
    const keyboard = await open(t, '/dev/hidg0', 'r+', { strategy });
    await keyboard.write(Buffer.alloc(8, 1));
    await host.read(Buffer.alloc(8));
    fs.writeFileSync('/sys/class/udc/dummy_udc.0/soft_connect', 'disconnect');
    await host.disconnected();
    await assert.rejects(keyboard.writable({ timeout: 50 }), { name: 'TimeoutError' });
    await keyboard.drain();
    await Promise.all([keyboard.close(), host.close()]);
    unplug();
    await plugIn();
  });
}
