// Packs the guest's root file system: this Node, busybox and the tests' C helpers.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Debian } from './debian.js';

// These run from the host's directories, so that a guest that does not use one does not pay for it.
const TOOLS = [
  ...['sbin/dmsetup', 'sbin/mkfs.ext4', 'sbin/mkfs.xfs', 'sbin/mkfs.vfat', 'sbin/mkfs.btrfs'],
  ...['usr/bin/mksquashfs', 'usr/bin/bindfs'],
  ...['sbin/rpcbind', 'usr/sbin/exportfs', 'usr/sbin/rpc.nfsd', 'usr/sbin/rpc.mountd'],
];
// Enough to mount the host's directories, where all other modules are.
const BOOT_MODULES = ['virtio_pci', '9pnet_virtio', '9p'];
// Part of glibc, but not needed by every Node, so that ldd may not name them.
const ADDON_LIBRARIES = ['librt.so.1', 'libdl.so.2', 'libpthread.so.0'];
export const LIBRARY_DIRECTORY = 'lib/x86_64-linux-gnu';
const TOOL_LIBRARIES = `/debian/${LIBRARY_DIRECTORY}:/debian/usr/${LIBRARY_DIRECTORY}:/libraries`;

/** What the guest prints last, before the exit code of its test. */
export const VERDICT = 'The guest test exited with';

const INIT = `#!/bin/sh
export PATH=/tools:/bin DM_DISABLE_UDEV=1 NO_COLOR=1
mount -t devtmpfs dev /dev
mount -t proc proc /proc
mount -t sysfs sys /sys
mount -t tmpfs tmp /tmp
mkdir /dev/pts
mount -t devpts pts /dev/pts
echo /bin/modprobe >/proc/sys/kernel/modprobe
modprobe -a ${BOOT_MODULES.join(' ')}
share() { mount -t 9p -o trans=virtio,version=9p2000.L,ro,cache=loose,msize=262144 $1 $2; }
share debian /debian
share libraries /libraries
mount --bind /debian/lib/modules /lib/modules
share project /project
cd /project
node --expose-gc --test-reporter=spec "$guest_test"
echo "${VERDICT} $?"
poweroff -nf
`;

/** Builds the image in `scratch`, with each of `helperSources` compiled into a command, and returns its path. */
export function packInitramfs(debian: Debian, helperSources: string[], scratch: string): string {
  const root = join(scratch, 'root');
  const install = (source: string, path: string): void => {
    fs.mkdirSync(dirname(join(root, path)), { recursive: true });
    fs.copyFileSync(source, join(root, path));
  };
  for (const name of ['dev', 'proc', 'sys', 'tmp', 'mnt', 'project', 'debian', 'libraries']) {
    fs.mkdirSync(join(root, name), { recursive: true });
  }
  fs.writeFileSync(join(root, 'init'), INIT, { mode: 0o755 });

  const busybox = join(debian.root, 'bin/busybox');
  install(busybox, 'bin/busybox');
  for (const name of execFileSync(busybox, ['--list'], { encoding: 'utf8' }).trim().split('\n')) {
    if (name !== 'busybox') fs.symlinkSync('busybox', join(root, 'bin', name));
  }
  install(process.execPath, 'tools/node');
  install(join(debian.root, 'etc/mke2fs.conf'), 'etc/mke2fs.conf');
  for (const source of helperSources) {
    const command = join(root, 'tools', basename(source, '.c'));
    execFileSync('cc', ['-O2', '-Wall', '-pthread', '-o', command, source], { stdio: 'inherit' });
  }
  for (const path of librariesOf(join(root, 'tools'))) {
    install(path, path.startsWith('/lib64/') ? path : join(LIBRARY_DIRECTORY, basename(path)));
  }
  for (const path of TOOLS) {
    const script = `#!/bin/sh\nLD_LIBRARY_PATH=${TOOL_LIBRARIES} exec /debian/${path} "$@"\n`;
    fs.writeFileSync(join(root, 'tools', basename(path)), script, { mode: 0o755 });
  }
  for (const path of bootModuleFiles(debian)) install(join(debian.root, path), path);

  const image = join(scratch, 'initramfs');
  execFileSync('sh', ['-c', 'find . | "$0" cpio -o -H newc >"$1"', busybox, image], {
    cwd: root,
    stdio: 'pipe',
  });
  return image;
}

function librariesOf(directory: string): Set<string> {
  const programs = fs.readdirSync(directory).map((name) => join(directory, name));
  const listing = execFileSync('ldd', programs, { encoding: 'utf8' });
  return new Set([
    ...(listing.match(/\/\S+(?= \(0x)/g) ?? []),
    ...ADDON_LIBRARIES.map((name) => join('/', LIBRARY_DIRECTORY, name)),
  ]);
}

function bootModuleFiles({ root, kernelVersion }: Debian): string[] {
  const directory = join('lib/modules', kernelVersion);
  // Each line is "module: what it depends on".
  const files = fs
    .readFileSync(join(root, directory, 'modules.dep'), 'utf8')
    .split('\n')
    .map((line) => line.split(/:? /).map((file) => file.replace(':', '')))
    .filter(([module]) => BOOT_MODULES.includes(basename(module, '.ko')))
    .flat();
  return ['modules.dep', ...files].map((file) => join(directory, file));
}
