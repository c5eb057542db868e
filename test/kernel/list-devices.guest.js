// DeviceChannel.list on a real sysfs, while a USB device with a serial port, a HID and a printer comes and goes.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { before, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { DeviceChannel } from 'nio-native';
import { makeGadget, plugIn, unplug } from './support/gadget.js';
import { sh } from './support/guest.js';

const IDENTITY = {
  vendorId: 0x1d6b,
  productId: 0x0104,
  serialNumber: 'S-1',
  manufacturer: 'Maker',
  product: 'Thing',
};
const PLUGGED = [
  { path: '/dev/hidraw0', stablePath: undefined, subsystem: 'hidraw', driver: 'hid-generic' },
  { path: '/dev/ttyACM0', stablePath: '/dev/serial/by-id/usb-Thing', subsystem: 'tty', driver: 'cdc_acm' },
  { path: '/dev/usb/lp0', stablePath: undefined, subsystem: 'usbmisc', driver: 'usblp' },
].map((device) => ({ ...device, ...IDENTITY }));

const isPlugged = () => PLUGGED.some(({ path }) => fs.existsSync(path));
const pathsOf = async (options) => (await DeviceChannel.list(options)).map(({ path }) => path);

before(async () => {
  await makeGadget();
  unplug();
  sh(`cd /sys/kernel/config/usb_gadget/*/strings; mkdir 0x409; cd 0x409
    echo S-1 >serialnumber; echo Maker >manufacturer; echo Thing >product`);
  while (isPlugged()) await sleep(50);
  // The guest has no udev to make this link.
  sh('mkdir -p /dev/serial/by-id; ln -s ../../ttyACM0 /dev/serial/by-id/usb-Thing');
});

test('it lists the serial ports that have a chip, and no console', async () => {
  assert.ok(fs.existsSync('/dev/ttyS3') && fs.existsSync('/dev/tty1'));
  assert.deepEqual(await pathsOf(), ['/dev/ttyGS0', '/dev/ttyS0', '/dev/ttyS1', '/dev/ttyS2']);
  assert.ok((await pathsOf({ subsystem: 'mem' })).includes('/dev/null'));
});

test('it follows a plug and an unplug, twice', async () => {
  const listed = () => DeviceChannel.list({ vendorId: 0x1d6b, productId: 0x0104 });
  for (let round = 0; round < 2; round++) {
    assert.deepEqual(await listed(), []);
    await plugIn();
    assert.deepEqual(await listed(), PLUGGED);
    assert.deepEqual(await pathsOf({ subsystem: 'tty', vendorId: 0x1d6b }), ['/dev/ttyACM0']);
    // Lists that are made while the device goes must not fail.
    const during = listed();
    unplug();
    await during;
    while (isPlugged()) await listed();
  }
  assert.deepEqual(await listed(), []);
});
