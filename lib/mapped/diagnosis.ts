// Says why a mapping could not be made, or why it faulted. These run only after the failure.
import { readFileSync, statfsSync } from 'node:fs';
import { constants } from 'node:os';
import type { Fault } from '../addon/memory-calls.js';
import { addon } from '../addon/addon.js';
import { hasHugePages, type MappingSource } from './mapping-source.js';

const FULL_DISK_BYTES = 1 << 20;

function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}

function limitOf(name: string): string | undefined {
  return new RegExp(`^Max ${name}\\s+(\\d+)`, 'm').exec(readOrEmpty('/proc/self/limits'))?.[1];
}

/** Why a call that needs more kernel mappings failed with the negative `errno`, if it was for their number. */
export function mapCountCause(errno: number): string | undefined {
  if (errno !== -constants.errno.ENOMEM) return undefined;
  const maxCount = Number.parseInt(readOrEmpty('/proc/sys/vm/max_map_count'));
  const count = readOrEmpty('/proc/self/maps').split('\n').length;
  // The addon refuses well before the limit, and the process may have unmapped some since.
  if (!(count >= maxCount * 0.8)) return undefined;
  return `the process has ${count} of its ${maxCount} mappings, and Node needs the rest: close some, advise or lock fewer separate ranges, or raise vm.max_map_count`;
}

/** The likely cause of an `mmap` of `size` bytes that failed with the negative `errno`. */
export function mapFailureCause(errno: number, size: number, source: MappingSource): string | undefined {
  const { EINVAL, EIO, ENODEV, ENOMEM } = constants.errno;
  if (source.hasRegisters && errno === -EINVAL)
    return 'the device has no memory at this position and of this size';
  if (errno === -ENODEV || errno === -EIO || errno === -EINVAL) {
    const mounts = '; a 9p mount needs cache=mmap for it, and a FUSE mount must do without direct_io';
    return `this device or file system cannot be mapped: read it with FileChannel${source.kind === 'file' ? mounts : ''}`;
  }
  if (errno !== -ENOMEM) return undefined;
  if (hasHugePages(source))
    return `too few huge pages are free for ${size} bytes: raise vm.nr_hugepages, or the size of the mount`;
  const limit = limitOf('address space');
  return (
    mapCountCause(errno) ??
    (limit === undefined
      ? `no room for ${size} bytes in the address space: check ulimit -v and vm.max_map_count`
      : `${size} more bytes would leave Node too little of the ${limit} bytes of address space that ulimit -v allows`)
  );
}

/** The likely cause of an `mlock` of `length` bytes that failed with the negative `errno`. */
export function lockFailureCause(errno: number, length: number): string | undefined {
  const { EAGAIN, ENOMEM, EPERM } = constants.errno;
  if (![EAGAIN, ENOMEM, EPERM].includes(-errno)) return undefined;
  const limit = limitOf('locked memory');
  const allowed = limit === undefined ? '' : `, which is ${limit} bytes`;
  return (
    mapCountCause(errno) ??
    `${length} more bytes exceed RLIMIT_MEMLOCK${allowed}: raise it with ulimit -l, or grant CAP_IPC_LOCK`
  );
}

function isDiskFull(fd: number): boolean {
  try {
    const { bavail, bsize } = statfsSync(`/proc/self/fd/${fd}`);
    return bavail * bsize < FULL_DISK_BYTES;
  } catch {
    return false;
  }
}

/** The likely cause of a fault in the file that `fd` is open on, if it still is. */
export function faultCause({ kind, position }: Fault, fd: number | undefined, isDevice: boolean): string {
  if (kind === 'readOnlyWrite') return 'a raw view of a read-only mapping was written to';
  if (kind === 'cutOff') return 'a view reaches into the part that truncate() has cut off';
  if (isDevice) return 'the device has no memory there, or has gone';
  if (fd === undefined) return 'the file was truncated, or its disk is full or has failed';
  const size = addon().fileSize(fd);
  if (size === -constants.errno.ESTALE)
    return 'the file is stale: it was removed or replaced on its NFS server, so open the path again';
  if (size >= 0 && size <= position) return `the file was truncated to ${size} bytes`;
  if (isDiskFull(fd)) return 'the disk is full, and the file has a hole there';
  return 'an I/O error or an exhausted quota, or the file was truncated and has grown again';
}
