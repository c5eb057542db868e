// A USB device that the guest's kernel plays itself, on a looped-back bus.
import fs from 'node:fs';
import { appeared, loadModules, sh } from './guest.js';

const GADGET = '/sys/kernel/config/usb_gadget/test';
// One vendor-defined report of 8 bytes in each direction.
const REPORT_DESCRIPTOR = '0600ff0901a101150026ff00750895080901810209019102c0';

/** Makes a printer, a HID device and a serial port in one, and plugs it in. */
export async function makeGadget() {
  loadModules('dummy_hcd', 'libcomposite', 'usb_f_printer', 'usb_f_hid', 'usb_f_acm');
  loadModules('usblp', 'usbhid', 'hid-generic', 'cdc-acm');
  sh(`mount -t configfs config /sys/kernel/config; mkdir ${GADGET}; cd ${GADGET}
    echo 0x1d6b >idVendor; echo 0x0104 >idProduct
    mkdir configs/c.1 functions/printer.0 functions/hid.0 functions/acm.0
    echo 1 >functions/printer.0/q_len; echo 8 >functions/hid.0/report_length`);
  fs.writeFileSync(`${GADGET}/functions/hid.0/report_desc`, Buffer.from(REPORT_DESCRIPTOR, 'hex'));
  sh(`cd ${GADGET}; for each in printer hid acm; do ln -s functions/$each.0 configs/c.1; done`);
  await plugIn();
}

export async function plugIn() {
  fs.writeFileSync(`${GADGET}/UDC`, 'dummy_udc.0');
  for (const path of ['/dev/usb/lp0', '/dev/hidraw0', '/dev/ttyACM0']) await appeared(path);
}

export const unplug = () => fs.writeFileSync(`${GADGET}/UDC`, '\n');
