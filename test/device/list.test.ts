// DeviceChannel.list on a made-up /sys and /dev. test/kernel/list-devices.guest.js has the real ones.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { DeviceChannel } from 'nio-native';
import { expect, test } from 'vitest';
import { expectScript } from '../support/child.js';
import { temporaryDirectory } from '../support/files.js';

/** A machine with one of everything. Returns the folder that holds its `sys` and its `dev`. */
function makeMachine() {
  const root = temporaryDirectory();
  const place = (path) => (fs.mkdirSync(dirname(join(root, path)), { recursive: true }), join(root, path));
  const write = (path, text) => fs.writeFileSync(place(path), `${text}\n`);
  const link = (path, target) => fs.symlinkSync(target, place(path));
  const hardware = (folder, driver, files = {}) => {
    write(`/sys/bus/${driver}/bind`, '');
    link(`${folder}/driver`, `/sys/bus/${driver}`);
    for (const [name, text] of Object.entries(files)) write(`${folder}/${name}`, text);
    return folder;
  };
  const usb = (folder, ids, files) =>
    hardware(folder, 'usb/drivers/usb', { uevent: `DEVTYPE=usb_device\nPRODUCT=${ids}/100`, ...files });
  const hid = (folder, uevent) => hardware(folder, 'hid/drivers/hid-generic', { uevent });
  const node = (parent, kind, name, type) => {
    const folder = `${parent}/${kind}/${basename(name)}`;
    write(`${folder}/uevent`, `MAJOR=1\nDEVNAME=${name}`);
    if (type !== undefined) write(`${folder}/type`, type);
    if (!parent.endsWith('virtual')) link(`${folder}/device`, parent);
    link(`/sys/${kind === 'gpio' ? 'bus/gpio/devices' : `class/${kind}`}/${basename(name)}`, folder);
    write(`/dev/${name}`, '');
  };

  const hub = usb('/sys/devices/pci0/usb1', '1d6b/2', { serial: 'hub', product: 'Hub' });
  const ftdi = usb(`${hub}/1-1`, '403/6001', { serial: 'A5', manufacturer: 'FTDI', product: 'Größe' });
  for (const name of ['ttyUSB10', 'ttyUSB2', 'ttyUSB3'])
    node(hardware(`${ftdi}/1-1:1.0/${name}`, 'usb-serial/drivers/ftdi_sio'), 'tty', name);
  fs.rmSync(join(root, 'dev/ttyUSB3'));
  link('/dev/serial/by-id/usb-FTDI', '../../ttyUSB2');
  link('/dev/serial/by-id/usb-gone', '../../ttyUSB3');
  link('/dev/shm/by-id/planted', '../../ttyUSB10');

  const uart = hardware('/sys/devices/pnp0/00:01', 'pnp/drivers/serial');
  const port = hardware(`${uart}/00:01:0/00:01:0.0`, 'serial-base/drivers/port');
  node(port, 'tty', 'ttyS0', 4);
  node(port, 'tty', 'ttyS1', 0);
  node('/sys/devices/virtual', 'tty', 'tty1');
  node(uart, 'gpio', 'gpiochip0');

  const printer = usb(`${hub}/1-2`, '4b8/202', { product: 'Printer' });
  node(hardware(`${printer}/1-2:1.0`, 'usb/drivers/usblp'), 'usbmisc', 'usb/lp0');
  node(hardware(`${printer}/1-2:1.1`, 'usb/drivers/usbhid'), 'usbmisc', 'usb/hiddev0');
  node(hid(`${printer}/1-2:1.1/0003`, 'HID_ID=0003:000004B8:00000202\nHID_UNIQ='), 'hidraw', 'hidraw0');
  const radio = `${usb(`${hub}/1-3`, '8087/26', { product: 'Adapter' })}/1-3:1.0/bluetooth/hci0/hci0:1`;
  node(
    hid(`${radio}/0005`, 'HID_ID=0005:0000054C:000009CC\nHID_NAME=Pad\nHID_UNIQ=aa:bb'),
    'hidraw',
    'hidraw1',
  );
  node(radio, 'tty', 'rfcomm0');
  return root;
}

function listIn(context, root, ...queries) {
  const mount = 'mount --bind "$0/sys" /sys && mount --bind "$0/dev" /dev && exec "$@"';
  const wrapper = ['unshare', '--map-root-user', '--mount', 'sh', '-c', mount, root];
  context.skip(
    spawnSync(wrapper[0], [...wrapper.slice(1), 'true']).status !== 0,
    'mounting is not allowed here',
  );
  const source = `import { DeviceChannel } from 'nio-native';
    const lists = ${JSON.stringify(queries)}.map((query) => DeviceChannel.list(query).catch(({ name }) => name));
    console.log(JSON.stringify(await Promise.all(lists)));`;
  return expectScript(source, { wrapper });
}

test('it describes the ports, hidraw devices and printers that exist, and filters them', async (context) => {
  const [all, ...filtered] = await listIn(
    context,
    makeMachine(),
    {},
    { vendorId: 0x403, productId: 0x6001 },
    { vendorId: 0x403, productId: 0 },
    { vendorId: 0x4b8, subsystem: 'hidraw' },
    { subsystem: 'usbmisc' },
    { subsystem: 'gpio' },
    { subsystem: 'video4linux' },
  );
  const printer = { vendorId: 0x4b8, productId: 0x202, product: 'Printer' };
  const pad = { vendorId: 0x54c, productId: 0x9cc, product: 'Pad', serialNumber: 'aa:bb' };
  const ftdi = {
    vendorId: 0x403,
    productId: 0x6001,
    serialNumber: 'A5',
    manufacturer: 'FTDI',
    product: 'Größe',
  };
  expect(all).toEqual([
    { path: '/dev/hidraw0', subsystem: 'hidraw', driver: 'hid-generic', ...printer },
    { path: '/dev/hidraw1', subsystem: 'hidraw', driver: 'hid-generic', ...pad },
    { path: '/dev/rfcomm0', subsystem: 'tty' },
    { path: '/dev/ttyS0', subsystem: 'tty', driver: 'serial' },
    {
      path: '/dev/ttyUSB2',
      stablePath: '/dev/serial/by-id/usb-FTDI',
      subsystem: 'tty',
      driver: 'ftdi_sio',
      ...ftdi,
    },
    { path: '/dev/ttyUSB10', subsystem: 'tty', driver: 'ftdi_sio', ...ftdi },
    { path: '/dev/usb/lp0', subsystem: 'usbmisc', driver: 'usblp', ...printer },
  ]);
  expect(filtered.map((list) => list.map(({ path }) => basename(path)))).toEqual([
    ['ttyUSB2', 'ttyUSB10'],
    [],
    ['hidraw0'],
    ['hiddev0', 'lp0'],
    ['gpiochip0'],
    [],
  ]);
});

test('without sysfs it fails, and does not say that there are no devices', async (context) => {
  const root = temporaryDirectory();
  for (const name of ['sys', 'dev']) fs.mkdirSync(join(root, name));
  expect(await listIn(context, root, {})).toEqual(['UnsupportedOperationError']);
});

test.each([
  [{ vendorId: '0403' }, /vendorId must be an integer/],
  [{ productId: 0x10000 }, /productId must be an integer/],
  [{ subsystem: '../block' }, /subsystem must be a name/],
  [{ vid: 1 }, /unknown option vid/],
  [{ signal: AbortSignal.abort() }, /aborted/],
])('it refuses %j', (options, message) => expect(DeviceChannel.list(options)).rejects.toThrow(message));
