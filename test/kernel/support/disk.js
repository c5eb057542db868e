// Disks for guest tests: a file in memory, under a loop device, under a device-mapper table that can go bad.
import fs from 'node:fs';
import { basename } from 'node:path';
import { loadModules, sh } from './guest.js';

export const PAGE = 4096;
export const MiB = 2 ** 20;

const FILE_SYSTEMS = {
  ext4: { size: 48 * MiB, make: 'mkfs.ext4 -q -b 4096', mount: '-t ext4 -o errors=continue' },
  // As ext3 was: the one that is at hand with holes but without fallocate.
  'ext4 without extents': {
    size: 48 * MiB,
    make: 'mkfs.ext4 -q -b 4096 -O ^extent,^64bit',
    mount: '-t ext4',
  },
  xfs: { size: 300 * MiB, make: 'mkfs.xfs -q', mount: '-t xfs' },
  vfat: { size: 48 * MiB, make: 'mkfs.vfat -s 8', mount: '-t vfat' },
};

export const ALL_FILE_SYSTEMS = Object.keys(FILE_SYSTEMS);

// Only for tests that name it: it has no sector for `spoil` to find, and its module is slow to load.
FILE_SYSTEMS.btrfs = { size: 128 * MiB, make: 'mkfs.btrfs -q', mount: '-t btrfs' };

loadModules('loop', 'dm-flakey', 'crc32c_generic', 'ext4', 'xfs', 'vfat');

/** Bytes from 1 to 251, so that zeros cannot pass for them. */
export const pattern = (length) =>
  Buffer.alloc(length, Buffer.from(Array.from({ length: 251 }, (_, at) => at + 1)));

export const dropCaches = () => sh('sync; echo 1 >/proc/sys/vm/drop_caches');

let disks = 0;

export class Disk {
  #name = `disk${disks++}`;
  #loop;

  /** A bare block device at `this.device`. */
  constructor(size) {
    this.size = size;
    this.image = `/tmp/${this.#name}`;
    this.#loop = sh(
      `truncate -s ${size} ${this.image}; loop=$(losetup -f); losetup $loop ${this.image}; echo $loop`,
    );
    // Without a cache there are no flushes, which would fail for the whole disk once one page does.
    fs.writeFileSync(`/sys/block/${basename(this.#loop)}/queue/write_cache`, 'write through');
    this.device = `/dev/mapper/${this.#name}`;
    sh(`dmsetup create ${this.#name} --table '0 ${size / 512} linear ${this.#loop} 0'`);
  }

  /** A new file system, mounted at `directory`. */
  static formatted(type) {
    const { size, make, mount } = FILE_SYSTEMS[type];
    const disk = new Disk(size);
    disk.directory = `/mnt/${disk.#name}`;
    sh(`${make} ${disk.device}; mkdir ${disk.directory}; mount ${mount} ${disk.device} ${disk.directory}`);
    return disk;
  }

  /** Makes a file that is on the disk and not in memory, and returns its path. */
  file(name, contents) {
    const path = `${this.directory}/${name}`;
    fs.writeFileSync(path, contents);
    dropCaches();
    return path;
  }

  /** From now on the page at `position` of a file, or of the device, fails: for 'all' or only for 'writes'. */
  spoil(path, position, what = 'all') {
    const bad = path === this.device ? position / 512 : Number(sh(`sector-of ${path} ${position}`));
    const next = bad + PAGE / 512;
    const target = what === 'all' ? 'error' : `flakey ${this.#loop} ${bad} 0 1000 1 error_writes`;
    this.#load(
      `0 ${bad} linear ${this.#loop} 0`,
      `${bad} ${next - bad} ${target}`,
      `${next} ${this.size / 512 - next} linear ${this.#loop} ${next}`,
    );
  }

  heal() {
    this.#load(`0 ${this.size / 512} linear ${this.#loop} 0`);
  }

  availableBytes() {
    const { bavail, bsize } = fs.statfsSync(this.directory);
    return bavail * bsize;
  }

  #load(...table) {
    fs.writeFileSync('/tmp/table', table.join('\n'));
    const name = this.#name;
    sh(`dmsetup load ${name} /tmp/table; dmsetup suspend --nolockfs ${name}; dmsetup resume ${name}`);
  }
}
