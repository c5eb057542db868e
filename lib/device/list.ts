// Finds devices by reading sysfs, where the folder of each device lies inside that of what it is attached to.
import { basename, dirname } from 'node:path';
import { checkCount, checkString, illegalArgument } from '../arguments.js';
import { entriesOf, readText, realPathOf } from '../channel/path-calls.js';
import { fromNodeError, UnsupportedOperationError } from '../errors.js';
import { refuseUnknownOptions } from '../option-names.js';
import { throwIfAborted, type AbortOptions } from '../wait/options.js';
import { inBackground } from '../wait/run.js';

/** A device that `DeviceChannel.list` has found. What the device does not say is `undefined`. */
export interface DeviceInfo {
  /** The path to open, such as `/dev/ttyUSB0`. It may be another after the next plug. */
  path: string;
  /** A link to it in a `by-id` folder of `/dev`, which stays the same from plug to plug. udev makes those. */
  stablePath: string | undefined;
  /** The kernel's name for its kind: `'tty'` for a serial port, `'hidraw'`, or `'usbmisc'` for a USB printer. */
  subsystem: string;
  /** The kernel's driver, such as `'cdc_acm'` or `'ftdi_sio'`. */
  driver: string | undefined;
  /** The vendor's number, for a USB or HID device. */
  vendorId: number | undefined;
  /** The product's number, for a USB or HID device. */
  productId: number | undefined;
  /** The serial number that the device reports. */
  serialNumber: string | undefined;
  /** The name of its maker, as the device reports it. */
  manufacturer: string | undefined;
  /** The name of the product, as the device reports it. */
  product: string | undefined;
}

/** Options of `DeviceChannel.list`. A device must match all that are given. */
export interface DeviceListOptions extends AbortOptions {
  /**
   * A name in `/sys/class` or `/sys/bus`, such as `'tty'`, `'hidraw'`, `'video4linux'` or `'gpio'`. By default the
   * list has serial ports, hidraw devices and USB printers.
   */
  subsystem?: string | undefined;
  /** The vendor's number, such as `0x0403`. */
  vendorId?: number | undefined;
  /** The product's number, such as `0x6001`. */
  productId?: number | undefined;
}

type Identity = Pick<DeviceInfo, 'vendorId' | 'productId' | 'serialNumber' | 'manufacturer' | 'product'>;
/** The paths of links, by what they lead to. */
type Links = Map<string, string>;

export async function listDevices(options?: DeviceListOptions): Promise<DeviceInfo[]> {
  const known = ['subsystem', 'vendorId', 'productId', 'signal'];
  const { subsystem, vendorId, productId } = refuseUnknownOptions(options, known);
  if (subsystem !== undefined && !/^\w[\w.-]*$/.test(checkString('subsystem', subsystem)))
    throw illegalArgument('subsystem', "a name such as 'tty' or 'hidraw'", subsystem);
  if (vendorId !== undefined) checkCount('vendorId', vendorId, 0xffff);
  if (productId !== undefined) checkCount('productId', productId, 0xffff);
  const { signal } = inBackground(options);
  if ((await foldersIn('/sys/class')).length === 0)
    throw new UnsupportedOperationError('Listing devices needs Linux, with sysfs mounted at /sys');

  const stablePaths = await findStablePaths();
  const devices: DeviceInfo[] = [];
  for (const kind of subsystem === undefined ? ['tty', 'hidraw', 'usbmisc'] : [subsystem]) {
    const links = await Promise.all([foldersIn(`/sys/class/${kind}`), foldersIn(`/sys/bus/${kind}/devices`)]);
    for (const link of links.flat()) {
      throwIfAborted(signal);
      const device = await describe(link, kind, stablePaths);
      if (device !== undefined) devices.push(device);
    }
  }
  return devices
    .filter(
      (device) => subsystem !== undefined || device.subsystem !== 'usbmisc' || device.driver === 'usblp',
    )
    .filter((device) => vendorId === undefined || device.vendorId === vendorId)
    .filter((device) => productId === undefined || device.productId === productId)
    .sort((left, right) => left.path.localeCompare(right.path, 'en', { numeric: true }));
}

async function isSerialPort(folder: string): Promise<boolean> {
  // Consoles have no hardware behind them. Nor have the ports of a USB gadget and of Bluetooth.
  if ((await targetOf(`${folder}/device`)) === undefined) return /^(ttyGS|rfcomm)\d/.test(basename(folder));
  // The kernel makes a few ports ahead of need. Those for which it has found no chip have type 0.
  return (await textOf(`${folder}/type`)) !== '0';
}

