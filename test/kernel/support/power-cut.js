// A power cut for one disk: what has not reached it yet never does.
import fs from 'node:fs';
import { basename } from 'node:path';
import { sh } from './guest.js';

/**
 * Cuts the power of a `Disk.formatted`, and mounts it again at the same place.
 * `whileOff` runs when nothing can reach the disk any more, and must close the files that are still open on it.
 */
export function cutPower(disk, whileOff = () => {}) {
  const name = basename(disk.device);
  const mounts = fs.readFileSync('/proc/mounts', 'utf8').split('\n');
  const [, , type] = mounts.map((line) => line.split(' ')).find(([, place]) => place === disk.directory);
  sh(`dmsetup load ${name} --table '0 ${disk.size / 512} error'`);
  sh(`dmsetup suspend --nolockfs ${name}; dmsetup resume ${name}`);
  whileOff();
  // A large mapping or a removed file is let go on another thread, a moment after its close.
  sh(`for try in $(seq 60); do umount ${disk.directory} && exit; sleep 1; done; exit 1`);
  disk.heal();
  sh(`mount -t ${type} ${disk.device} ${disk.directory}`);
}
