// Says why a mapping could not be made, or why it faulted. These run only after the failure.
import { readFileSync, statfsSync } from 'node:fs';
import { constants } from 'node:os';
import { FaultKind } from '../addon/memory-calls.js';
import { addon } from '../addon/addon.js';

// The addon leaves the rest of vm.max_map_count to Node.
const MAP_COUNT_SHARE = 7 / 8;
const FULL_DISK_BYTES = 1 << 20;

function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}

/** The likely cause of an `mmap` of `size` bytes that failed with the negative `errno`. */
export function mapFailureCause(errno: number, size: number): string | undefined {
  if (errno === -constants.errno.ENODEV) return 'this device or file system cannot be mapped';
  if (errno !== -constants.errno.ENOMEM) return undefined;
  const maxCount = Number.parseInt(readOrEmpty('/proc/sys/vm/max_map_count'));
  const count = readOrEmpty('/proc/self/maps').split('\n').length;
  if (count >= maxCount * MAP_COUNT_SHARE) {
    return `the process has ${count} of its ${maxCount} mappings, and Node needs the rest: close some, or raise vm.max_map_count`;
  }
  const limit = /^Max address space\s+(\d+)/m.exec(readOrEmpty('/proc/self/limits'))?.[1];
  if (limit !== undefined)
    return `${size} more bytes exceed the ${limit} bytes of address space that ulimit -v allows`;
  return `no room for ${size} bytes of address space: check ulimit -v and vm.max_map_count`;
}

function isDiskFull(fd: number): boolean {
  try {
    const { bavail, bsize } = statfsSync(`/proc/self/fd/${fd}`);
    return bavail * bsize < FULL_DISK_BYTES;
  } catch {
    return false;
  }
}

/** The likely cause of a fault at `position` of the file that `fd` is open on. */
export function faultCause(kind: number, fd: number, position: number, isDevice: boolean): string {
  if (kind === FaultKind.readOnlyWrite) return 'a raw view of a read-only mapping was written to';
  if (isDevice) return 'the device has no memory there, or has gone';
  const size = addon().fileSize(fd);
  if (size >= 0 && size <= position) return `the file was truncated to ${size} bytes`;
  if (isDiskFull(fd)) return 'the disk is full, and the file has a hole there';
  return 'an I/O error or an exhausted quota, or the file was truncated and has grown again';
}
