// DeviceChannel.list on a real sysfs, while a USB device with a serial port, a HID and a printer comes and goes.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { before, test } from 'node:test';
import { DeviceChannel } from 'nio-native';
import { appeared, loadModules, sh } from './support/guest.js';

const GADGET = '/sys/kernel/config/usb_gadget/listed';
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

const pathsOf = async (options) => (await DeviceChannel.list(options)).map(({ path }) => path);

before(() => {
  loadModules('dummy_hcd', 'libcomposite', 'usb_f_printer', 'usb_f_hid', 'usb_f_acm');
  loadModules('usblp', 'usbhid', 'hid-generic', 'cdc-acm');
  sh(`mount -t configfs config /sys/kernel/config; mkdir ${GADGET}; cd ${GADGET}
    echo 0x1d6b >idVendor; echo 0x0104 >idProduct
    mkdir strings/0x409 configs/c.1 functions/printer.0 functions/hid.0 functions/acm.0
    echo S-1 >strings/0x409/serialnumber; echo Maker >strings/0x409/manufacturer; echo Thing >strings/0x409/product
    echo 8 >functions/hid.0/report_length`);
  fs.writeFileSync(
    `${GADGET}/functions/hid.0/report_desc`,
    Buffer.from('0600ff0901a101150026ff007508950809018102c0', 'hex'),
  );
  sh(`cd ${GADGET}; for each in printer hid acm; do ln -s functions/$each.0 configs/c.1; done`);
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
    fs.writeFileSync(`${GADGET}/UDC`, 'dummy_udc.0');
    for (const { path } of PLUGGED) await appeared(path);
    assert.deepEqual(await listed(), PLUGGED);
    assert.deepEqual(await pathsOf({ subsystem: 'tty', vendorId: 0x1d6b }), ['/dev/ttyACM0']);
    // Lists that are made while the device goes must not fail.
    const during = listed();
    fs.writeFileSync(`${GADGET}/UDC`, '\n');
    await during;
    while (PLUGGED.some(({ path }) => fs.existsSync(path))) await listed();
  }
  assert.deepEqual(await listed(), []);
});
