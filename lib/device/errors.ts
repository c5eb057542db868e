import { constants } from 'node:os';
import { systemError, type IOError } from '../errors.js';

export const EAGAIN = -constants.errno.EAGAIN;
export const EINTR = -constants.errno.EINTR;
export const EINVAL = -constants.errno.EINVAL;
export const ENOTTY = -constants.errno.ENOTTY;
export const ETIMEDOUT = -constants.errno.ETIMEDOUT;

const PERMISSION =
  'add the user to the group that owns the device, such as dialout, or grant access with a udev rule';

// By system call and code, or by either.
const HINTS = new Map([
  ['open EACCES', PERMISSION],
  ['open EPERM', PERMISSION],
  ['open ENOENT', 'a device is never created: check that it is plugged in and its driver is loaded'],
  ['ioctl EFAULT', 'the request needs a buffer, or a larger one'],
  ['ioctl ENOTTY', 'this kind of device has no such request'],
  ['open EBUSY', 'another program or channel is using the device'],
  ['dup EBUSY', 'another program or channel is using the device'],
  ['pthread_create', 'no thread could be started: check ulimit -u, ulimit -v and any limit on tasks'],
  ['timer_create', 'without a timer no timeout could end the call: raise the limit on signals, ulimit -i'],
  ['ESPIPE', 'this kind of device has no positions'],
  ['EPIPE', 'the reader has gone'],
  ['EIO', 'the device failed, or its other end hung up'],
  ['ENODEV', 'the device has gone, or cannot do this'],
]);

/** The error of a failed system call on a device, with its usual cause or cure. */
export function deviceError(errno: number, syscall: string, path: string): IOError {
  const { code } = systemError(errno, syscall);
  const hint = HINTS.get(`${syscall} ${code}`) ?? HINTS.get(syscall) ?? HINTS.get(code);
  return systemError(errno, syscall, path, hint);
}

/** Returns the result of a system call on a device, or throws its errno. */
export function checked(result: number, syscall: string, path: string): number {
  if (result < 0) throw deviceError(result, syscall, path);
  return result;
}