async function describe(
  link: string,
  subsystem: string,
  stablePaths: Links,
): Promise<DeviceInfo | undefined> {
  if (subsystem === 'tty' && !(await isSerialPort(link))) return undefined;
  const [folder, name] = [await targetOf(link), (await propertiesOf(link)).DEVNAME];
  if (folder === undefined || name === undefined) return undefined;
  const lineage: string[] = [];
  // Above a `bluetooth` folder lies the computer's adapter, which says nothing of the device.
  for (let each = folder; each !== '/' && !/\/(devices|bluetooth)$/.test(each); each = dirname(each))
    lineage.push(each);
  const path = `/dev/${name}`;
  const driver = await driverOf(lineage);
  const { vendorId, productId, serialNumber, manufacturer, product } = await identityOf(lineage);
  const identity = { vendorId, productId, serialNumber, manufacturer, product };
  // The node is checked last, in case of an unplug. A container's sysfs also shows devices that its /dev lacks.
  if ((await targetOf(path)) === undefined) return undefined;
  return { path, stablePath: stablePaths.get(path), subsystem, driver, ...identity };
}

/** `lineage` is the folder of a device, then that of what it is attached to, and so on. */
async function driverOf(lineage: string[]): Promise<string | undefined> {
  for (const folder of lineage) {
    const driver = await targetOf(`${folder}/driver`);
    // From Linux 6.5 on, two layers of the kernel's own stand between a port and its driver.
    if (driver !== undefined && !driver.includes('/serial-base/')) return basename(driver);
  }
  return undefined;
}

async function identityOf(lineage: string[]): Promise<Partial<Identity>> {
  for (const [depth, folder] of lineage.entries()) {
    const { DEVTYPE, PRODUCT = '', HID_ID, HID_NAME, HID_UNIQ } = await propertiesOf(folder);
    if (DEVTYPE === 'usb_device') {
      const [vendorId, productId] = PRODUCT.split('/').map(fromHex);
      const [serialNumber, manufacturer, product] = await Promise.all(
        ['serial', 'manufacturer', 'product'].map((name) => textOf(`${folder}/${name}`)),
      );
      return { vendorId, productId, serialNumber, manufacturer, product };
    }
    if (HID_ID !== undefined) {
      const [, vendorId, productId] = HID_ID.split(':').map(fromHex);
      // The USB device above it has more details, unless that is only a wireless receiver with ids of its own.
      const above = await identityOf(lineage.slice(depth + 1));
      if (above.vendorId === vendorId && above.productId === productId) return above;
      return { vendorId, productId, serialNumber: HID_UNIQ, product: HID_NAME };
    }
  }
  return {};
}

async function findStablePaths(): Promise<Links> {
  const links: Links = new Map();
  for (const folder of await foldersIn('/dev')) {
    // Any user may make links in /dev/shm, so none there is trusted.
    if (folder === '/dev/shm') continue;
    for (const link of await foldersIn(`${folder}/by-id`)) {
      const target = await targetOf(link);
      if (target !== undefined && !links.has(target)) links.set(target, link);
    }
  }
  return links;
}

const fromHex = (text: string): number => Number.parseInt(text, 16);

/** The `NAME=value` lines that the kernel keeps for a device, without the empty ones. */
async function propertiesOf(folder: string): Promise<Partial<Record<string, string>>> {
  const lines = ((await textOf(`${folder}/uevent`)) ?? '').matchAll(/^(\w+)=(.+)$/gm);
  return Object.fromEntries(Array.from(lines, ([, name, value]) => [name, value]));
}

async function textOf(path: string): Promise<string | undefined> {
  return (await unlessAbsent(readText(path)))?.trim();
}

function targetOf(link: string): Promise<string | undefined> {
  return unlessAbsent(realPathOf(link));
}

/** The paths of the folders and the links in a folder. */
async function foldersIn(folder: string): Promise<string[]> {
  const entries = (await unlessAbsent(entriesOf(folder))) ?? [];
  return entries
    .filter((entry) => entry.isDirectory() || entry.isSymbolicLink())
    .map(({ name }) => `${folder}/${name}`)
    .sort();
}

/** A device can go at any moment, and a sandbox can hide it. Any other failure must not pass for a shorter list. */
async function unlessAbsent<Result>(reading: Promise<Result>): Promise<Result | undefined> {
  try {
    return await reading;
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    if (['ENOENT', 'ENOTDIR', 'ENODEV', 'ELOOP', 'EACCES', 'EPERM'].includes(code)) return undefined;
    throw fromNodeError(error);
  }
}
