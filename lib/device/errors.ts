import { constants } from 'node:os';
import { systemError, type IOError } from '../errors.js';

export const EAGAIN = -constants.errno.EAGAIN;
export const EINTR = -constants.errno.EINTR;
export const EINVAL = -constants.errno.EINVAL;
export const ENOTTY = -constants.errno.ENOTTY;
export const ETIMEDOUT = -constants.errno.ETIMEDOUT;

const PERMISSION =
  'add the user to the group that owns the device, such as dialout, or grant access with a udev rule';

// By code, or by system call and code.
const HINTS = new Map([
  ['open EACCES', PERMISSION],
  ['open EPERM', PERMISSION],
  ['open ENOENT', 'a device is never created: check that it is plugged in and its driver is loaded'],
  ['ioctl EFAULT', 'the request needs a buffer, or a larger one'],
  ['ioctl ENOTTY', 'this kind of device has no such request'],
  ['open EBUSY', 'another program or channel is using the device'],
  ['dup EBUSY', 'another program or channel is using the device'],
  ['ESPIPE', 'this kind of device has no positions'],
  ['EPIPE', 'the reader has gone'],
  ['EIO', 'the device failed, or its other end hung up'],
  ['ENODEV', 'the device has gone, or cannot do this'],
]);

/** The error of a failed system call on a device, with its usual cause or cure. */
export function deviceError(errno: number, syscall: string, path: string): IOError {
  const { code } = systemError(errno, syscall);
  return systemError(errno, syscall, path, HINTS.get(`${syscall} ${code}`) ?? HINTS.get(code));
}

/** Returns the result of a system call on a device, or throws its errno. */
export function checked(result: number, syscall: string, path: string): number {
  if (result < 0) throw deviceError(result, syscall, path);
  return result;
}
